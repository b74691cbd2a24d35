// The states of resources and resource projects, and the moves between them.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace tenure {

// Stored on disk: never renumber.
enum class State : std::uint8_t { kCreating, kOk, kUpdating, kTerminating, kTerminated, kErred };

inline constexpr std::array kStates = {State::kCreating,    State::kOk,         State::kUpdating,
                                       State::kTerminating, State::kTerminated, State::kErred};

std::string_view name_of(State state);

// Ignores case. Throws 22P02.
State parse_state(std::string_view text);

// Staying in a state is always allowed.
bool can_move(State from, State to);

// These throw 23514. `subject` is the row as a message names it.
void require_move(std::string_view subject, State from, State to);
void require_start(std::string_view subject, State state);

}  // namespace tenure
