// The accounts and the scopes whose grants a user has as a member.
#include "cache/view.hpp"
#include "pg/values.hpp"

extern "C" {
#include "utils/timestamp.h"
}

namespace tenure {

TENURE_FUNCTION(memberships_of) {
  return with(statement_view(), [&](View& view) {
    pg::ResultSet rows(fcinfo);
    Subject subject;
    subject.load(view.store(), pg::uuid_argument(fcinfo, 0), view.now());
    for (const Membership& membership : subject.accounts) {
      rows.add({pg::borrow(membership.account), BoolGetDatum(true), std::nullopt,
                TimestampTzGetDatum(membership.until)});
    }
    for (const Circle& circle : subject.groups) {
      rows.add({pg::borrow(circle.scope), BoolGetDatum(false), pg::uuid_or_null(circle.holding),
                TimestampTzGetDatum(circle.until)});
    }
    return Datum{0};
  });
}

}  // namespace tenure
