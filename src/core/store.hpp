// The facts that have been read so far. It knows nothing of transactions: its owner tells it what
// to forget.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/catalog.hpp"
#include "core/flat_map.hpp"
#include "core/holder.hpp"
#include "core/sharing.hpp"

namespace tenure {

// What a key names. The values are stored in the change log.
enum class Kind : std::int16_t {
  kEverything = 1,
  kCatalog = 2,
  kHolder = 3,
  kScope = 4,
  kChildren = 5,  // of a scope, and the resources of an offering
  kRole = 6,
  kExternalKey = 7,
  kPrivacy = 8,
  kPublic = 9,        // the public grants on a scope
  kGroup = 10,        // the grants to a scope's members
  kAllowPublic = 11,  // a customer's setting, or for nil the installation's
};

// A scope as the verdict walks it. An unknown one has no type.
struct ScopeNode {
  Uuid parent;
  Uuid link;  // as in ScopeFacts
  ScopeType type = ScopeType::kNone;
  bool is_removed = false;
  bool is_shared = false;

  explicit operator bool() const { return type != ScopeType::kNone; }
};

// The key under which an application's key for a scope is filed.
Uuid digest_of_key(std::string_view type, std::string_view key);

struct StoreCounts {
  std::uint64_t hits = 0;
  std::uint64_t misses = 0;
  std::uint64_t evictions = 0;      // for lack of room
  std::uint64_t invalidations = 0;  // because the data changed
};

class Store {
 public:
  explicit Store(Source& source)
      : sharing_(source, counts_.misses), source_(source), catalog_(source) {}

  Source& source() { return source_; }
  Catalog& catalog() { return catalog_; }
  Sharing& sharing() { return sharing_; }

  // A reference that these return lasts until the next call on the store.
  ScopeNode scope(Uuid id) {
    const Scope* found = scopes_.find(id);
    if (found == nullptr) return load_scope(id);
    ++counts_.hits;
    return found->node;
  }
  // As scope(), for those who need no more. Many misses read only the ids, from an index.
  bool has_scope(Uuid id) {
    if (scope_ids_.find(id) == nullptr) return load_has_scope(id);
    ++counts_.hits;
    return true;
  }
  const Holder& user(Uuid id) {
    const Holder* holder = users_.find(id);
    if (holder == nullptr) return load_user(id);
    ++counts_.hits;
    return *holder;
  }
  Effect effect(Uuid role, const Permission& permission) {
    const std::unique_ptr<Role>* found = roles_.find(role);
    const Effect* effect = found == nullptr ? nullptr : (*found)->known_effect(permission);
    return effect == nullptr ? learn_effect(role, permission) : *effect;
  }
  // With the rules of the roles that it includes after its own.
  const Role& role(Uuid id) { return *load_role(id); }
  const Holder& account(Uuid id);
  Uuid creator(Uuid scope);
  Activity activity(Uuid scope);
  const std::string& external_key(Uuid scope);
  Uuid scope_by_key(std::string_view type, std::string_view key);
  const std::vector<Uuid>& children(Uuid scope);
  const std::vector<Uuid>& resources_of(Uuid offering);

  // Each scope has room for one answer, under a number that stands for one question to one
  // version of the data. No number is given out twice.
  std::uint64_t new_question() { return ++last_question_; }
  template <class Decide>
  bool answer(std::uint64_t question, Uuid scope, Decide decide) {
    if (const Scope* found = scopes_.find(scope); found != nullptr && found->question == question) {
      ++counts_.hits;
      return found->answer;
    }
    const bool answer = decide();
    if (Scope* found = scopes_.find(scope)) *found = {found->node, question, answer};
    return answer;
  }

