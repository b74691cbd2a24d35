// The acting user's verdict on rows: one at a time, and as a list. A row has the scope that its
// route leads to. Besides, each shared row on the way counts for those who have a grant on it.
#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "cache/view.hpp"
#include "rows/route.hpp"

namespace tenure::rows {

// The keys of the scopes of that type on which the user has both a grant and the permission. Sorted
// text.
std::vector<Key> shared_keys(View& view, std::string_view permission, std::string_view type);

// Whether shared_keys would have that key. The list can be as long as the public grants are many,
// so a call site asks about its first few keys one by one.
bool is_shared_key(View& view, std::string_view permission, std::string_view type, const Key& key);
inline constexpr std::size_t kFewKeys = 64;

// The keys, in the route's first table, of the rows that RowCheck allows.
std::vector<Key> permitted_rows(const Route& route, Datum permission);

// What a call site has worked out is good while this stays the same.
struct Circumstances {
  static Circumstances of(View& view);

  View::Version version;
  std::uint64_t identity_changes = 0;
  Uuid user;
  bool is_system = false;
  std::uint64_t limits = 0;

  bool operator==(const Circumstances&) const = default;
};

class RowCheck {
 public:
  // It keeps a function's state in `memory`.
  RowCheck(Route route, MemoryContext memory);

  bool allows(Datum permission, const Key& key);

 private:
  struct Level {
    Lookup lookup;
    std::optional<std::vector<Key>> shared;
    std::unordered_map<Key, bool, KeyHash> answers;
    std::size_t keys_asked = 0;
  };

  bool allows_at(std::size_t depth, Datum permission, const Key& key);
  bool allows_on_scope(Datum permission, const Key& scope);
  bool is_shared(std::size_t depth, const std::optional<Key>& key);

  Route route_;
  std::vector<Level> levels_;
  FmgrInfo check_{};
  Circumstances circumstances_;
  std::string permission_;
};

}  // namespace tenure::rows
