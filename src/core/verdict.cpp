#include "core/verdict.hpp"

#include <algorithm>

#include "core/names.hpp"
#include "core/pure.hpp"

namespace tenure {
namespace {

// How the subject comes by some grants.
struct Route {
  Instant until = kForever;
  Uuid account{};
  Uuid members_of{};
  Uuid holding{};
};
constexpr Route kOwn;

class Evaluation {
 public:
  Evaluation(Store& store, const Subject& subject, const Question& question, const Chain& consumer)
      : store_(store), subject_(subject), question_(question), consumer_(consumer) {}

  bool run() {
    const Side side = question_.only != nullptr ? Side::kBoth : question_.permission.side;
    const bool is_tracing = question_.findings != nullptr;
    const Uuid offering = side != Side::kConsumer || is_tracing ? offering_of(consumer_) : Uuid{};
    if (!offering) return search(consumer_, true);

    bool allowed = false;
    if (side != Side::kProvider || is_tracing) allowed = search(consumer_, side != Side::kProvider);
    if (allowed && !is_tracing) return true;
    return search(Chain(store_, offering), side != Side::kConsumer) || allowed;
  }

 private:
  bool search(const Chain& chain, bool side_counts) {
    const bool is_member = !subject_.accounts.empty() || !subject_.groups.empty();
    bool allowed = false;
    for (const Link& link : chain) {
      const std::uint64_t bits = Grants::bits_of(link.id);
      if (subject_.grants.may_have(bits)) {
        allowed =
            search_grants(chain, link, side_counts, subject_.grants.on(link.id), kOwn) || allowed;
      }
      if (is_member) allowed = search_memberships(chain, link, side_counts, bits) || allowed;
      if (allowed && question_.findings == nullptr) return true;
    }
    return (store_.sharing().may_have_public() && search_public(chain, side_counts)) || allowed;
  }

  bool search_memberships(const Chain& chain, const Link& link, bool side_counts,
                          std::uint64_t bits) {
    bool allowed = false;
    const auto search_in = [&](const Grants& held, const Route& route) {
      allowed = search_grants(chain, link, side_counts, held.on(link.id), route) || allowed;
    };
    for (const Membership& member : subject_.accounts) {
      if (member.grants.may_have(bits)) search_in(member.grants, {member.until, member.account});
    }
    for (const Circle& circle : subject_.groups) {
      if (!circle.grants.may_have(bits)) continue;
      search_in(circle.grants, {circle.until, {}, circle.scope, circle.holding});
    }
    return allowed;
  }

  [[gnu::noinline]] bool search_public(const Chain& chain, bool side_counts) {
    const bool is_tracing = question_.findings != nullptr;
    if (question_.named_only || (!question_.permission.may_be_public && !is_tracing)) return false;
    bool allowed = false;
    for (const Link& link : chain) {
      for (const Grant& grant : store_.sharing().public_grants(link.id)) {
        if (!subject_.is_among(grant.audience)) continue;
        allowed = search_grants(chain, link, side_counts, {&grant, 1}, {}) || allowed;
      }
      if (allowed && !is_tracing) break;
    }
    return allowed;
  }

  bool search_grants(const Chain& chain, const Link& link, bool side_counts,
                     std::span<const Grant> grants, const Route& route) {
    if (link.id == question_.ignoring ||
        (question_.only != nullptr && std::ranges::count(*question_.only, link.id) == 0) ||
        route.until < question_.lasting_until) {
      return false;
    }
    bool allowed = false;
    for (const Grant& grant : grants) {
      const Outcome outcome = judge(chain, link, grant, side_counts);
      allowed = allowed || outcome == Outcome::kAllows;
      if (question_.findings != nullptr) {
        question_.findings->push_back({outcome, grant, route.account, narrowing_role_,
                                       narrowing_account_, route.members_of, route.holding});
      }
    }
    return allowed;
  }

  Outcome judge(const Chain& chain, const Link& link, const Grant& grant, bool side_counts) {
    const Permission& permission = question_.permission;
    if (!is_live(grant) || grant.until < question_.lasting_until) return Outcome::kLapsed;
    if (grant.audience != Audience::kNamed) {
      if (!permission.may_be_public) return Outcome::kNotPublic;
      if (!allows_public(store_, chain, &link) ||
          !allows_public(store_, consumer_, consumer_.begin())) {
        return Outcome::kPublicOff;
      }
    }
    const Effect effect = effect_of(store_, grant, permission);
    if (effect == Effect::kNone) return Outcome::kNoRule;
    if (effect == Effect::kDeny) return Outcome::kDenied;
    if (!side_counts) return Outcome::kWrongSide;
    if (!allows(effect)) return Outcome::kNotOwn;
    if (!permission.inherits && link.id != consumer_.begin()->id) return Outcome::kNotInherited;
    if (store_.sharing().may_have_private() && is_shut_out(chain, grant)) return Outcome::kPrivate;
    if (const Link* project = chain.nearest(ScopeType::kProject, &link)) {
      if (project->node.is_removed) return Outcome::kRemovedProject;
      if (is_narrowed_in(project->id)) return Outcome::kProjectRole;
    }
    if (is_capped(chain, link)) return Outcome::kAccountRole;
    const bool is_halted = permission.needs_active && !question_.as_if_active &&
                           !is_active(store_, consumer_, subject_.now);
    return is_halted ? Outcome::kInactive : Outcome::kAllows;
  }