  // These ask the processor for memory that is about to be needed, and load nothing.
  void prefetch_scope(Uuid id) const { scopes_.prefetch(id); }
  void prefetch_has_scope(Uuid id) const {
    scope_ids_.size() > 0 ? scope_ids_.prefetch(id) : scopes_.prefetch(id);
  }
  void prefetch_children(Uuid id) const { children_.prefetch(id); }
  void prefetch_user(Uuid id) const { users_.prefetch(id); }
  void prefetch_parent_of(Uuid id, std::uint64_t unless_answered) {
    const Scope* found = scopes_.find(id);
    if (found != nullptr && (unless_answered == 0 || found->question != unless_answered)) {
      scopes_.prefetch(found->node.parent);
    }
  }
  void prefetch_grants_of(Uuid id) {
    if (const Holder* holder = users_.find(id)) holder->prefetch();
  }

  // Starts counting misses anew. A statement that has many is better served by one table scan.
  void begin_statement(std::size_t budget, bool is_long = false);

  // These outdate every Grants, and all but make_room every Permission.
  void forget(Kind kind, Uuid key);
  void clear();
  // Evicts facts until the budget is met.
  void make_room();
  // Evicts the largest table, or failing that the catalog.
  void shrink();

  // Changes whenever something is evicted.
  [[nodiscard]] std::uint64_t generation() const { return generation_; }
  [[nodiscard]] std::size_t bytes() const;
  [[nodiscard]] std::size_t entries() const;
  [[nodiscard]] const StoreCounts& counts() const { return counts_; }

 private:
  // With its key, one cache line.
  struct Scope {
    ScopeNode node;
    std::uint64_t question : 63 = 0;
    bool answer : 1 = false;
  };

  struct Nothing {};

  struct KeyedScope {
    std::string type_and_key;
    Uuid scope;
  };

  // A FlatMap that counts what its values hold on the heap.
  template <class Value>
  struct Table : FlatMap<Value> {
    std::size_t heap = 0;

    [[nodiscard]] std::size_t total_bytes() const { return this->bytes() + heap; }
    void reset() {
      this->clear();
      heap = 0;
    }
  };

  template <class Self, class Visit>
  static void for_each_table(Self& self, Visit visit);
  template <class Value>
  Value& keep(Table<Value>& table, Uuid key, Value value);
  template <class Value>
  void drop(Table<Value>& table, Uuid key);
  template <class Value, class Load>
  Value& find_or_load(Table<Value>& table, Uuid key, Load load);
  template <class Value, class Pick>
  Value& detail(Table<Value>& table, Uuid scope, Pick pick);
  template <class Read>
  std::vector<Uuid> keep_scopes(Read read);

  ScopeNode node_of(const ScopeFacts& facts);
  ScopeNode keep_scope(Uuid id, const ScopeNode& node);
  ScopeNode read_scope(Uuid id);
  ScopeNode load_scope(Uuid id);
  bool load_has_scope(Uuid id);
  const Holder& load_user(Uuid id);
  std::unique_ptr<Role>& load_role(Uuid id);
  Effect learn_effect(Uuid role, const Permission& permission);
  void read_all_scopes_if_cheaper();
  void read_all_scope_ids_if_cheaper();
  void read_all_users_if_cheaper();
  bool evict_largest_table();

  Table<Scope> scopes_;
  Table<Nothing> scope_ids_;
  Table<Holder> users_;
  Table<std::unique_ptr<Role>> roles_;
  StoreCounts counts_;
  std::uint64_t generation_ = 1;
  Table<Holder> accounts_;
  Table<Uuid> creators_;
  Table<std::string> external_keys_;
  Table<KeyedScope> keyed_scopes_;
  Table<std::vector<Uuid>> children_;
  Table<std::vector<Uuid>> offered_;
  Table<Activity> activities_;
  Sharing sharing_;
  bool has_composed_role_ = false;

  Source& source_;
  Catalog catalog_;
  std::uint64_t last_question_ = 0;
  std::size_t budget_ = 0;
  std::size_t weight_of_miss_ = 1;
  std::size_t scope_misses_ = 0;
  std::size_t scope_id_misses_ = 0;
  std::size_t user_misses_ = 0;
};

}  // namespace tenure
