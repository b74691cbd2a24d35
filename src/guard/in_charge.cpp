#include <algorithm>
#include <limits>

#include "guard/routes.hpp"
#include "guard/rules.hpp"
#include "pg/values.hpp"
#include "quotas/private_call.hpp"
#include "quotas/totals.hpp"

namespace tenure::guard {
namespace {

// No quota's name begins with a space.
constexpr std::string_view kInChargeGate = " in charge";

// A customer or project, and the role of those in charge of it.
using Post = std::pair<Uuid, Uuid>;

std::set<Post> posts_at_risk(const Change& change, View& before) {
  std::set<Post> posts;
  for (const Grant& ended : change.ended) {
    const Holder holder = suppose(before.store(), {&ended, 1});
    for (const auto& [route, until] :
         routes_of(subject_for(before.store(), {}, holder, before.now()))) {
      const Grant& grant = route.grant;
      const ScopeType type = before.store().scope(grant.scope).type;
      if ((type == ScopeType::kCustomer && grant.role == customer_owner_role()) ||
          (type == ScopeType::kProject && grant.role == project_admin_role())) {
        posts.emplace(grant.scope, grant.role);
      }
    }
  }
  return posts;
}

// Who holds a post for longest, and until when. A user who is no longer active counts in neither
// state, so that to deactivate or remove one is never refused.
std::pair<Instant, Uuid> last_in_charge(States& states, View& view, const Post& post) {
  std::pair<Instant, Uuid> last{std::numeric_limits<Instant>::min(), {}};
  for (const Stake& person : ask(view, "people_on", post.first, post.second)) {
    states.make_room();
    if (person.of != Stake::Of::kUser || !states.after().store().user(person.id).flags().is_active)
      continue;
    Subject subject;
    subject.load(view.store(), person.id, view.now());
    subject.for_each_grant_with_end([&](const Grant& grant, Instant until) {
      if (Post(grant.scope, grant.role) == post && until > last.first) last = {until, person.id};
    });
    if (last.first == kForever) break;
  }
  return last;
}

}  // namespace

void require_somebody_in_charge(const Change& change, States& states) {
  if (change.is_cascade || change.ended.empty()) return;
  const std::set<Post> posts = posts_at_risk(change, states.before());
  if (posts.empty()) return;

  // Two who leave at once must not each count on the other. It is too late to lock a scope.
  for (const Post& post : posts) Total(post.first, kInChargeGate).lock();
  states.catch_up();

  for (const Post& post : posts) {
    const Instant is = last_in_charge(states, states.after(), post).first;
    if (is == kForever) continue;
    const auto [was, user] = last_in_charge(states, states.before(), post);
    const bool remains = is > states.after().now();
    if (is >= was || (remains && was != kForever)) continue;
    throw Error(sqlstate::kRuleBroken,
                std::string(pg::to_bytes(call_private("describe_holder", {pg::borrow(user)}))) +
                    " is the last " + (remains ? "permanent " : "") +
                    (post.second == customer_owner_role() ? "CUSTOMER.OWNER" : "PROJECT.ADMIN") +
                    " of " + states.describe(post.first),
                "", "Give the role to someone else first.");
  }
}

}  // namespace tenure::guard
