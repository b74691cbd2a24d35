#include <algorithm>
#include <array>

#include "cache/change_log.hpp"
#include "cache/log_triggers.hpp"
#include "cache/own_writes.hpp"
#include "cache/view.hpp"
#include "core/visible.hpp"
#include "pg/clock.hpp"

extern "C" {
#include "access/parallel.h"
#include "utils/guc.h"
}

namespace tenure {
namespace {

constexpr int kKilobyte = 1024;
int cache_size_kb = 64 * kKilobyte;

// Never destroyed: freeing a large cache piece by piece would only slow the backend's exit.
// Lasts across transactions, following the change log.
View& lasting = *new View;
// For a snapshot older than that, such as an open cursor's.
View& passing = *new View;
View& latest = *new View;
const std::array<View*, 3> views = {&lasting, &passing, &latest};

Horizon lasting_horizon;
std::uint64_t lasting_stretch = 0;

std::size_t budget() { return static_cast<std::size_t>(cache_size_kb) * kKilobyte; }

View& start_over(View& view, Snapshot snapshot) {
  if (!view.is_at(snapshot)) {
    view.store().clear();
    view.move_to(snapshot, View::changes());
  }
  return view;
}

// Whether the lasting view could be brought to the snapshot.
bool advance(Snapshot snapshot) {
  static Horizon horizon;
  if (lasting.is_at(snapshot)) return true;
  // A worker does not know which keys its leader has written.
  if (IsParallelWorker()) return false;
  const std::uint64_t changes = View::changes();
  change_log::read_horizon(snapshot, horizon);
  if (!horizon.follows(lasting_horizon)) return false;
  const std::optional<std::uint64_t> stretch = log_triggers::unbroken_stretch(snapshot);
  if (!stretch) return false;

  lasting.invalidate();
  if (std::exchange(lasting_stretch, *stretch) != *stretch) lasting.store().clear();
  own_writes::forget_in(lasting.store());
  change_log::catch_up(lasting.store(), lasting_horizon, horizon);
  std::swap(lasting_horizon, horizon);
  lasting.move_to(snapshot, changes);
  return true;
}

void on_transaction_event(XactEvent event, void* /*unused*/) {
  if (event != XACT_EVENT_COMMIT && event != XACT_EVENT_ABORT && event != XACT_EVENT_PREPARE)
    return;
  ++transaction_ends;
  own_writes::forget_in(lasting.store());
  own_writes::on_transaction_end();
  for (View* view : {&passing, &latest}) {
    if (view->store().bytes() > 0) view->store().clear();
  }
}

void on_subtransaction_event(SubXactEvent event, SubTransactionId /*id*/,
                             SubTransactionId /*parent*/, void* /*unused*/) {
  if (event != SUBXACT_EVENT_ABORT_SUB) return;
  ++transaction_ends;
  own_writes::on_subtransaction_abort();
}

}  // namespace

std::uint64_t transaction_ends = 1;
Reliance* reliance = nullptr;
View* detail::current_view = &lasting;

void View::move_to(Snapshot snapshot, std::uint64_t changes) {
  static std::uint64_t moves = 0;
  move_ = ++moves;
  statement_ = GetCurrentStatementStartTimestamp();
  now_ = pg::clock();
  changes_ = changes;
  snapshot_.assign(snapshot);
  identified_at_ = 0;
  // The planner calls for workers only when there is much to do.
  store_.begin_statement(budget(), IsParallelWorker());
}

void View::identify(Level level) {
  identified_at_ = 0;
  const Claim claim = read_claim(level, tables_);
  const std::uint64_t seen = access_changes;
  const bool is_active = claim.user && store_.user(claim.user).flags().is_active;
  identity_ = {level,
               {is_active ? claim.user : Uuid{}, claim.is_system, !is_active && !claim.is_system},
               claim.user};
  identified_at_ = seen;
}

void View::rely_on(Uuid user) {
  reliance->has_asked = true;
  if (user == reliance->last_user) return;
  Subject subject;
  subject.load(store_, user, now_);
  reliance->steady_until = std::min(reliance->steady_until, subject.steady_until());
  reliance->last_user = user;
}

const Identity& View::rely_on_identity() {
  const Identity& identity = reliance->supposed != nullptr ? *reliance->supposed : identity_;
  reliance->has_asked_who_acts = true;
  rely_on(identity.asker.user);
  return identity;
}

void View::refuse_question() {
  throw Error(sqlstate::kNotAllowed,
              "permission denied: only the application and admin levels may ask about other users");
}

bool View::hides(Uuid scope) {
  return !is_trusted(access_level()) &&
         !Visible(store_, identity().asker, now(), ScopeType::kNone, false).contains(scope);
}

View& detail::switch_view(Snapshot snapshot) {
  current_view = advance(snapshot) ? &lasting : &start_over(passing, snapshot);
  enforce_cache_size();
  return *current_view;
}

View& latest_view() {
  Snapshot snapshot = pg::latest_snapshot();
  // A transaction with one snapshot must not take the cache past it, and one that has written would
  // evict all its keys again at each command.
  const bool may_follow = !IsolationUsesXactSnapshot() && !own_writes::exist();
  return may_follow && advance(snapshot) ? lasting : start_over(latest, snapshot);
}

void enforce_cache_size() {
  const auto bytes = [](View* view) { return view->store().bytes(); };
  while (bytes(&lasting) + bytes(&passing) + bytes(&latest) > budget()) {
    std::ranges::max(views, {}, bytes)->store().shrink();
  }
}

CacheStats cache_stats() {
  CacheStats stats;
  for (View* view : views) {
    const Store& store = view->store();
    stats.counts.hits += store.counts().hits;
    stats.counts.misses += store.counts().misses;
    stats.counts.evictions += store.counts().evictions;
    stats.counts.invalidations += store.counts().invalidations;
    stats.entries += store.entries();
    stats.bytes += store.bytes();
  }
  return stats;
}

void init_views() {
  constexpr int kSmallestKb = 64;
  DefineCustomIntVariable("tenure.cache_size",
                          "The most memory in which a connection keeps authorization data.",
                          nullptr, &cache_size_kb, cache_size_kb, kSmallestKb, MAX_KILOBYTES,
                          PGC_USERSET, GUC_UNIT_KB, nullptr, nullptr, nullptr);
  RegisterXactCallback(on_transaction_event, nullptr);
  RegisterSubXactCallback(on_subtransaction_event, nullptr);
}

}  // namespace tenure
