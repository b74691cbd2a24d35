// The checks on rows, and the lists that stand for them in an index scan.
#include <algorithm>
#include <memory>
#include <string>
#include <utility>

#include "pg/values.hpp"
#include "rows/verdict.hpp"

namespace tenure::rows {
namespace {

// In every function here: of the key, or for a list of a NULL of the key's type.
constexpr int kKey = 2;
constexpr int kKeyColumn = 3;

KeyType key_type_of(FunctionCallInfo fcinfo) {
  return KeyType(pg::guard([&] { return get_fn_expr_argtype(fcinfo->flinfo, kKey); }));
}

const char* key_column_of(FunctionCallInfo fcinfo) {
  return PG_ARGISNULL(kKeyColumn) ? nullptr : NameStr(*PG_GETARG_NAME(kKeyColumn));
}

struct RowSite {
  KeyType type;
  Oid table = InvalidOid;
  std::string key_column;
  // PL/pgSQL keeps a call site from one command to the next, and tables may change between.
  std::pair<std::uint64_t, CommandId> command;
  std::unique_ptr<RowCheck> check;
};

struct SharedSite {
  KeyType type;
  Circumstances circumstances;
  std::string permission;
  std::string scope_type;
  std::size_t keys_asked = 0;
  std::optional<std::vector<Key>> keys{};
};

}  // namespace

TENURE_FUNCTION(has_permission_on_row) {
  const std::pair command(transaction_ends, pg::guard(GetActiveSnapshot)->curcid);
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(kKey)) return BoolGetDatum(false);
  auto& site = pg::call_site<RowSite>(fcinfo);
  const char* column = key_column_of(fcinfo);
  const char* column_or_empty = column == nullptr ? "" : column;
  if (!site.check || site.command != command || site.table != PG_GETARG_OID(1) ||
      site.key_column != column_or_empty) {
    site = {key_type_of(fcinfo), PG_GETARG_OID(1), column_or_empty, command,
            std::make_unique<RowCheck>(Route(PG_GETARG_OID(1), column), fcinfo->flinfo->fn_mcxt)};
  }
  return BoolGetDatum(
      site.check->allows(PG_GETARG_DATUM(0), site.type.read(PG_GETARG_DATUM(kKey))));
}

TENURE_FUNCTION(permitted_rows) {
  const KeyType type = key_type_of(fcinfo);
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1)) return type.array_of({});
  return type.array_of(
      permitted_rows(Route(PG_GETARG_OID(1), key_column_of(fcinfo)), PG_GETARG_DATUM(0)));
}

TENURE_FUNCTION(has_shared_permission) {
  View& view = statement_view();
  const Circumstances now = Circumstances::of(view);
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(kKey)) return BoolGetDatum(false);
  const std::string_view permission = pg::to_bytes(PG_GETARG_DATUM(0));
  const std::string_view scope_type = pg::to_bytes(PG_GETARG_DATUM(1));
  auto& site = pg::call_site<SharedSite>(fcinfo);
  if (site.circumstances != now || site.permission != permission || site.scope_type != scope_type) {
    site = {key_type_of(fcinfo), now, std::string(permission), std::string(scope_type)};
  }
  if (!site.keys && ++site.keys_asked <= kFewKeys) {
    return with(view, [&](View& same) {
      return BoolGetDatum(
          is_shared_key(same, permission, scope_type, site.type.read(PG_GETARG_DATUM(kKey))));
    });
  }
  if (!site.keys) {
    site.keys = with(view, [&](View& same) {
      return site.type.convert(shared_keys(same, permission, scope_type));
    });
  }
  return BoolGetDatum(!site.keys->empty() &&
                      std::binary_search(site.keys->begin(), site.keys->end(),
                                         site.type.read(PG_GETARG_DATUM(kKey))));
}

TENURE_FUNCTION(shared_rows) {
  const KeyType type = key_type_of(fcinfo);
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1)) return type.array_of({});
  return type.array_of(with(statement_view(), [&](View& view) {
    return shared_keys(view, pg::to_bytes(PG_GETARG_DATUM(0)), pg::to_bytes(PG_GETARG_DATUM(1)));
  }));
}

}  // namespace tenure::rows
