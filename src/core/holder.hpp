// The grants of one user or account, laid out for lookup by scope.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>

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

  [[nodiscard]] std::span<const Grant> on(Uuid scope, Tie tie = Tie::kGrant) const {
    constexpr std::size_t kShort = 8;
    auto first = all_.begin();
    if (all_.size() > kShort) {
      first = std::ranges::partition_point(all_, [&](const Grant& grant) {
        return grant.tie != tie ? grant.tie < tie : grant.scope < scope;
      });
    }
    const auto is_wanted = [&](const Grant& grant) {
      return grant.scope == scope && grant.tie == tie;
    };
    if (all_.size() <= kShort) first = std::ranges::find_if(all_, is_wanted);
    return {first, std::find_if_not(first, all_.end(), is_wanted)};
  }

  [[nodiscard]] std::span<const Grant> all() const { return all_; }

  [[nodiscard]] std::span<const Grant> of(Tie tie) const {
    return {std::ranges::lower_bound(all_, tie, {}, &Grant::tie),
            std::ranges::upper_bound(all_, tie, {}, &Grant::tie)};
  }

 private:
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
    std::ranges::sort(grants, [](const Grant& a, const Grant& b) {
      return a.tie != b.tie ? a.tie < b.tie : a.scope < b.scope;
    });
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
