// The private tables as the evaluator's source of facts.
#pragma once

#include "core/facts.hpp"
#include "pg/reader.hpp"

namespace tenure::pg {

class Tables : public Source {
 public:
  // Must be set before each use: a snapshot's address outlives no statement.
  Snapshot snapshot = nullptr;

  void scope(Uuid id, const ScopeVisitor& visit) override;
  void scope_by_key(std::string_view type, std::string_view key,
                    const ScopeVisitor& visit) override;
  void children(Uuid parent, const ScopeVisitor& visit) override;
  void resources_of(Uuid offering, const ScopeVisitor& visit) override;
  void shared_offerings(const ScopeVisitor& visit) override;
  void all_scopes(const ScopeVisitor& visit) override;
  void all_scope_ids(const std::function<void(Uuid)>& visit) override;
  bool is_scope_type(std::string_view name) override;
  std::size_t scope_count() override;

  UserFlags user(Uuid id) override;
  std::vector<Grant> grants(Uuid holder, bool is_account) override;
  void all_users(const UserVisitor& visit) override;
  std::vector<Uuid> invited_to(Uuid user, std::span<const Uuid> accounts, Instant now) override;
  std::vector<Uuid> accounts_on(Uuid scope, Instant now) override;
  std::size_t user_count() override;
  std::size_t grant_count() override;

  std::vector<Share> shares(ShareKind kind, Uuid key, std::size_t most) override;
  std::optional<bool> allows_public(Uuid customer) override;
  Activity activity(Uuid scope) override;

  std::vector<Rule> rules(Uuid role) override;
  std::vector<Uuid> included_roles(Uuid role) override;
  std::optional<PermissionFacts> permission(std::string_view name) override;
  std::vector<PermissionFacts> all_permissions() override;

  void keep_alive() override { check_for_interrupts(); }

  // These return nil if there is none.
  [[nodiscard]] Uuid scope_at(std::string_view path) const;
  [[nodiscard]] Uuid user_named(std::string_view username) const;
  [[nodiscard]] Uuid user_of_login(Oid db_role) const;

  [[nodiscard]] bool is_offering_role(Uuid role) const;
  // Directly or through others.
  [[nodiscard]] std::vector<Uuid> roles_including(Uuid role) const;
};

}  // namespace tenure::pg
