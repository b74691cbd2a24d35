// Tells every cache which keys a write is about to change.
#include <algorithm>
#include <initializer_list>

#include "cache/own_writes.hpp"
#include "pg/datum.hpp"
#include "pg/version.hpp"

extern "C" {
#include "access/htup_details.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "utils/datum.h"
#include "utils/rel.h"
}

namespace tenure {
namespace {

// One version of the row.
class Version {
 public:
  Version(TupleDesc shape, HeapTuple tuple) : shape_(shape), tuple_(tuple) {}

  [[nodiscard]] Uuid uuid(const char* column) const {
    const NullableDatum value = get(number_of(column));
    return value.isnull ? Uuid{} : pg::to_uuid(value.value);
  }

  [[nodiscard]] std::string_view text(const char* column) const {
    const NullableDatum value = get(number_of(column));
    return value.isnull ? std::string_view{} : pg::to_bytes(value.value);
  }

  [[nodiscard]] bool is_null(const char* column) const { return get(number_of(column)).isnull; }

  [[nodiscard]] bool flag(const char* column) const {
    const NullableDatum value = get(number_of(column));
    return !value.isnull && DatumGetBool(value.value);
  }

  [[nodiscard]] bool differs(const Version& other,
                             std::initializer_list<const char*> columns) const {
    return std::ranges::any_of(columns, [&](const char* column) {
      const int number = number_of(column);
      const NullableDatum a = get(number);
      const NullableDatum b = other.get(number);
      if (a.isnull || b.isnull) return a.isnull != b.isnull;
      const auto* attribute = TupleDescAttr(shape_, number - 1);
      return !pg::guard(
          [&] { return datum_image_eq(a.value, b.value, attribute->attbyval, attribute->attlen); });
    });
  }

 private:
  // Zero for a column that the older version's table lacks, which reads as NULL.
  [[nodiscard]] int number_of(const char* column) const {
    const int number = SPI_fnumber(shape_, column);
    if (number > 0) return number;
    if (pg::is_update_pending()) return 0;
    throw Error(sqlstate::kWrongState, "pg_tenure's column " + in_quotes(column) + " is missing");
  }

  [[nodiscard]] NullableDatum get(int number) const {
    NullableDatum value{0, true};
    if (number == 0) return value;
    value.value = heap_getattr(tuple_, number, shape_, &value.isnull);
    return value;
  }

  TupleDesc shape_;
  HeapTuple tuple_;
};

void note_if_set(Kind kind, Uuid key) {
  if (key) own_writes::note(kind, key);
}

// `other` is the row's other version in an update.
void note_scope(const Version& row, const Version* other) {
  const auto changes = [&](std::initializer_list<const char*> columns) {
    return other == nullptr || row.differs(*other, columns);
  };
  if (row.flag("is_private") && changes({"id", "is_private"})) {
    own_writes::note(Kind::kPrivacy, row.uuid("id"));
  }
  if (!changes({"id", "parent_id", "offering_id", "created_by", "account_role_id", "is_removed",
                "shared", "scope_type", "external_key", "blocked", "archived", "is_suspended",
                "end_date", "grace_period_days"})) {
    return;
  }
  own_writes::note(Kind::kScope, row.uuid("id"));
  if (changes({"id", "parent_id", "offering_id"})) {
    note_if_set(Kind::kChildren, row.uuid("parent_id"));
    note_if_set(Kind::kChildren, row.uuid("offering_id"));
  }
  if (const std::string_view key = row.text("external_key"); !key.empty()) {
    own_writes::note(Kind::kExternalKey, digest_of_key(row.text("scope_type"), key));
  }
}

void note(std::string_view table, const Version& row, const Version* other) {
  if (table == "scopes") return note_scope(row, other);
  if (table == "users") return own_writes::note(Kind::kHolder, row.uuid("id"));
  if (table == "role_rules") return own_writes::note(Kind::kRole, row.uuid("role_id"));
  if (table == "roles") {
    const bool changes = other == nullptr || row.differs(*other, {"id", "included_ids"});
    if (changes && !row.is_null("included_ids")) own_writes::note(Kind::kRole, row.uuid("id"));
    return;
  }
  if (table == "settings") {
    if (row.text("name") == "deactivated") own_writes::note(Kind::kHolder, row.uuid("customer_id"));
    if (row.text("name") == "allow_public")
      own_writes::note(Kind::kAllowPublic, row.uuid("customer_id"));
    return;
  }
  if (table == "grants" && !row.is_null("audience")) {
    return row.is_null("members_of") ? own_writes::note(Kind::kPublic, row.uuid("scope_id"))
                                     : own_writes::note(Kind::kGroup, row.uuid("members_of"));
  }
  if (table == "grants" || table == "project_role_holders") {
    return own_writes::note(Kind::kHolder, row.uuid("holder_id"));
  }
  own_writes::note(Kind::kCatalog, {});
}

}  // namespace

TENURE_FUNCTION(log_change) {
  const auto* trigger = reinterpret_cast<TriggerData*>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_BEFORE(trigger->tg_event)) {
    throw Error("39P01", "log_change must be fired before a write");
  }
  if (!TRIGGER_FIRED_FOR_ROW(trigger->tg_event)) {
    own_writes::note(Kind::kEverything, {});
    return PointerGetDatum(nullptr);
  }
  const std::string_view table = RelationGetRelationName(trigger->tg_relation);
  const Version row(RelationGetDescr(trigger->tg_relation), trigger->tg_trigtuple);
  if (!TRIGGER_FIRED_BY_UPDATE(trigger->tg_event)) {
    note(table, row, nullptr);
    return PointerGetDatum(trigger->tg_trigtuple);
  }
  const Version updated(RelationGetDescr(trigger->tg_relation), trigger->tg_newtuple);
  note(table, row, &updated);
  note(table, updated, &row);
  return PointerGetDatum(trigger->tg_newtuple);
}

}  // namespace tenure
