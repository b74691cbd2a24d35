#include <algorithm>
#include <functional>

#include "cache/query.hpp"
#include "core/names.hpp"
#include "pg/values.hpp"
#include "rows/key.hpp"

extern "C" {
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace tenure::rows {
namespace {

Oid widest_type_of(const Key& key) {
  if (std::holds_alternative<std::int64_t>(key)) return INT8OID;
  return std::holds_alternative<Uuid>(key) ? UUIDOID : TEXTOID;
}

}  // namespace

std::size_t KeyHash::operator()(const Key& key) const {
  if (const auto* number = std::get_if<std::int64_t>(&key))
    return static_cast<std::size_t>(*number);
  if (const auto* id = std::get_if<Uuid>(&key)) return id->hash();
  return std::hash<std::string>()(std::get<std::string>(key));
}

std::string text_of(const Key& key) {
  if (const auto* number = std::get_if<std::int64_t>(&key)) return key_from_number(*number);
  if (const auto* id = std::get_if<Uuid>(&key)) return to_string(*id);
  return std::get<std::string>(key);
}

Datum datum_of(const Key& key) {
  if (const auto* number = std::get_if<std::int64_t>(&key))
    return pg::guard([&] { return Int64GetDatum(*number); });
  if (const auto* id = std::get_if<Uuid>(&key)) return pg::from_uuid(*id);
  return pg::from_bytes(std::get<std::string>(key));
}

KeyType::KeyType(Oid type) : base_(pg::guard([type] { return getBaseType(type); })) {
  if (base_ == VARCHAROID) base_ = TEXTOID;
  if (base_ == INT2OID || base_ == INT4OID || base_ == INT8OID || base_ == TEXTOID ||
      base_ == UUIDOID) {
    return;
  }
  if (base_ != pg::guard([] {
        return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("scope_ref"),
                               ObjectIdGetDatum(get_namespace_oid(pg::kPublicSchema, false)));
      })) {
    const std::string name = pg::guard([type] { return format_type_be(type); });
    throw Error(sqlstate::kInvalidArgument, "a value of type " + name + " cannot be a key", "",
                "A key is a smallint, integer, bigint, text or uuid.");
  }
  base_ = UUIDOID;
}

Oid KeyType::widest() const { return base_ == INT2OID || base_ == INT4OID ? INT8OID : base_; }

Key KeyType::read(Datum value) const {
  switch (base_) {
    case INT2OID:
      return std::int64_t{DatumGetInt16(value)};
    case INT4OID:
      return std::int64_t{DatumGetInt32(value)};
    case INT8OID:
      return std::int64_t{DatumGetInt64(value)};
    case UUIDOID:
      return pg::to_uuid(value);
    default:
      return std::string(pg::to_bytes(value));
  }
}

std::optional<Key> KeyType::convert(const Key& key) const {
  if (widest_type_of(key) == widest()) return key;
  std::string text = text_of(key);
  if (base_ == TEXTOID) return Key(std::move(text));
  if (base_ == UUIDOID) {
    const std::optional<Uuid> id = parse_uuid(text);
    return id && to_string(*id) == text ? std::optional<Key>(*id) : std::nullopt;
  }
  const std::optional<std::int64_t> number = number_from_key(text);
  return number ? std::optional<Key>(*number) : std::nullopt;
}

std::vector<Key> KeyType::convert(const std::vector<Key>& keys) const {
  std::vector<Key> converted;
  converted.reserve(keys.size());
  for (const Key& key : keys) {
    if (std::optional<Key> own = convert(key)) converted.push_back(std::move(*own));
  }
  std::sort(converted.begin(), converted.end());
  converted.erase(std::unique(converted.begin(), converted.end()), converted.end());
  return converted;
}

Datum KeyType::array_of(const std::vector<Key>& keys) const {
  std::vector<Datum> elements;
  for (const Key& key : convert(keys)) elements.push_back(datum_of(key));
  return pg::array_of(elements, widest());
}

}  // namespace tenure::rows
