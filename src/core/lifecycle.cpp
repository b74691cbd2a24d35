#include "core/lifecycle.hpp"

#include <algorithm>
#include <string>

#include "core/error.hpp"
#include "core/pure.hpp"

namespace tenure {
namespace {

constexpr std::array<std::string_view, kStates.size()> kNames = {
    "creating", "ok", "updating", "terminating", "terminated", "erred"};

char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

template <class Filter>
std::string list_states(Filter wanted) {
  std::string list;
  for (const State state : kStates) {
    if (wanted(state)) list.append(list.empty() ? "" : ", ").append(name_of(state));
  }
  return list;
}

}  // namespace

std::string_view name_of(State state) { return kNames.at(static_cast<std::size_t>(state)); }

State parse_state(std::string_view text) {
  for (const State state : kStates) {
    if (std::ranges::equal(text, name_of(state), {}, lower)) return state;
  }
  throw Error(sqlstate::kMalformed, "invalid lifecycle state " + in_quotes(text), "",
              "The states are: " + list_states([](State) { return true; }) + ".");
}

bool can_move(State from, State to) {
  using enum State;
  if (from == to) return true;
  switch (to) {
    case kCreating:
      return false;
    case kOk:
      return from == kCreating || from == kUpdating || from == kErred;
    case kUpdating:
      return from == kOk || from == kErred;
    case kTerminating:
      return from == kOk || from == kUpdating || from == kErred;
    case kTerminated:
      return from == kUpdating || from == kTerminating;
    case kErred:
      return true;
  }
  return false;
}

void require_move(std::string_view subject, State from, State to) {
  if (can_move(from, to)) return;
  throw Error(sqlstate::kRuleBroken,
              std::string(subject) + " cannot go from " + in_quotes(name_of(from)) + " to " +
                  in_quotes(name_of(to)) + "; it can go to: " +
                  list_states([from](State next) { return next != from && can_move(from, next); }));
}

void require_start(std::string_view subject, State state) {
  if (state == State::kCreating) return;
  throw Error(sqlstate::kRuleBroken, std::string(subject) + " must start in \"creating\", not " +
                                         in_quotes(name_of(state)));
}

}  // namespace tenure
