#include "core/filter.hpp"

#include <algorithm>

#include "core/pure.hpp"

namespace tenure {

Filter::Filter(Store& store, Asker asker, Instant now, ScopeType type)
    : store_(store), asker_(asker), type_(type), misses_seen_(store.counts().misses) {
  subject_.load(store, asker, now);
}

bool Filter::is_total() const {
  return asker_.is_system || (subject_.flags.is_active && subject_.flags.is_staff);
}

bool Filter::contains(Uuid scope) {
  const ScopeNode node = store_.scope(scope);
  if (!node || (type_ != ScopeType::kNone && node.type != type_) || !applies_to(scope))
    return false;
  if (is_narrowed() && !passes_(Chain(store_, scope))) return false;
  return is_total() || (subject_.flags.is_active && admits(Chain(store_, scope)));
}

void Filter::stay_within_budget() {
  if (store_.counts().misses == misses_seen_) return;
  const std::uint64_t generation = store_.generation();
  store_.make_room();
  if (store_.generation() != generation) subject_.load(store_, asker_, subject_.now);
  misses_seen_ = store_.counts().misses;
}

std::vector<Uuid> Filter::list_all() {
  std::vector<Uuid> ids;
  store_.source().all_scopes([&](const ScopeFacts& facts) {
    if (type_ == ScopeType::kNone || store_.catalog().number_of(facts.type) == type_) {
      ids.push_back(facts.id);
    }
  });
  std::erase_if(ids, [&](Uuid id) {
    stay_within_budget();
    return is_narrowed() ? !contains(id) : !applies_to(id);
  });
  return ids;
}

std::optional<std::vector<Uuid>> Filter::list(std::size_t effort) {
  constexpr std::size_t kStepsBetweenInterrupts = 1024;
  if (is_total() && !top_) return effort == kWhole ? std::optional(list_all()) : std::nullopt;
  std::vector<Uuid> ids;
  if (!is_total() && !subject_.flags.is_active) return ids;

  std::optional<Candidates> found = is_total() ? Candidates{{}, {top_}} : candidates(effort);
  if (!found) return std::nullopt;
  Candidates& from = *found;
  FlatMap<bool> met;
  const auto meet = [&](Uuid id) {
    if (!id || met.find(id) != nullptr) return false;
    met.put(id, true);
    if (met.size() % kStepsBetweenInterrupts == 0) store_.source().keep_alive();
    stay_within_budget();
    if (contains(id)) ids.push_back(id);
    return true;
  };

  std::vector<Uuid>& waiting = from.trees;
  const auto await = [&](const std::vector<Uuid>& more) {
    waiting.insert(waiting.end(), more.begin(), more.end());
  };
  while (!waiting.empty()) {
    if (met.size() + waiting.size() + from.scopes.size() > effort) return std::nullopt;
    met.reserve(met.size() + waiting.size());
    if (constexpr std::size_t kLead = 6; waiting.size() > kLead) {
      const Uuid soon = waiting[waiting.size() - kLead];
      met.prefetch(soon);
      store_.prefetch_scope(soon);
      store_.prefetch_children(soon);
    }
    const Uuid id = waiting.back();
    waiting.pop_back();
    if (!meet(id)) continue;
    const ScopeType type = store_.scope(id).type;
    if (!may_lead_to(type, type_, from.through_offerings)) continue;
    await(store_.children(id));
    if (type == ScopeType::kOffering && from.through_offerings) await(store_.resources_of(id));
  }
  if (met.size() + from.scopes.size() > effort) return std::nullopt;
  for (const Uuid id : from.scopes) meet(id);
  return ids;
}

bool Filter::add_public(std::vector<Uuid>& scopes, std::span<const Permission* const> permissions,
                        std::size_t effort) {
  if (std::ranges::none_of(permissions, &Permission::may_be_public)) return true;
  const auto confers_any = [&](const Grant& grant) {
    return std::ranges::any_of(permissions, [&](const Permission* permission) {
      return may_allow(effect_of(store_, grant, *permission));
    });
  };
  const std::optional<std::span<const Grant>> all = store_.sharing().all_public_grants(effort);
  if (!all) {
    is_guess_ = true;
    return std::ranges::none_of(store_.sharing().some_public_grants(effort), confers_any);
  }
  for (std::span<const Grant> rest = *all; !rest.empty();) {
    const auto end = std::ranges::partition_point(
        rest, [&](const Grant& grant) { return grant.role == rest.front().role; });
    const std::span<const Grant> same_role(rest.begin(), end);
    rest = rest.subspan(same_role.size());
    if (!confers_any(same_role.front())) continue;
    for (const Grant& grant : same_role) {
      if (grant.until < subject_.now || !subject_.is_among(grant.audience)) continue;
      if (scopes.size() >= effort) return false;
      scopes.push_back(grant.scope);
      public_until_ = std::min(public_until_, grant.until);
    }
  }
  return true;
}

std::optional<Instant> Permitted::steady_until() const {
  if (is_total()) return std::nullopt;
  // A project expires at midnight.
  const Instant today_ends = (subject().now / kDay + 1) * kDay - 1;
  return std::min(
      {subject().steady_until(), public_until(), permission_.needs_active ? today_ends : kForever});
}

bool Permitted::admits(const Chain& chain) {
  return grants_allow(store(), subject(), {.permission = permission_}, chain);
}

std::optional<Filter::Candidates> Permitted::candidates(std::size_t effort) {
  Candidates found;
  found.through_offerings = permission_.side != Side::kConsumer;
  std::vector<Uuid>& granted = permission_.inherits ? found.trees : found.scopes;
  subject().for_each_grant([&](const Grant& grant) {
    if (may_allow(effect_of(store(), grant, permission_))) granted.push_back(grant.scope);
  });
  const Permission* const wanted = &permission_;
  if (!add_public(granted, {&wanted, 1}, effort)) return std::nullopt;
  return found;
}

bool PermittedVia::applies_to(Uuid scope) {
  reached_.clear();
  for (const Path& path : paths_) {
    if (const Uuid end = follow(store(), path, scope)) reached_.push_back(end);
  }
  return !reached_.empty();
}

bool PermittedVia::admits(const Chain& chain) {
  return grants_allow(store(), subject(), {.permission = permission(), .only = &reached_}, chain);
}

std::optional<Filter::Candidates> PermittedVia::candidates(std::size_t effort) {
  std::optional<Candidates> found = Permitted::candidates(effort);
  if (found) found->through_offerings = true;
  return found;
}

}  // namespace tenure
