#include <map>
#include <utility>

#include "cache/change_log.hpp"
#include "cache/own_writes.hpp"

namespace tenure::own_writes {
namespace {

using Key = std::pair<Kind, Uuid>;

// A transaction that writes more is logged as having changed everything.
constexpr std::size_t kMostKeys = 4096;
constexpr Key kEverything{Kind::kEverything, {}};

// With each key, the value of `aborts` when it was last logged.
std::map<Key, std::uint64_t> written;
std::uint64_t aborts = 1;

}  // namespace

void note(Kind kind, Uuid key) {
  const bool is_bulk =
      kind == Kind::kEverything || written.size() >= kMostKeys || written.contains(kEverything);
  const auto entry = written.try_emplace(is_bulk ? kEverything : Key{kind, key}, 0).first;
  if (is_bulk) written.erase(std::next(entry), written.end());
  if (entry->second == aborts) return;
  change_log::append(entry->first.first, entry->first.second);
  entry->second = aborts;
}

bool exist() noexcept { return !written.empty(); }

void forget_in(Store& store) noexcept {
  if (written.empty() || store.bytes() == 0) return;
  for (const auto& [key, logged] : written) store.forget(key.first, key.second);
}

void on_subtransaction_abort() noexcept { ++aborts; }

void on_transaction_end() noexcept { written.clear(); }

}  // namespace tenure::own_writes
