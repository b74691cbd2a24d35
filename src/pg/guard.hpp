// The boundary between C++ exceptions and the server's longjmp.
//
// Every function that SQL can call is defined with TENURE_FUNCTION, every callback runs its body
// in pg::entry, and every call into the server that may raise an error runs in pg::guard.
#pragma once

#include <type_traits>
#include <utility>

#include "core/error.hpp"
#include "pg/postgres.hpp"

namespace tenure::pg {

// An error of the server on its way out through C++ frames. The error itself stays whole on the
// server's stack, so only pg::entry may catch this, and no destructor may call the server.
struct ServerError {};

namespace detail {

// An error to raise once no C++ frame is left. A null code stands for a ServerError.
struct Failure {
  const char* code;
  const char* message;
  const char* detail;
  const char* hint;
};

Failure describe_current_exception() noexcept;
[[noreturn]] void raise(const Failure& failure);
void run_guarded(void (*run)(void*), void* closure);

template <class Body>
void run_guarded(Body body) {
  run_guarded([](void* closure) { (*static_cast<Body*>(closure))(); }, &body);
}

}  // namespace detail

// Runs server code. `body` must keep no object with a destructor alive while the server runs.
template <class Body>
auto guard(Body body) {
  using Result = std::invoke_result_t<Body>;
  if constexpr (std::is_void_v<Result>) {
    detail::run_guarded(body);
  } else {
    static_assert(std::is_trivially_destructible_v<Result>);
    Result result{};
    detail::run_guarded([&] { result = body(); });
    return result;
  }
}

// Runs C++ code for the server, and turns whatever it throws into an ERROR.
template <class Body>
auto entry(Body body) {
  static_assert(std::is_trivially_destructible_v<Body>);
  detail::Failure failure;
  try {
    return body();
  } catch (...) {
    failure = detail::describe_current_exception();
  }
  detail::raise(failure);
}

inline void check_for_interrupts() {
  if (INTERRUPTS_PENDING_CONDITION()) guard([] { ProcessInterrupts(); });
}

}  // namespace tenure::pg

// Defines the SQL-callable symbol tenure_<name>. The body that follows sees `fcinfo`.
#define TENURE_FUNCTION(name)                                           \
  static inline Datum name##_body(FunctionCallInfo fcinfo);             \
  extern "C" {                                                          \
  PGDLLEXPORT Datum tenure_##name(FunctionCallInfo fcinfo) {            \
    return tenure::pg::entry([fcinfo] { return name##_body(fcinfo); }); \
  }                                                                     \
  PG_FUNCTION_INFO_V1(tenure_##name);                                   \
  }                                                                     \
  static inline Datum name##_body([[maybe_unused]] FunctionCallInfo fcinfo)
