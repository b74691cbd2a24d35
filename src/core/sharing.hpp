// The part of a Store that knows private scopes, public grants and grants to a scope's members.
// Where there are none, each question costs one comparison.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/holder.hpp"
#include "core/sparse.hpp"

namespace tenure {

struct PublicGrant : Grant {
  static std::vector<PublicGrant> from(std::span<const Share> shares);
  [[nodiscard]] static std::size_t heap_bytes() { return 0; }
};

// The members of a scope, or those of them with one role, as a holder of grants.
struct Group {
  Uuid id;
  Uuid holding;
  Holder holder;

  static std::vector<Group> from(std::span<const Share> shares);
  [[nodiscard]] std::size_t heap_bytes() const { return holder.heap_bytes(); }
};

// What these return lasts until the Store evicts something.
class Sharing {
 public:
  Sharing(Source& source, std::uint64_t& misses)
      : private_(source, ShareKind::kPrivate, misses),
        public_(source, ShareKind::kPublic, misses),
        groups_(source, ShareKind::kMembers, misses),
        source_(source),
        misses_(misses) {}

  [[nodiscard]] bool may_have_private() const { return !private_.is_known_empty(); }
  [[nodiscard]] bool may_have_public() const { return !public_.is_known_empty(); }
  [[nodiscard]] bool may_have_groups() const { return !groups_.is_known_empty(); }

  bool is_private(Uuid scope) { return !private_.find(scope).empty(); }
  std::span<const PublicGrant> public_grants(Uuid scope) { return public_.find(scope); }
  std::span<const Group> groups_of(Uuid scope) { return groups_.find(scope); }

  // Sorted by role; nothing if that takes reading more than `effort`.
  std::optional<std::span<const Grant>> all_public_grants(std::size_t effort);
  // Up to about `count` of them, read afresh.
  std::vector<Grant> some_public_grants(std::size_t count);
  // The setting allow_public as a customer, or for nil the installation, has stored it.
  std::optional<bool> allows_public(Uuid customer);

  // Visits those of a holder's grants that are on a scope whose members hold something. The holder
  // is nil if it is only supposed.
  template <class Visit>
  void for_each_lead(Uuid holder, const Grants& held, Visit visit) {
    constexpr std::size_t kFew = 16;
    if (holder && held.all().size() > kFew) {
      for (const Grant& grant : leads_of(holder, held)) visit(grant);
      return;
    }
    for (const Grant& grant : held.all()) {
      if (is_lead(grant)) visit(grant);
    }
  }

  void forget_privacy(Uuid scope) { private_.forget(scope); }
  void forget_public(Uuid scope);
  void forget_groups(Uuid scope);
  void forget_holder(Uuid holder);
  void forget_settings() { settings_.clear(); }

  void reset();
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] std::size_t total_bytes() const;

 private:
  struct Mark {
    static std::vector<Mark> from(std::span<const Share> shares) {
      return std::vector<Mark>(shares.size());
    }
    [[nodiscard]] static std::size_t heap_bytes() { return 0; }
  };

  bool is_lead(const Grant& grant) {
    return grant.tie == Tie::kGrant && !groups_of(grant.scope).empty();
  }
  std::span<const Grant> leads_of(Uuid holder, const Grants& held);

  Sparse<Mark> private_;
  Sparse<PublicGrant> public_;
  Sparse<Group> groups_;
  std::vector<Grant> public_by_role_;  // empty until it is asked for
  FlatMap<std::vector<Grant>> leads_;
  std::size_t lead_count_ = 0;
  FlatMap<std::optional<bool>> settings_;
  Source& source_;
  std::uint64_t& misses_;
};

}  // namespace tenure
