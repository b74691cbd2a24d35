// Reads the private tables through the access methods: no SPI, no privileges, no policies.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "pg/datum.hpp"

extern "C" {
#include "executor/tuptable.h"
#include "utils/snapshot.h"
}

namespace tenure::pg {

inline constexpr const char* kPublicSchema = "tenure";
inline constexpr const char* kPrivateSchema = "tenure_private";

// Until the extension is updated, an added column reads as NULL and an added index finds nothing.
enum class Age : std::uint8_t { kOriginal, kAdded };
inline constexpr Age kAdded = Age::kAdded;

// A column that a Reader fetches. The type is a name in pg_catalog or the public schema.
struct Column {
  const char* name;
  const char* type;
  Age age = Age::kOriginal;
};

// One row, valid during the visit. Columns are numbered in the order that the Reader lists them.
class Row {
 public:
  Row(TupleTableSlot* slot, const int* positions) : slot_(slot), positions_(positions) {}

  [[nodiscard]] bool is_null(int column) const {
    return positions_[column] < 0 || slot_->tts_isnull[positions_[column]];
  }
  [[nodiscard]] Datum datum(int column) const {
    return positions_[column] < 0 ? 0 : slot_->tts_values[positions_[column]];
  }
  [[nodiscard]] ItemPointerData tid() const { return slot_->tts_tid; }

  // These read NULL as nil, false and empty.
  [[nodiscard]] Uuid uuid(int column) const {
    return is_null(column) ? Uuid{} : to_uuid(datum(column));
  }
  [[nodiscard]] bool flag(int column) const {
    return !is_null(column) && DatumGetBool(datum(column));
  }
  [[nodiscard]] std::string_view bytes(int column) const {
    return is_null(column) ? std::string_view{} : to_bytes(datum(column));
  }

 private:
  TupleTableSlot* slot_;
  const int* positions_;
};

// A condition on one of the index's leading columns. No value means IS NULL.
using Key = std::optional<Datum>;

// Returns whether to go on.
using Visitor = std::function<bool(const Row&)>;

// Some columns of a private table, by way of one of its btree indexes. Meant to be static: it
// finds the names on first use and after any change to the table, and refuses an altered column.
class Reader {
 public:
  static constexpr std::size_t kMostColumns = 20;
  static constexpr std::size_t kMostKeys = 3;

  Reader(const char* index, std::initializer_list<Column> columns,
         Age age = Age::kOriginal) noexcept;

  // The rows whose leading index columns equal `keys`, in index order.
  void find(Snapshot snapshot, std::initializer_list<Key> keys, const Visitor& visit,
            bool backward = false);
  // The rows whose first index column is at least `lowest`, in index order.
  void find_from(Snapshot snapshot, Datum lowest, const Visitor& visit);
  // Every row of the table, in no order.
  void scan(Snapshot snapshot, const Visitor& visit);
  // The index's first column for every row. It visits the table only where that changed of late.
  void scan_keys(Snapshot snapshot, const std::function<void(Datum)>& visit);

  // For an index that is yet to come, a table that its coming will lock and change.
  Oid table();
  // Changes when the table is truncated, rewritten, or dropped and made again.
  Oid storage();
  double estimated_rows();
  // Of the index's first column.
  Oid key_type();

 private:
  void resolve();
  void search(Snapshot snapshot, std::initializer_list<Key> keys, int strategy, bool backward,
              const Visitor& visit);

  const char* index_name_;
  Age age_;
  std::array<Column, kMostColumns> columns_{};
  std::size_t column_count_ = 0;

  std::uint64_t resolved_at_ = 0;
  bool is_absent_ = false;
  Oid table_ = InvalidOid;
  Oid index_ = InvalidOid;
  Oid storage_ = InvalidOid;
  std::array<int, kMostColumns> positions_{};
  int columns_to_deform_ = 0;
  std::array<Oid, kMostKeys> equals_{};
  Oid at_least_ = InvalidOid;
  Oid key_type_ = InvalidOid;
};

// Grows whenever the definition of a table that a Reader uses may have changed.
extern std::uint64_t table_changes;

void init_readers();

}  // namespace tenure::pg
