// Conversions between Datums and C++ values. All are guarded.
#pragma once

#include <cstring>
#include <string_view>
#include <utility>

#include "core/uuid.hpp"
#include "pg/guard.hpp"

extern "C" {
#include "port/pg_bswap.h"
}

namespace tenure::pg {

// Compares as the uuid type does.
using Rank = std::pair<std::uint64_t, std::uint64_t>;
inline Rank rank_of(Uuid id) { return {pg_ntoh64(id.front), pg_ntoh64(id.back)}; }

inline Uuid to_uuid(Datum datum) { return Uuid::from_bytes(DatumGetPointer(datum)); }

// A Datum that points at `id`, and lives no longer.
inline Datum borrow(const Uuid& id) { return PointerGetDatum(&id); }

inline void* allocate(std::size_t bytes) {
  return guard([bytes] { return palloc(bytes); });
}

inline Datum from_uuid(Uuid id) {
  return PointerGetDatum(std::memcpy(allocate(sizeof id), &id, sizeof id));
}

// The payload of text or any other variable-length value. Valid as long as the datum and the
// current memory context are.
inline std::string_view to_bytes(Datum datum) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_COMPRESSED(value) || VARATT_IS_EXTERNAL(value)) {
    value = guard([value] { return pg_detoast_datum_packed(value); });
  }
  return {VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

inline Datum from_bytes(std::string_view bytes) {
  auto* value = static_cast<varlena*>(allocate(bytes.size() + VARHDRSZ));
  SET_VARSIZE(value, bytes.size() + VARHDRSZ);
  bytes.copy(VARDATA(value), bytes.size());
  return PointerGetDatum(value);
}

inline Datum from_cstring(std::string_view text) {
  auto* copy = static_cast<char*>(allocate(text.size() + 1));
  copy[text.copy(copy, text.size())] = '\0';
  return PointerGetDatum(copy);
}

}  // namespace tenure::pg
