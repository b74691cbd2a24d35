// The evaluator alone, without the server around it.
#include "core/verdict.hpp"

#include <benchmark/benchmark.h>

#include "../../test/unit/memory_source.hpp"

namespace tenure {
namespace {

// As many users as resources, each a member of one project of five. Half of the checks allow.
void warm_check(benchmark::State& state) {
  const auto count = static_cast<std::uint64_t>(state.range(0));
  if (count < 5) return state.SkipWithError("too few users for one project");
  const auto project = [&](std::uint64_t n) { return id(count + 2 + n % (count / 5)); };
  const Uuid customer = id(count + 1);
  const Uuid role = id(1);
  MemorySource source;
  source.permissions = {{"READ"}};
  source.roles[role] = {{"*", Effect::kAllow}};
  source.add_scope(customer, "customer");
  for (std::uint64_t n = 1; n <= count; ++n) {
    source.add_scope(project(n), "project", customer);
    source.add_scope(id(n), "resource", project(n));
    source.add_user(id(n));
    source.grant(id(n), project(n), role);
  }

  Store store(source);
  const Question question{.permission = store.catalog().permission("READ")};
  Subject subject;
  std::uint64_t step = 0;
  const auto check = [&] {
    const std::uint64_t user = ++step * 7919 % count + 1;
    subject.load(store, id(user), 0);
    return is_allowed(store, subject, question, id(user + step % 2));
  };
  for (std::uint64_t n = 0; n < 2 * count; ++n) check();
  while (state.KeepRunning()) benchmark::DoNotOptimize(check());
}
BENCHMARK(warm_check)->Arg(1000)->Arg(100'000);

}  // namespace
}  // namespace tenure
