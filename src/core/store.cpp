#include "core/store.hpp"

#include <bit>
#include <type_traits>
#include <utility>

#include "core/pure.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace tenure {
namespace {

// One index probe costs about as much as this many rows of a table scan, or keys of an index scan.
constexpr std::size_t kRowsPerProbe = 32;
constexpr std::size_t kKeysPerProbe = 128;
constexpr std::size_t kFewestMissesForScan = 1024;
// How many times sooner a statement that is known to be long turns to a scan.
constexpr std::size_t kEagerness = 8;
static_assert(std::has_single_bit(kEagerness), "is_time_to_weigh waits for a power of two");
constexpr std::size_t kAllocatorOverhead = 16;

std::size_t block(std::size_t bytes) { return bytes == 0 ? 0 : bytes + kAllocatorOverhead; }

std::size_t heap_bytes(const Holder& holder) { return block(holder.heap_bytes()); }
std::size_t heap_bytes(const std::unique_ptr<Role>& role) { return block(role->bytes()); }
std::size_t heap_bytes(const std::string& text) { return block(text.size()); }
std::size_t heap_bytes(const std::vector<Uuid>& ids) { return block(ids.size() * sizeof(Uuid)); }
template <class Value>
std::size_t heap_bytes(const Value& value) {
  if constexpr (std::is_trivially_copyable_v<Value>) {
    return 0;
  } else {
    return heap_bytes(value.type_and_key);
  }
}

// Whether a statement's misses have reached a count at which to think about scanning.
bool is_time_to_weigh(std::size_t misses) {
  return misses >= kFewestMissesForScan && std::has_single_bit(misses);
}

// Adds the entries that a table lacks, in batches so that the waits for their slots overlap.
template <class Value>
class Filler {
 public:
  explicit Filler(FlatMap<Value>& table) : table_(table) {}

  void add(Uuid key, const Value& value) {
    constexpr std::size_t kBatch = 16;
    table_.prefetch(key);
    batch_.emplace_back(key, value);
    if (batch_.size() == kBatch) finish();
  }

  void finish() {
    for (const auto& [key, value] : batch_) {
      if (key && table_.find(key) == nullptr) table_.put(key, value);
    }
    batch_.clear();
  }

 private:
  FlatMap<Value>& table_;
  std::vector<std::pair<Uuid, Value>> batch_;
};

// A role's rules, and then those of each role that it includes, once.
std::vector<Rule> composed_rules(Source& source, Uuid role, bool& is_composed) {
  std::vector<Rule> all;
  FlatMap<bool> met;
  for (std::vector<Uuid> waiting{role}; !waiting.empty();) {
    const Uuid next = waiting.back();
    waiting.pop_back();
    if (!next || met.find(next) != nullptr) continue;
    met.put(next, true);
    for (Rule& rule : source.rules(next)) {
      if (next != role) rule.included = next;
      all.push_back(std::move(rule));
    }
    const std::vector<Uuid> included = source.included_roles(next);
    waiting.insert(waiting.end(), included.rbegin(), included.rend());
    is_composed = is_composed || !included.empty();
  }
  return all;
}

}  // namespace

// FNV-1a. A collision costs only a reload, because entries keep their whole key.
Uuid digest_of_key(std::string_view type, std::string_view key) {
  const auto digest = [](std::string_view text) {
    std::uint64_t hash = 0xcbf29ce484222325U;
    for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3U;
    return hash;
  };
  return {digest(type) | 1U, digest(key)};
}

template <class Self, class Visit>
void Store::for_each_table(Self& self, Visit visit) {
  [&](auto&... table) { (visit(table), ...); }(
      self.scopes_, self.scope_ids_, self.users_, self.roles_, self.accounts_, self.creators_,
      self.external_keys_, self.keyed_scopes_, self.children_, self.offered_, self.activities_,
      self.sharing_);
}

template <class Value>
Value& Store::keep(Table<Value>& table, Uuid key, Value value) {
  if (!key) {
    static Value of_nil;
    return of_nil = std::move(value);
  }
  Value& kept = table.put(key, std::move(value));
  table.heap += heap_bytes(kept);
  return kept;
}

template <class Value>
void Store::drop(Table<Value>& table, Uuid key) {
  const Value* value = table.find(key);
  if (value == nullptr) return;
  table.heap -= heap_bytes(*value);
  table.erase(key);
  ++counts_.invalidations;
}

template <class Value, class Load>
Value& Store::find_or_load(Table<Value>& table, Uuid key, Load load) {
  if (Value* found = table.find(key)) {
    ++counts_.hits;
    return *found;
  }
  ++counts_.misses;
  return keep(table, key, load());
}

