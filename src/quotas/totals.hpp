// Running totals behind caps and quotas: a cache, rebuilt by a recount whenever it is missing.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "types/decimal.hpp"

namespace tenure {

// How a change reaches a total. Forgetting is slower, but is harmless when repeated.
enum class Posting : std::uint8_t { kAdd, kForget };

// The quota that counts members. They come and go by the clock, so its total is never kept.
inline constexpr std::string_view kUsersQuota = "users";

// One name on one scope. Its gate must be locked for all else, and gates are locked in this order.
class Total {
 public:
  Total(Uuid scope, std::string_view name) : scope_(scope), name_(name) {}

  [[nodiscard]] Uuid scope() const { return scope_; }
  [[nodiscard]] const std::string& name() const { return name_; }

  // Holds the gate until the transaction ends.
  void lock() const;
  // Locks, and leaves a missing total missing.
  void post(Posting how, Decimal change) const;
  [[nodiscard]] Decimal value(const std::function<Decimal()>& recount) const;
  // True the first time that it is asked of the present value.
  [[nodiscard]] bool announce() const;

  // These take no gates: the caller has shut out every writer.
  static void forget_scope(Uuid scope);
  static void forget_name(std::string_view name, const std::function<bool(Uuid scope)>& is_wanted);

  friend bool operator==(const Total&, const Total&) = default;
  friend bool operator<(const Total& a, const Total& b) {
    // A change grants before it charges anything else.
    const bool is_first = a.name_ == kUsersQuota;
    if (is_first != (b.name_ == kUsersQuota)) return is_first;
    return a.scope_ == b.scope_ ? a.name_ < b.name_ : a.scope_ < b.scope_;
  }

 private:
  struct Version;
  [[nodiscard]] Version newest() const;
  void replace(const Version& old, std::optional<Decimal> total, bool is_announced = false) const;
  void forget() const;

  Uuid scope_;
  std::string name_;
};

}  // namespace tenure
