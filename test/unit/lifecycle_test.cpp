#include "core/lifecycle.hpp"

#include <gtest/gtest.h>

#include <set>
#include <string>

#include "core/error.hpp"

namespace tenure {
namespace {

template <class Body>
std::string refusal(Body body) {
  try {
    body();
  } catch (const Error& error) {
    return std::string(error.code()) + " " + error.what();
  }
  return "";
}

TEST(Lifecycle, AllowsExactlyTheListedMoves) {
  const std::set<std::string> listed = {
      "creating>ok",          "ok>updating",         "ok>terminating",         "updating>ok",
      "updating>terminating", "updating>terminated", "terminating>terminated", "erred>ok",
      "erred>updating",       "erred>terminating"};
  for (const State from : kStates) {
    for (const State to : kStates) {
      const std::string move = std::string(name_of(from)) + ">" + std::string(name_of(to));
      const bool is_legal = listed.contains(move) || from == to || to == State::kErred;
      EXPECT_EQ(can_move(from, to), is_legal) << move;
      EXPECT_EQ(refusal([&] { require_move("it", from, to); }).empty(), is_legal) << move;
    }
  }
}

TEST(Lifecycle, ARefusalNamesBothStatesAndTheLegalOnes) {
  EXPECT_EQ(refusal([] { require_move("it", State::kOk, State::kTerminated); }),
            R"(23514 it cannot go from "ok" to "terminated"; )"
            "it can go to: updating, terminating, erred");
}

TEST(Lifecycle, StartsOnlyInCreating) {
  for (const State state : kStates) {
    EXPECT_EQ(refusal([&] { require_start("it", state); }).empty(), state == State::kCreating);
  }
}

TEST(Lifecycle, ReadsItsOwnNamesInAnyCaseAndNothingElse) {
  for (const State state : kStates) EXPECT_EQ(parse_state(name_of(state)), state);
  EXPECT_EQ(parse_state("OK"), State::kOk);
  for (const char* text : {"", "o", "ok ", "terminate", "\xff"}) {
    EXPECT_TRUE(refusal([&] { parse_state(text); }).starts_with("22P02")) << text;
  }
}

}  // namespace
}  // namespace tenure
