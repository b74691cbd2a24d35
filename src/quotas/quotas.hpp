// The quotas of the projects and customers above a change.
#pragma once

#include <vector>

#include "quotas/allocation.hpp"
#include "quotas/totals.hpp"

namespace tenure {

// A change in usage, and the quotas that it counts toward. Those with no limit play no part.
class QuotaCharge {
 public:
  QuotaCharge(Uuid scope, std::string_view name, Decimal change);
  QuotaCharge(const Allocation& before, const Allocation& after);

  // Takes the gates, and brings their totals up to date.
  void post(Posting how) const;
  // Once the change is written: refuses growth past a limit, and announces reaching one.
  void check() const;

  struct Quota {
    Total total;
    Decimal limit;
    Decimal change;
  };

 private:
  std::vector<Quota> quotas_;
};

}  // namespace tenure