template <class Value, class Pick>
Value& Store::detail(Table<Value>& table, Uuid scope, Pick pick) {
  return find_or_load(table, scope, [&] {
    Value value{};
    source_.scope(scope, [&](const ScopeFacts& facts) { value = facts.*pick; });
    return value;
  });
}

ScopeNode Store::node_of(const ScopeFacts& facts) {
  return {facts.parent, facts.link, catalog_.number_of(facts.type), facts.is_removed,
          facts.is_shared};
}

ScopeNode Store::keep_scope(Uuid id, const ScopeNode& node) {
  if (scopes_.find(id) == nullptr) keep(scopes_, id, Scope{node});
  return node;
}

ScopeNode Store::read_scope(Uuid id) {
  if (!id) return {};
  ++counts_.misses;
  ScopeNode node;
  source_.scope(id, [&](const ScopeFacts& facts) { node = node_of(facts); });
  return keep_scope(id, node);
}

ScopeNode Store::load_scope(Uuid id) {
  if (id) read_all_scopes_if_cheaper();
  return read_scope(id);
}

bool Store::load_has_scope(Uuid id) {
  if (!id || scopes_.find(id) != nullptr) return static_cast<bool>(scope(id));
  read_all_scope_ids_if_cheaper();
  return static_cast<bool>(read_scope(id));
}

const Holder& Store::load_user(Uuid id) {
  static const Holder nobody;
  if (!id) return nobody;
  read_all_users_if_cheaper();
  return find_or_load(users_, id, [&] {
    const UserFlags flags = source_.user(id);
    std::vector<Grant> grants = flags.exists ? source_.grants(id, false) : std::vector<Grant>{};
    return Holder(flags, grants);
  });
}

void Store::read_all_scopes_if_cheaper() {
  if (!is_time_to_weigh(scope_misses_ += weight_of_miss_)) return;
  const std::size_t count = source_.scope_count();
  const std::size_t needed = FlatMap<Scope>::bytes_for(count);
  if (scope_misses_ * kRowsPerProbe < count || scopes_.size() > count / 2 ||
      bytes() + needed > budget_) {
    return;
  }
  scopes_.reserve(count);
  Filler filler(scopes_);
  source_.all_scopes([&](const ScopeFacts& facts) { filler.add(facts.id, {node_of(facts)}); });
  filler.finish();
}

void Store::read_all_scope_ids_if_cheaper() {
  if (!is_time_to_weigh(scope_id_misses_ += weight_of_miss_)) return;
  const std::size_t count = source_.scope_count();
  if (scope_id_misses_ * kKeysPerProbe < count || scope_ids_.size() > count / 2 ||
      bytes() + FlatMap<Nothing>::bytes_for(count) > budget_) {
    return;
  }
  scope_ids_.reserve(count);
  Filler filler(scope_ids_);
  source_.all_scope_ids([&](Uuid id) { filler.add(id, {}); });
  filler.finish();
}

void Store::read_all_users_if_cheaper() {
  if (!is_time_to_weigh(user_misses_ += weight_of_miss_)) return;
  const std::size_t count = source_.user_count();
  const std::size_t grants = source_.grant_count();
  const std::size_t needed =
      FlatMap<Holder>::bytes_for(count) + count * kAllocatorOverhead + grants * sizeof(Grant);
  // A miss on a user is three probes.
  if (user_misses_ * 3 * kRowsPerProbe < count + grants || users_.size() > count / 2 ||
      bytes() + needed > budget_) {
    return;
  }
  users_.reserve(count);
  source_.all_users([&](Uuid id, UserFlags flags, std::span<Grant> held) {
    if (users_.find(id) == nullptr) keep(users_, id, Holder(flags, held));
  });
}

const Holder& Store::account(Uuid id) {
  return find_or_load(accounts_, id, [&] {
    std::vector<Grant> grants = source_.grants(id, true);
    return Holder({}, grants);
  });
}

std::unique_ptr<Role>& Store::load_role(Uuid id) {
  return find_or_load(roles_, id, [&] {
    return std::make_unique<Role>(composed_rules(source_, id, has_composed_role_));
  });
}

Effect Store::learn_effect(Uuid role, const Permission& permission) {
  source_.keep_alive();
  Role& compiled = *load_role(role);
  const std::size_t before = compiled.bytes();
  const Effect effect = compiled.learn(permission);
  roles_.heap += compiled.bytes() - before;
  ++counts_.misses;
  return effect;
}

Uuid Store::creator(Uuid scope) { return detail(creators_, scope, &ScopeFacts::creator); }

Activity Store::activity(Uuid scope) {
  return find_or_load(activities_, scope, [&] { return source_.activity(scope); });
}

