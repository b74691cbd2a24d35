#include "binding/new_scopes.hpp"

#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "cache/own_writes.hpp"

extern "C" {
#include "utils/fmgrprotos.h"
}

namespace tenure::new_scopes {
namespace {

constexpr std::size_t kLargestStore = std::size_t{1} << 20U;

struct Entry : Announcement {
  SubTransactionId subtransaction = InvalidSubTransactionId;
  int depth = 0;  // of triggers
  bool is_relied_on = false;
};

std::map<Uuid, Entry> entries;
std::map<std::pair<std::string, std::string>, Uuid> ids;

// The tables, and where they have no such scope, the announcements.
class Overlay final : public pg::Tables {
 public:
  void scope(Uuid id, const ScopeVisitor& visit) override {
    bool is_stored = false;
    Tables::scope(id, [&](const ScopeFacts& facts) {
      is_stored = true;
      visit(facts);
    });
    const auto found = entries.find(id);
    if (is_stored || found == entries.end()) return;
    Entry& entry = found->second;
    entry.is_relied_on = true;
    visit({.id = id,
           .parent = find(entry.parent_type, entry.parent_key),
           .link = {},
           .creator = entry.creator,
           .type = entry.type,
           .key = entry.key});
  }

  void scope_by_key(std::string_view type, std::string_view key,
                    const ScopeVisitor& visit) override {
    if (const Uuid id = find(type, key)) scope(id, visit);
  }

  std::vector<Grant> grants(Uuid holder, bool is_account) override {
    std::vector<Grant> held = Tables::grants(holder, is_account);
    if (holder == creator) held.insert(held.end(), creator_grants.begin(), creator_grants.end());
    return held;
  }

  // Only those on the chain in question, or a bulk insert would read them all for each row.
  Uuid creator;
  std::vector<Grant> creator_grants;

 private:
  Uuid find(std::string_view type, std::string_view key) {
    Uuid id;
    Tables::scope_by_key(type, key, [&](const ScopeFacts& facts) { id = facts.id; });
    if (id) return id;
    const auto found = ids.find({std::string(type), std::string(key)});
    return found == ids.end() ? Uuid{} : found->second;
  }
};

Overlay& overlay = *new Overlay;
View& view = *new View(overlay);

int trigger_depth() {
  return pg::guard([] { return DatumGetInt32(DirectFunctionCall1(pg_trigger_depth, 0)); });
}

template <class Test>
void drop_entries(Test test) {
  if (entries.empty() && view.store().bytes() == 0) return;
  std::erase_if(ids, [&](const auto& named) {
    const auto entry = entries.find(named.second);
    if (entry != entries.end() && !test(entry->second)) return false;
    entries.erase(named.second);
    return true;
  });
  view.invalidate();
  view.store().clear();
}

void watch_transactions() {
  static bool is_watching = false;
  if (is_watching) return;
  pg::guard([] {
    RegisterXactCallback(
        [](XactEvent /*event*/, void* /*unused*/) {
          drop_entries([](const Entry& /*entry*/) { return true; });
        },
        nullptr);
    RegisterSubXactCallback(
        [](SubXactEvent event, SubTransactionId id, SubTransactionId /*parent*/, void* /*unused*/) {
          if (event != SUBXACT_EVENT_ABORT_SUB) return;
          drop_entries([id](const Entry& entry) { return entry.subtransaction >= id; });
        },
        nullptr);
  });
  is_watching = true;
}

// Of other transactions it shows what the statement's snapshot does; of this one, everything.
void catch_up() {
  watch_transactions();
  pg::SnapshotCopy snapshot(GetActiveSnapshot());
  snapshot.get()->curcid = GetCurrentCommandId(false);
  if (!view.is_at(snapshot.get()) || view.store().bytes() > kLargestStore) view.store().clear();
  view.move_to(snapshot.get(), View::changes());
  overlay.snapshot = view.tables().snapshot;
}

void suppose(Uuid creator, std::vector<Grant> grants) {
  for (const Uuid user : {overlay.creator, creator}) view.store().forget(Kind::kHolder, user);
  overlay.creator = creator;
  overlay.creator_grants = std::move(grants);
}

}  // namespace

void announce(Announcement row) {
  static std::uint64_t stand_ins = 0;
  constexpr std::uint64_t kNoRandomUuid = 0x7e;  // its version is 0
  watch_transactions();
  if (!row.id) row.id = {kNoRandomUuid, ++stand_ins};
  if (entries.contains(row.id) || !ids.try_emplace({row.type, row.key}, row.id).second) return;
  view.store().forget(Kind::kScope, row.id);
  view.store().forget(Kind::kExternalKey, digest_of_key(row.type, row.key));
  const Uuid id = row.id;
  entries.emplace(id, Entry{std::move(row), GetCurrentSubTransactionId(), trigger_depth()});
}

void withdraw(std::string_view type) {
  if (entries.empty()) return;
  const int depth = trigger_depth();
  const auto is_due = [&](const Entry& entry) {
    return entry.type == type && entry.depth >= depth;
  };
  pg::SnapshotCopy snapshot(pg::latest_snapshot());
  pg::Tables latest;
  latest.snapshot = snapshot.get();
  for (const auto& [id, entry] : entries) {
    if (!entry.is_relied_on || !entry.creator || !is_due(entry)) continue;
    latest.scope_by_key(type, entry.key, [creator = entry.creator](const ScopeFacts& facts) {
      if (facts.creator == creator) return;
      throw Error(sqlstate::kConcurrentChange,
                  "could not serialize access due to concurrent insert", "",
                  "The transaction might succeed if retried.");
    });
  }
  drop_entries(is_due);
}

bool may_exist() {
  if (entries.empty() && !own_writes::exist()) return false;
  if (!ActiveSnapshotSet() || IsInParallelMode()) return false;
  const CommandId command = GetCurrentCommandId(false);
  // What was written between a cursor's fetches is not its own work.
  return !entries.empty() || (GetActiveSnapshot()->curcid != command &&
                              (reliance == nullptr || reliance->fetched_at != command));
}

bool check(const std::function<Uuid(Store&)>& find_scope,
           const std::function<bool(View&, Uuid)>& allows) {
  catch_up();
  if (overlay.creator) suppose({}, {});
  const Uuid scope = find_scope(view.store());
  if (allows(view, scope)) return true;

  Uuid creator;
  std::vector<Grant> grants;
  Uuid id = scope;
  for (std::size_t height = 0; id && height < kDeepestTree; ++height) {
    const auto found = entries.find(id);
    if (found == entries.end() || !found->second.is_relied_on) break;
    const Entry& entry = found->second;
    if (entry.creator_role && (!creator || creator == entry.creator)) {
      creator = entry.creator;
      grants.push_back({id, entry.creator_role});
    }
    id = view.store().scope(id).parent;
  }
  if (!creator) return false;
  suppose(creator, std::move(grants));
  return allows(view, scope);
}

}  // namespace tenure::new_scopes
