// The authorization data as one snapshot sees it at one instant, and who is asking.
#pragma once

#include <cstdint>

#include "cache/access.hpp"
#include "core/filter.hpp"
#include "core/store.hpp"
#include "pg/snapshot.hpp"

extern "C" {
#include "access/xact.h"
}

namespace tenure {

struct Identity {
  Level level = Level::kLogin;
  Asker asker;   // its user is nil unless known and active
  Uuid claimed;  // whether or not they are
};

// Grows when a transaction ends or part of one is rolled back: data can then change under what
// looks like the same snapshot.
extern std::uint64_t transaction_epoch;

struct Stamp {
  std::uint64_t serial = 0;  // of the view's moment, among all views
  std::uint64_t generation = 0;

  bool operator==(const Stamp&) const = default;
};

class View {
 public:
  // Tells apart everything that can make a query's answer differ. Among snapshots with one xmax the
  // running transactions only dwindle, so their number identifies them.
  struct Moment {
    TransactionId xmax = InvalidTransactionId;
    std::uint32_t running = 0;
    CommandId command = 0;
    Instant now = 0;
    std::uint64_t epoch = 0;

    static Moment of(Snapshot snapshot) {
      return {snapshot->xmax, snapshot->takenDuringRecovery ? snapshot->subxcnt : snapshot->xcnt,
              snapshot->curcid, GetCurrentStatementStartTimestamp(),
              transaction_epoch + pg::table_epoch};
    }
    bool operator==(const Moment&) const = default;
  };

  Store& store() { return store_; }
  pg::Tables& tables() { return tables_; }
  [[nodiscard]] const Moment& moment() const { return moment_; }
  [[nodiscard]] Instant now() const { return moment_.now; }

  // Whatever a call site keeps from the view is good while this stays the same.
  [[nodiscard]] Stamp stamp() const { return {serial_, store_.generation()}; }

  const Identity& identity() {
    const Level level = access_level();
    if (identified_at_ != access_epoch || level != identity_.level ||
        (level == Level::kJwt && jwt_claims_changed())) [[unlikely]] {
      identify(level);
    }
    return identity_;
  }

  // Throws 42501 unless the caller may ask about that user.
  void require_may_ask_about(Uuid user) {
    if (!is_trusted(access_level()) && user && user != identity().claimed) refuse_question();
  }

  // Whether the caller's level limits them to what they can see, and they cannot see the scope.
  bool hides(Uuid scope);

  // The store must be right for the moment.
  void move_to(const Moment& moment);
  void invalidate() { moment_ = {}; }

 private:
  void identify(Level level);
  [[noreturn]] static void refuse_question();

  Moment moment_;
  std::uint64_t serial_ = 0;
  std::uint64_t identified_at_ = 0;
  Identity identity_;
  pg::Tables tables_;
  Store store_{tables_};
};

namespace detail {
extern View* current_view;
View& switch_view(Snapshot snapshot);
}  // namespace detail

// That of the last statement, which may be out of date.
inline View& last_view() { return *detail::current_view; }

// The view under the running statement's snapshot.
inline View& statement_view() {
  if (!ActiveSnapshotSet()) [[unlikely]] {
    return detail::switch_view(pg::transaction_snapshot());
  }
  Snapshot snapshot = GetActiveSnapshot();
  View& view = *detail::current_view;
  if (view.moment() != View::Moment::of(snapshot)) [[unlikely]]
    return detail::switch_view(snapshot);
  view.tables().snapshot = snapshot;
  return view;
}

// The view of what is committed now, plus this transaction's work. Above READ COMMITTED it keeps
// nothing from an earlier command, so that under SERIALIZABLE what it reads is locked.
View& latest_view();

// Evicts until the backend is within tenure.cache_size. Call it when nothing from a view is in use.
void enforce_cache_size();

// Runs `body` on a view, and then keeps the cache within its size.
template <class Body>
auto with(View& view, Body body) {
  struct Enforcer {
    ~Enforcer() { enforce_cache_size(); }
  } const enforcer;
  return body(view);
}

struct CacheStats {
  StoreCounts counts;
  std::size_t entries = 0;
  std::size_t bytes = 0;
};
CacheStats cache_stats();

void init_views();

}  // namespace tenure
