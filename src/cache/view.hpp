// The authorization data as one snapshot sees it at one instant, and who is asking.
#pragma once

#include <cstdint>

#include "core/filter.hpp"
#include "core/store.hpp"
#include "identity/access.hpp"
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

// What the answers given to a cursor rest on, besides its snapshot.
struct Reliance {
  bool has_asked = false;
  bool has_asked_who_acts = false;
  Instant steady_until = kForever;  // the grants of all who were asked about
  Uuid last_user;
  CommandId fetched_at = InvalidCommandId;
  // While a row is tested for someone who acted earlier.
  const Identity* supposed = nullptr;
};

// Null unless a cursor is running.
extern Reliance* reliance;

// Grows when a transaction ends or part of one is rolled back: data can then change under what
// looks like the same snapshot.
extern std::uint64_t transaction_ends;

class View {
 public:
  // Changes when the view moves or evicts. No two views have the same.
  struct Version {
    std::uint64_t move = 0;
    std::uint64_t generation = 0;

    bool operator==(const Version&) const = default;
  };

  View() { tables_.snapshot = snapshot_.get(); }
  // One whose store reads from something other than the plain tables.
  explicit View(Source& source) : store_{source} { tables_.snapshot = snapshot_.get(); }

  Store& store() { return store_; }
  pg::Tables& tables() { return tables_; }
  [[nodiscard]] Instant now() const { return now_; }

  // Whether the view gives the answers that are due under this snapshot, now.
  [[nodiscard]] bool is_at(Snapshot snapshot) const {
    return snapshot_.is_same_as(snapshot) && statement_ == GetCurrentStatementStartTimestamp() &&
           changes_ == changes();
  }

  // Whatever a call site keeps from the view is good while this stays the same.
  [[nodiscard]] Version version() const { return {move_, store_.generation()}; }

  const Identity& identity() {
    const Level level = access_level();
    if (identified_at_ != access_changes || level != identity_.level ||
        (level == Level::kJwt && jwt_claims_changed())) [[unlikely]] {
      identify(level);
    }
    return reliance == nullptr ? identity_ : rely_on_identity();
  }

  // Throws 42501 unless the caller may ask about that user.
  void require_may_ask_about(Uuid user) {
    if (!is_trusted(access_level()) && user && user != identity().claimed) refuse_question();
    if (reliance != nullptr) [[unlikely]]
      rely_on(user);
  }

  // Whether the caller's level limits them to what they can see, and they cannot see the scope.
  bool hides(Uuid scope);

  // Grows whenever data can have changed under one and the same snapshot.
  static std::uint64_t changes() { return transaction_ends + pg::table_changes; }

  // The store must be right for the snapshot, as of that count of changes.
  void move_to(Snapshot snapshot, std::uint64_t changes);
  void invalidate() { snapshot_.clear(); }

 private:
  void identify(Level level);
  void rely_on(Uuid user);
  const Identity& rely_on_identity();
  [[noreturn]] static void refuse_question();

  pg::SnapshotCopy snapshot_;
  Instant statement_ = 0;  // the clock moves only with this, or when a transaction ends
  Instant now_ = 0;
  std::uint64_t changes_ = 0;
  std::uint64_t move_ = 0;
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
  if (!view.is_at(snapshot)) [[unlikely]]
    return detail::switch_view(snapshot);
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
