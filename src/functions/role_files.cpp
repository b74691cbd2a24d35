// Role files as rows of the type file_role, and back.
#include "core/role_files/csv.hpp"
#include "core/role_files/decode.hpp"
#include "core/role_files/yaml.hpp"
#include "pg/values.hpp"

extern "C" {
#include "access/detoast.h"
#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "mb/pg_wchar.h"
}

namespace tenure {
namespace {

namespace files = role_files;

enum Column {
  kLine = 1,
  kName,
  kScopeType,
  kDescription,
  kIsActive,
  kPatterns,
  kEffects,
  kDescriptions,
  kListsAllRules,
  kIncludes,
  kOtherTypes
};

Datum from_utf8(const std::string& text) {
  return pg::from_bytes(pg::guard(
      [&] { return pg_any_to_server(text.c_str(), static_cast<int>(text.size()), PG_UTF8); }));
}

std::string to_utf8(Datum datum) {
  const std::string text(pg::to_bytes(datum));
  return pg::guard(
      [&] { return pg_server_to_any(text.c_str(), static_cast<int>(text.size()), PG_UTF8); });
}

Datum rule_array(const std::vector<files::Rule>& rules, std::string files::Rule::*field) {
  std::vector<Datum> items;
  items.reserve(rules.size());
  for (const files::Rule& rule : rules) items.push_back(from_utf8(rule.*field));
  return pg::array_of(items, TEXTOID);
}

pg::Nullable datum_if(bool is_given, Datum value) {
  return is_given ? pg::Nullable(value) : std::nullopt;
}

pg::Nullable name_array(const std::optional<std::vector<std::string>>& names) {
  if (!names) return std::nullopt;
  std::vector<Datum> items;
  items.reserve(names->size());
  for (const std::string& name : *names) items.push_back(from_utf8(name));
  return pg::array_of(items, TEXTOID);
}

std::vector<std::string> names_in(Datum array) {
  std::vector<std::string> names;
  for (const pg::Nullable& item : pg::elements_of(array)) {
    if (item) names.push_back(to_utf8(*item));
  }
  return names;
}

void add_row(pg::ResultSet& rows, const files::Role& role) {
  rows.add({Int32GetDatum(role.line), datum_if(!role.name.empty(), from_utf8(role.name)),
            datum_if(!role.scope_type.empty(), from_utf8(role.scope_type)),
            datum_if(role.description.has_value(), from_utf8(role.description.value_or(""))),
            datum_if(role.is_active.has_value(), BoolGetDatum(role.is_active.value_or(false))),
            rule_array(role.rules, &files::Rule::pattern),
            rule_array(role.rules, &files::Rule::effect),
            rule_array(role.rules, &files::Rule::description), BoolGetDatum(role.lists_all_rules),
            name_array(role.includes), name_array(role.other_types)});
}

void fill_rules(std::vector<files::Rule>& rules, std::string files::Rule::*field,
                pg::Nullable array) {
  if (!array) return;
  const std::vector<pg::Nullable> items = pg::elements_of(*array);
  rules.resize(items.size());
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (items[i]) rules[i].*field = to_utf8(*items[i]);
  }
}

files::Role to_role(Datum row) {
  HeapTupleHeader tuple = pg::guard([row] { return DatumGetHeapTupleHeader(row); });
  const auto column = [tuple](Column number) -> pg::Nullable {
    // The older version's type ends sooner.
    if (number > static_cast<int>(HeapTupleHeaderGetNatts(tuple))) return std::nullopt;
    bool is_null = false;
    const Datum value = pg::guard([&] { return GetAttributeByNum(tuple, number, &is_null); });
    return datum_if(!is_null, value);
  };
  files::Role role;
  if (const auto value = column(kName)) role.name = to_utf8(*value);
  if (const auto value = column(kScopeType)) role.scope_type = to_utf8(*value);
  if (const auto value = column(kDescription)) role.description = to_utf8(*value);
  if (const auto value = column(kIsActive)) role.is_active = DatumGetBool(*value);
  if (const auto value = column(kIncludes)) role.includes = names_in(*value);
  if (const auto value = column(kOtherTypes)) role.other_types = names_in(*value);
  fill_rules(role.rules, &files::Rule::pattern, column(kPatterns));
  fill_rules(role.rules, &files::Rule::effect, column(kEffects));
  fill_rules(role.rules, &files::Rule::description, column(kDescriptions));
  return role;
}

std::vector<files::Role> read_roles(Datum document, std::string_view format,
                                    const std::string& encoding) {
  files::check_file_size(pg::guard([document] { return toast_raw_datum_size(document); }) -
                         VARHDRSZ);
  std::vector<std::string> notes;
  const std::string text = files::decode(pg::to_bytes(document), encoding, notes);
  std::vector<files::Role> roles;
  if (format == "csv") {
    roles.emplace_back().rules = files::read_csv(text, notes, pg::check_for_interrupts);
  } else if (format == "waldur") {
    roles = files::read_waldur(text, pg::check_for_interrupts);
  } else {
    roles = files::read_yaml(text, pg::check_for_interrupts);
  }
  for (const std::string& note : notes) {
    pg::guard([&] { ereport(NOTICE, errmsg_internal("%s", note.c_str())); });
  }
  return roles;
}

}  // namespace

TENURE_FUNCTION(require_role_file_size) {
  files::check_file_size(PG_GETARG_INT32(0));
  PG_RETURN_VOID();
}

TENURE_FUNCTION(read_role_file) {
  pg::ResultSet rows(fcinfo);
  for (const files::Role& role : read_roles(PG_GETARG_DATUM(0), pg::to_bytes(PG_GETARG_DATUM(1)),
                                            to_utf8(PG_GETARG_DATUM(2)))) {
    add_row(rows, role);
  }
  PG_RETURN_VOID();
}

TENURE_FUNCTION(write_role_file) {
  const files::Role role = to_role(PG_GETARG_DATUM(0));
  const bool is_csv = pg::to_bytes(PG_GETARG_DATUM(1)) == "csv";
  return from_utf8(is_csv ? files::write_csv(role.rules) : files::write_yaml(role));
}

}  // namespace tenure
