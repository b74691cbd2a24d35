#include "core/sharing.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/pure.hpp"

namespace tenure {

std::vector<PublicGrant> PublicGrant::from(std::span<const Share> shares) {
  std::vector<PublicGrant> grants;
  grants.reserve(shares.size());
  for (const Share& share : shares) grants.push_back({share.grant});
  return grants;
}

std::vector<Group> Group::from(std::span<const Share> shares) {
  std::map<std::pair<Uuid, Uuid>, std::vector<Grant>> held;
  for (const Share& share : shares) held[{share.holder, share.holding}].push_back(share.grant);
  std::vector<Group> groups;
  groups.reserve(held.size());
  for (auto& [key, grants] : held) groups.push_back({key.first, key.second, Holder({}, grants)});
  return groups;
}

std::optional<std::span<const Grant>> Sharing::all_public_grants(std::size_t effort) {
  if (!public_.read_all(effort)) return std::nullopt;
  if (public_by_role_.empty() && may_have_public()) {
    ++misses_;
    std::vector<Grant> all;
    public_.for_each([&](const Grant& grant) { all.push_back(grant); });
    std::sort(all.begin(), all.end(),
              [](const Grant& a, const Grant& b) { return a.role < b.role; });
    public_by_role_ = std::move(all);
  }
  return public_by_role_;
}

std::vector<Grant> Sharing::some_public_grants(std::size_t count) {
  std::vector<Grant> some;
  for (const Share& share : source_.shares(ShareKind::kPublic, {}, count)) {
    some.push_back(share.grant);
  }
  return some;
}

std::optional<bool> Sharing::allows_public(Uuid customer) {
  constexpr Uuid kInstallation{~std::uint64_t{0}, ~std::uint64_t{0}};
  // A customer can be given any id, so one with that id is read each time.
  if (customer == kInstallation) return source_.allows_public(customer);
  const Uuid key = customer ? customer : kInstallation;
  if (const std::optional<bool>* found = settings_.find(key)) return *found;
  ++misses_;
  return settings_.put(key, source_.allows_public(customer));
}

std::span<const Grant> Sharing::leads_of(Uuid holder, const Grants& held) {
  if (const std::vector<Grant>* found = leads_.find(holder)) return *found;
  std::vector<Grant> leads;
  for (const Grant& grant : held.all()) {
    if (is_lead(grant)) leads.push_back(grant);
  }
  if (!may_have_groups()) return {};
  ++misses_;
  lead_count_ += leads.size();
  return leads_.put(holder, std::move(leads));
}

void Sharing::forget_public(Uuid scope) {
  public_.forget(scope);
  public_by_role_ = std::vector<Grant>();
}

void Sharing::forget_groups(Uuid scope) {
  groups_.forget(scope);
  leads_.clear();
  lead_count_ = 0;
}

void Sharing::forget_holder(Uuid holder) {
  if (const std::vector<Grant>* found = leads_.find(holder)) lead_count_ -= found->size();
  leads_.erase(holder);
}

void Sharing::reset() {
  private_.reset();
  public_.reset();
  groups_.reset();
  public_by_role_ = std::vector<Grant>();
  leads_.clear();
  lead_count_ = 0;
  settings_.clear();
}

std::size_t Sharing::size() const {
  return private_.size() + public_.size() + groups_.size() + leads_.size() + settings_.size();
}

std::size_t Sharing::total_bytes() const {
  return private_.bytes() + public_.bytes() + groups_.bytes() + leads_.bytes() + settings_.bytes() +
         (public_by_role_.capacity() + lead_count_) * sizeof(Grant);
}

}  // namespace tenure
