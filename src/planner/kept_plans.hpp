// Any plan is right for any user, but the best one for somebody who sees a few rows is not the best
// for somebody who sees most. So a prepared statement is planned again when that changes.
#pragma once

#include <cstddef>

struct PlannerInfo;

namespace tenure {

class View;

namespace kept_plans {

// From this share of a table's rows up, a user sees much of it.
inline constexpr double kWideShare = 0.02;

// The plan being made expects the acting user to see that share of a table's rows.
void note(PlannerInfo* root, View& view, double share, double rows);

// The plan being made lasts only until the transaction ends.
void keep_briefly(PlannerInfo* root);

void on_act_as();

// An index scan has been given that many of the acting user's scopes.
void on_list(std::size_t scopes);

void init();

}  // namespace kept_plans
}  // namespace tenure