const std::string& Store::external_key(Uuid scope) {
  return detail(external_keys_, scope, &ScopeFacts::key);
}

Uuid Store::scope_by_key(std::string_view type, std::string_view key) {
  // No scope has the empty key, which is how external_key says that it has none.
  if (key.empty()) return {};
  const auto read = [&] {
    Uuid id;
    source_.scope_by_key(type, key, [&](const ScopeFacts& facts) { id = facts.id; });
    return id;
  };
  const KeyedScope& entry = find_or_load(keyed_scopes_, digest_of_key(type, key), [&] {
    return KeyedScope{std::string(type).append(1, '\0').append(key), read()};
  });
  const std::string_view filed = entry.type_and_key;
  const bool is_same = filed.size() == type.size() + 1 + key.size() && filed.starts_with(type) &&
                       filed[type.size()] == '\0' && filed.ends_with(key);
  return is_same ? entry.scope : read();
}

template <class Read>
std::vector<Uuid> Store::keep_scopes(Read read) {
  std::vector<Uuid> ids;
  read([&](const ScopeFacts& facts) {
    keep_scope(facts.id, node_of(facts));
    ids.push_back(facts.id);
  });
  ids.shrink_to_fit();
  return ids;
}

const std::vector<Uuid>& Store::children(Uuid scope) {
  return find_or_load(children_, scope, [&] {
    return keep_scopes([&](const auto& visit) { source_.children(scope, visit); });
  });
}

const std::vector<Uuid>& Store::resources_of(Uuid offering) {
  return find_or_load(offered_, offering, [&] {
    return keep_scopes([&](const auto& visit) { source_.resources_of(offering, visit); });
  });
}

void Store::begin_statement(std::size_t budget, bool is_long) {
  weight_of_miss_ = is_long ? kEagerness : 1;
  budget_ = budget;
  scope_misses_ = 0;
  scope_id_misses_ = 0;
  user_misses_ = 0;
}

void Store::forget(Kind kind, Uuid key) {
  ++generation_;
  const auto drop_from = [&](auto&... table) { (drop(table, key), ...); };
  switch (kind) {
    case Kind::kHolder:
      sharing_.forget_holder(key);
      return drop_from(users_, accounts_);
    case Kind::kScope:
      return drop_from(scopes_, scope_ids_, creators_, external_keys_, activities_);
    case Kind::kChildren:
      return drop_from(children_, offered_);
    case Kind::kRole:
      if (!std::exchange(has_composed_role_, false)) return drop_from(roles_);
      counts_.invalidations += roles_.size();
      return roles_.reset();
    case Kind::kPrivacy:
      return sharing_.forget_privacy(key);
    case Kind::kPublic:
      return sharing_.forget_public(key);
    case Kind::kGroup:
      return sharing_.forget_groups(key);
    case Kind::kAllowPublic:
      return sharing_.forget_settings();
    case Kind::kExternalKey:
      return drop_from(keyed_scopes_);
    case Kind::kCatalog:
      // Roles remember effects by permission number.
      counts_.invalidations += roles_.size();
      roles_.reset();
      return catalog_.clear();
    default:
      counts_.invalidations += entries();
      return clear();
  }
}

void Store::clear() {
  ++generation_;
  for_each_table(*this, [](auto& table) { table.reset(); });
  catalog_.clear();
}

bool Store::evict_largest_table() {
  std::size_t largest = 0;
  for_each_table(*this, [&](auto& table) { largest = std::max(largest, table.total_bytes()); });
  if (largest == 0) return false;
  ++generation_;
  for_each_table(*this, [&](auto& table) {
    if (table.total_bytes() != largest) return;
    counts_.evictions += table.size();
    table.reset();
  });
#ifdef __GLIBC__
  // Its many small blocks lie in the middle of the heap, which would otherwise never shrink.
  if (constexpr std::size_t kWorthReturning = 1 << 20; largest >= kWorthReturning) malloc_trim(0);
#endif
  return true;
}

void Store::make_room() {
  while (bytes() > budget_ + catalog_.bytes() && evict_largest_table()) {
  }
}

void Store::shrink() {
  if (catalog_.bytes() > budget_ / 2 || !evict_largest_table()) {
    counts_.evictions += entries();
    clear();
  }
}

std::size_t Store::bytes() const {
  std::size_t total = catalog_.bytes();
  for_each_table(*this, [&](const auto& table) { total += table.total_bytes(); });
  return total;
}

std::size_t Store::entries() const {
  std::size_t total = 0;
  for_each_table(*this, [&](const auto& table) { total += table.size(); });
  return total;
}

}  // namespace tenure