  // A customer that provides its own resource stands in both chains, and is above in both.
  [[gnu::noinline]] bool is_shut_out(const Chain& chain, const Grant& grant) {
    if (grant.role == customer_owner_role() && grant.audience == Audience::kNamed) return false;
    const auto is_above_private = [&](const Chain& in) {
      const Link* at = std::ranges::find(in, grant.scope, &Link::id);
      return at != in.end() && std::any_of(in.begin(), at, [&](const Link& below) {
               return below.node.type != ScopeType::kCustomer &&
                      store_.sharing().is_private(below.id);
             });
    };
    return is_above_private(chain) || (&chain != &consumer_ && is_above_private(consumer_));
  }

  [[nodiscard]] bool is_live(const Grant& grant) const { return grant.until >= subject_.now; }

  bool allows(Effect effect) {
    if (effect != Effect::kAllowOwn) return effect == Effect::kAllow;
    const Link* resource = consumer_.nearest(ScopeType::kResource);
    return question_.as_creator ||
           (resource != nullptr && subject_.id && store_.creator(resource->id) == subject_.id);
  }

  [[nodiscard]] Uuid project_role(const Grants& grants, Uuid project) const {
    const std::span<const Grant> held = grants.on(project, Tie::kProjectRole);
    return !held.empty() && is_live(held.front()) ? held.front().role : Uuid{};
  }

  bool narrows(Uuid role, const Grants& holder, Uuid project) {
    if (!role) return false;
    const Effect effect = store_.effect(role, question_.permission);
    if (effect == Effect::kNone || allows(effect)) return false;
    narrowing_role_ = role;
    return std::ranges::none_of(holder.on(project), [&](const Grant& grant) {
      return is_live(grant) && grant.role == project_admin_role();
    });
  }

  bool is_narrowed_in(Uuid project) {
    narrowing_account_ = {};
    if (const Uuid own = project_role(subject_.grants, project)) {
      return narrows(own, subject_.grants, project);
    }
    if (subject_.accounts.empty() ||
        std::ranges::any_of(subject_.grants.on(project),
                            [&](const Grant& grant) { return is_live(grant); })) {
      return false;
    }
    return std::ranges::any_of(subject_.accounts, [&](const Membership& membership) {
      narrowing_account_ = membership.account;
      return narrows(project_role(membership.grants, project), membership.grants, project);
    });
  }

  bool is_capped(const Chain& chain, const Link& link) {
    return std::ranges::any_of(subject_.accounts, [&](const Membership& membership) {
      const auto is_its_customer = [&](const Link& above) {
        return above.id == membership.customer;
      };
      narrowing_role_ = membership.role;
      narrowing_account_ = membership.account;
      return membership.role && std::any_of(&link, chain.end(), is_its_customer) &&
             !allows(store_.effect(membership.role, question_.permission));
    });
  }

  Store& store_;
  const Subject& subject_;
  const Question& question_;
  const Chain& consumer_;
  // The last narrowing role looked at, which is the one in the way when judge() says that one is.
  Uuid narrowing_role_;
  Uuid narrowing_account_;
};

}  // namespace

Uuid project_admin_role() {
  static const Uuid id = parse_uuid("7e000000-0000-4000-8000-000000000004").value();
  return id;
}

Uuid customer_owner_role() {
  static const Uuid id = parse_uuid("7e000000-0000-4000-8000-000000000001").value();
  return id;
}

bool is_active(Store& store, const Chain& chain, Instant now) {
  Activity project;
  for (const Link& link : chain) {
    const bool is_project = link.node.type == ScopeType::kProject;
    if (!is_project && link.node.type != ScopeType::kCustomer) continue;
    const Activity activity = store.activity(link.id);
    if (activity.is_halted) return false;
    if (is_project) {
      project = activity;
    } else if (!project.grace_days) {
      project.grace_days = activity.grace_days.value_or(0);
    }
  }
  return !project.end_day || now / kDay - project.grace_days.value_or(0) < *project.end_day;
}

bool allows_public(Store& store, const Chain& chain, const Link* from) {
  for (const Link* link = from; link != chain.end(); ++link) {
    if (link->node.type != ScopeType::kCustomer) continue;
    if (const std::optional<bool> own = store.sharing().allows_public(link->id)) return *own;
  }
  return store.sharing().allows_public({}).value_or(true);
}

bool grants_allow(Store& store, const Subject& subject, const Question& question,
                  const Chain& chain) {
  return Evaluation(store, subject, question, chain).run();
}

const Permission* permission_for(Store& store, const Chain& chain, std::string_view action) {
  for (const Link& link : chain) {
    if (const Permission* found = store.catalog().permission_of(link.node.type, action))
      return found;
  }
  return nullptr;
}

const Permission* missing_permission(Store& store, const Subject& subject, Uuid role, Uuid scope,
                                     const Terms& terms) {
  const bool has_provider = static_cast<bool>(offering_of(Chain(store, scope)));
  for (const Permission* permission : store.catalog().all_permissions()) {
    const Effect effect = store.effect(role, *permission);
    if (!may_allow(effect) || (terms.shipped_only && !permission->is_shipped) ||
        (has_provider && permission->side == Side::kProvider)) {
      continue;
    }
    const Question question{.permission = *permission,
                            .ignoring = terms.ignoring,
                            .lasting_until = terms.lasting_until,
                            .as_creator = effect == Effect::kAllowOwn};
    if (!is_allowed(store, subject, question, scope)) return permission;
  }
  return nullptr;
}

}  // namespace tenure
