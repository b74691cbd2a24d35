#include "pg/version.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "pg/guard.hpp"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "catalog/pg_extension.h"
#include "commands/extension.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
}

namespace tenure::pg {
namespace {

constexpr std::string_view kVersion = "0.2.0";
constexpr std::array<std::string_view, 1> kEarlierVersions = {"0.1.0"};

// Empty if the extension is not installed.
std::string_view installed_version() {
  return guard([] {
    ScanKeyData key;
    ScanKeyInit(&key, Anum_pg_extension_extname, BTEqualStrategyNumber, F_NAMEEQ,
                CStringGetDatum("pg_tenure"));
    Relation extensions = table_open(ExtensionRelationId, AccessShareLock);
    SysScanDesc scan = systable_beginscan(extensions, ExtensionNameIndexId, true, nullptr, 1, &key);
    const char* version = "";
    if (HeapTuple row = systable_getnext(scan)) {
      bool is_null = false;
      version = TextDatumGetCString(
          heap_getattr(row, Anum_pg_extension_extversion, RelationGetDescr(extensions), &is_null));
    }
    systable_endscan(scan);
    table_close(extensions, AccessShareLock);
    return version;
  });
}

bool is_earlier(std::string_view version) {
  return std::ranges::count(kEarlierVersions, version) > 0;
}

std::string versions() {
  return "pg_tenure is at version " + std::string(installed_version()) +
         " in this database, and its library at " + std::string(kVersion);
}

}  // namespace

bool is_update_pending() { return creating_extension || is_earlier(installed_version()); }

void require_current_library() {
  const std::string_view version = installed_version();
  if (version.empty() || version == kVersion || is_earlier(version)) return;
  throw Error(sqlstate::kWrongState, versions(), "",
              "Install that version's files on this server, and connect again.");
}

Error missing_or_altered(std::string_view name) {
  const std::string problem = "pg_tenure's " + in_quotes(name) + " is missing or altered";
  if (!is_earlier(installed_version())) {
    return {sqlstate::kWrongState, problem, "", "Run tenure.doctor()."};
  }
  return {sqlstate::kWrongState, versions() + ": run ALTER EXTENSION pg_tenure UPDATE",
          problem + "."};
}

}  // namespace tenure::pg
