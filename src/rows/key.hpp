// A value in a key column of an application's table.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "pg/datum.hpp"

namespace tenure::rows {

// Integers of every width are one kind. Text compares byte for byte.
using Key = std::variant<std::int64_t, Uuid, std::string>;

struct KeyHash {
  std::size_t operator()(const Key& key) const;
};

std::string text_of(const Key& key);
// As bigint, uuid or text.
Datum datum_of(const Key& key);

class KeyType {
 public:
  KeyType() = default;
  // Looks beneath domains. Throws 22023 for a type that holds no keys.
  explicit KeyType(Oid type);

  // smallint, integer, bigint, uuid or text.
  [[nodiscard]] Oid base() const { return base_; }
  // bigint, uuid or text.
  [[nodiscard]] Oid widest() const;

  [[nodiscard]] Key read(Datum value) const;
  // The key of this kind that prints as the given one does, if there is one.
  [[nodiscard]] std::optional<Key> convert(const Key& key) const;
  // Those that can be converted, sorted and each once.
  [[nodiscard]] std::vector<Key> convert(const std::vector<Key>& keys) const;
  // An array of the widest type.
  [[nodiscard]] Datum array_of(const std::vector<Key>& keys) const;

 private:
  Oid base_ = InvalidOid;
};

}  // namespace tenure::rows
