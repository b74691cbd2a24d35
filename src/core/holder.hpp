// The grants of one user or account, laid out for lookup by scope.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <tuple>

#include "core/facts.hpp"
#include "core/prefetch.hpp"

namespace tenure {

// Valid until its Store evicts something.
class Grants {
 public:
  Grants() = default;
  Grants(std::span<const Grant> sorted, std::uint64_t filter) : all_(sorted), filter_(filter) {}

  // The bits that a scope sets in the filter, which spares most lookups a visit to the grants.
  static std::uint64_t bits_of(Uuid scope) {
    const std::uint64_t hash = scope.hash();
    return (std::uint64_t{1} << (hash >> 58U)) | (std::uint64_t{1} << ((hash >> 52U) & 63U));
  }

  [[nodiscard]] bool may_have(std::uint64_t bits) const { return (filter_ & bits) == bits; }

  // Sorts them by tie and by their scope's hash, and divides the plain grants into buckets.
  static void arrange(std::span<Grant> grants) {
    std::ranges::sort(grants, [](const Grant& a, const Grant& b) {
      return order_of(a.scope, a.tie) < order_of(b.scope, b.tie);
    });
    std::uint32_t at = 0;
    for (std::size_t bucket = 0; bucket < grants.size(); ++bucket) {
      while (at < grants.size() && grants[at].tie == Tie::kGrant &&
             bucket_of(grants[at].scope, grants.size()) < bucket) {
        ++at;
      }
      grants[bucket].bucket_start = at;
    }
  }

  [[nodiscard]] std::span<const Grant> on(Uuid scope, Tie tie = Tie::kGrant) const {
    const auto is_wanted = [&](const Grant& grant) {
      return grant.scope == scope && grant.tie == tie;
    };
    const std::span<const Grant> near = all_.size() <= kShort ? all_ : around(scope, tie);
    const auto first = std::ranges::find_if(near, is_wanted);
    return {first, std::find_if_not(first, near.end(), is_wanted)};
  }

  [[nodiscard]] std::span<const Grant> all() const { return all_; }

  [[nodiscard]] std::span<const Grant> of(Tie tie) const {
    return {std::ranges::lower_bound(all_, tie, {}, &Grant::tie),
            std::ranges::upper_bound(all_, tie, {}, &Grant::tie)};
  }

 private:
  static constexpr std::size_t kShort = 8;

  static std::tuple<Tie, std::uint64_t, Uuid> order_of(Uuid scope, Tie tie) {
    return {tie, scope.hash(), scope};
  }

  static std::size_t bucket_of(Uuid scope, std::size_t buckets) {
    return ((scope.hash() >> 32U) * buckets) >> 32U;
  }

  // A few that include all with that scope and tie.
  [[nodiscard]] std::span<const Grant> around(Uuid scope, Tie tie) const {
    if (tie != Tie::kGrant) {
      // Most holders of many grants have nothing else.
      if (all_.back().tie < tie) return {};
      const auto is_before = [&](const Grant& grant) {
        return order_of(grant.scope, grant.tie) < order_of(scope, tie);
      };
      const auto first = std::ranges::partition_point(all_, is_before);
      return {first, std::find_if(first, all_.end(),
                                  [&](const Grant& grant) { return grant.scope != scope; })};
    }
    const std::size_t bucket = bucket_of(scope, all_.size());
    const std::size_t end = bucket + 1 < all_.size() ? all_[bucket + 1].bucket_start : all_.size();
    return all_.first(end).subspan(all_[bucket].bucket_start);
  }

  std::span<const Grant> all_;
  std::uint64_t filter_ = 0;
};

class Holder {
 public:
  Holder() = default;

  Holder(UserFlags flags, std::span<Grant> grants)
      : count_(static_cast<std::uint32_t>(grants.size())),
        exists_(flags.exists),
        is_active_(flags.is_active),
        is_staff_(flags.is_staff),
        is_support_(flags.is_support) {
    if (grants.empty()) return;
    Grants::arrange(grants);
    grants_ = std::make_unique<Grant[]>(count_);  // NOLINT(modernize-avoid-c-arrays)
    std::ranges::copy(grants, grants_.get());
    for (const Grant& grant : grants) filter_ |= Grants::bits_of(grant.scope);
    is_member_ = grants.back().tie == Tie::kMembership;
  }

  [[nodiscard]] UserFlags flags() const { return {exists_, is_active_, is_staff_, is_support_}; }
  [[nodiscard]] Grants grants() const { return {{grants_.get(), count_}, filter_}; }
  // The first few grants, which for most are all.
  void prefetch() const {
    if (count_ == 0) return;
    constexpr std::uint32_t kFew = 4;
    for (std::uint32_t i = 0; i < std::min(count_, kFew); ++i) prefetch_line(&grants_[i]);
    prefetch_line(&grants_[std::min(count_, kFew) - 1].tie);
  }
  [[nodiscard]] bool is_member() const { return is_member_; }
  [[nodiscard]] std::size_t heap_bytes() const { return count_ * sizeof(Grant); }

 private:
  std::uint64_t filter_ = 0;
  // A vector would make every slot of the table two fifths larger.
  std::unique_ptr<Grant[]> grants_;  // NOLINT(modernize-avoid-c-arrays)
  std::uint32_t count_ = 0;
  bool exists_ : 1 = false;
  bool is_active_ : 1 = false;
  bool is_staff_ : 1 = false;
  bool is_support_ : 1 = false;
  bool is_member_ : 1 = false;
};

}  // namespace tenure
