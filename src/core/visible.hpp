// The scopes that the public relations show to a user.
#pragma once

#include <optional>
#include <vector>

#include "core/filter.hpp"

namespace tenure {

class Visible : public Filter {
 public:
  // With `teams`, only the scopes whose members the user may see too.
  Visible(Store& store, Asker asker, Instant now, ScopeType type, bool teams)
      : Filter(store, asker, now, type), teams_(teams) {}

  [[nodiscard]] bool is_total() const override;

 protected:
  bool admits(const Chain& chain) override;
  std::optional<Candidates> candidates(std::size_t effort) override;

 private:
  const Permission* list_permission(const Chain& chain);
  [[nodiscard]] bool has_grant_on(const Chain& chain) const;
  const std::vector<Uuid>& invitations();
  const std::vector<Uuid>& around_projects();

  bool teams_;
  std::vector<std::optional<const Permission*>> list_permissions_;  // by type
  std::optional<std::vector<Uuid>> invitations_;                    // sorted
  std::optional<std::vector<Uuid>> around_projects_;                // sorted
};

}  // namespace tenure
