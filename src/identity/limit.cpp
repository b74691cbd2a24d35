#include "identity/limit.hpp"

#include <algorithm>
#include <sstream>
#include <utility>

#include "core/names.hpp"
#include "core/permission.hpp"
#include "pg/guard.hpp"

extern "C" {
#include "access/parallel.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "utils/guc.h"
}

namespace tenure {

std::vector<Limit> detail::limits;

namespace {

// Only a setting reaches parallel workers. The leader never reads it back, and writes it again
// before each query, so to reset it or roll it back lifts nothing.
constexpr const char* kForWorkers = "tenure.access_limit";
char* for_workers = nullptr;

std::uint64_t limits_added = 0;
std::string encoded;
std::string agents;
ExecutorStart_hook_type next_executor_start = nullptr;

// One line: the scope, the number of patterns or -1, and the patterns.
std::string encode(const Limit& limit) {
  if (!limit.patterns) return to_string(limit.within) + " -1\n";
  std::string line = to_string(limit.within) + " " + std::to_string(limit.patterns->size());
  for (const std::string& pattern : *limit.patterns) line.append(" ").append(pattern);
  return line + "\n";
}

void decode(const char* text) {
  detail::limits.clear();
  ++limits_added;
  std::istringstream words(text);
  std::string scope;
  int count = 0;
  while (words >> scope >> count) {
    Limit& limit = detail::limits.emplace_back();
    limit.within = parse_uuid(scope).value_or(Uuid{});
    if (count < 0) continue;
    for (std::string& pattern : limit.patterns.emplace(count)) words >> pattern;
  }
}

void on_assign(const char* text, void* /*extra*/) {
  if (IsParallelWorker() && text != nullptr) pg::entry([text] { decode(text); });
}

void on_executor_start(QueryDesc* query, int flags) {
  if (!IsInParallelMode() && encoded != for_workers) {
    set_config_option(kForWorkers, encoded.c_str(), PGC_SUSET, PGC_S_SESSION, GUC_ACTION_LOCAL,
                      true, ERROR, false);
  }
  (next_executor_start != nullptr ? next_executor_start : standard_ExecutorStart)(query, flags);
}

void on_transaction_event(XactEvent event, void* /*unused*/) {
  if (event != XACT_EVENT_COMMIT && event != XACT_EVENT_ABORT && event != XACT_EVENT_PREPARE)
    return;
  // A worker starts with a transaction of its own, before it joins the leader's.
  if (IsParallelWorker()) return;
  detail::limits.clear();
  encoded.clear();
  agents.clear();
}

}  // namespace

std::uint64_t limits_version() { return is_limited() ? limits_added : 0; }

Uuid top_of_limits() {
  Uuid top;
  for (const Limit& limit : limits()) {
    if (limit.within) top = limit.within;
  }
  return top;
}

bool within_limit(const Permission& permission) {
  const auto covers = [&](const std::string& pattern) { return matches(permission.name, pattern); };
  return std::ranges::all_of(limits(), [&](const Limit& limit) {
    return !limit.patterns || std::ranges::any_of(*limit.patterns, covers);
  });
}

bool within_limit(const Chain& chain) {
  return std::ranges::all_of(limits(), [&](const Limit& limit) {
    return !limit.within || std::ranges::count(chain, limit.within, &Link::id) > 0;
  });
}

bool within_limit(const Permission& permission, const Chain& chain) {
  return within_limit(chain) && within_limit(permission);
}

void add_limit(Limit limit) {
  if (std::ranges::count(limits(), limit) > 0) return;
  const std::string line = encode(limit);
  ++limits_added;
  detail::limits.push_back(std::move(limit));
  encoded += line;
}

const std::string& agent() { return agents; }

void add_agent(const std::string& name) {
  if (name.empty() || agents == name || agents.ends_with(" > " + name)) return;
  agents += agents.empty() ? name : " > " + name;
}

void init_limits() {
  DefineCustomStringVariable(kForWorkers, "Carries tenure.limit_access() to parallel workers.",
                             nullptr, &for_workers, "", PGC_SUSET,
                             GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, nullptr,
                             on_assign, nullptr);
  RegisterXactCallback(on_transaction_event, nullptr);
  next_executor_start = std::exchange(ExecutorStart_hook, on_executor_start);
}

}  // namespace tenure
