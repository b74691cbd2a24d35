// A Source in memory, for testing and timing the evaluator without a server.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/facts.hpp"

namespace tenure {

constexpr Uuid id(std::uint64_t number) { return {0, number}; }

class MemorySource : public Source {
 public:
  void add_scope(Uuid scope, const char* type, Uuid parent = {}, Uuid link = {}) {
    scopes[scope] = {
        .id = scope, .parent = parent, .link = link, .creator = {}, .type = type, .key = {}};
    below_[parent].push_back(scope);
    offered_[link].push_back(scope);
  }

  void add_user(Uuid user) { users[user] = {.exists = true, .is_active = true}; }

  void grant(Uuid holder, Uuid scope, Uuid role, Instant until = kForever) {
    ties[holder].push_back({scope, role, until});
    if (scopes.at(scope).type == "account")
      ties[holder].push_back({scope, role, until, Tie::kMembership});
  }

  void scope(Uuid id, const ScopeVisitor& visit) override {
    ++reads;
    if (const auto found = scopes.find(id); found != scopes.end()) visit(found->second);
  }
  void scope_by_key(std::string_view type, std::string_view key,
                    const ScopeVisitor& visit) override {
    for (const auto& [id, facts] : scopes) {
      if (facts.type == type && facts.key == key) visit(facts);
    }
  }
  void children(Uuid parent, const ScopeVisitor& visit) override {
    for (const Uuid child : below_[parent]) visit(scopes.at(child));
  }
  void resources_of(Uuid offering, const ScopeVisitor& visit) override {
    for (const Uuid resource : offered_[offering]) visit(scopes.at(resource));
  }
  void shared_offerings(const ScopeVisitor& visit) override {
    for (const auto& [id, facts] : scopes) {
      if (facts.is_shared) visit(facts);
    }
  }
  void all_scopes(const ScopeVisitor& visit) override {
    ++scans;
    for (const auto& [id, facts] : scopes) visit(facts);
  }
  void all_scope_ids(const std::function<void(Uuid)>& visit) override {
    all_scopes([&](const ScopeFacts& facts) { visit(facts.id); });
  }
  bool is_scope_type(std::string_view name) override {
    return name == "customer" || name == "project" || name == "resource" || name == "offering";
  }

  UserFlags user(Uuid id) override {
    ++reads;
    return users.contains(id) ? users.at(id) : UserFlags{};
  }
  std::vector<Grant> grants(Uuid holder, bool /*is_account*/) override { return ties[holder]; }
  void all_users(const UserVisitor& visit) override {
    ++scans;
    for (const auto& [id, flags] : users) {
      std::vector<Grant> held = ties[id];
      visit(id, flags, held);
    }
  }
  std::vector<Uuid> invited_to(Uuid user, std::span<const Uuid> /*accounts*/,
                               Instant /*now*/) override {
    return invitations[user];
  }
  std::vector<Uuid> accounts_on(Uuid /*scope*/, Instant /*now*/) override { return {}; }

  std::vector<Share> shares(ShareKind kind, Uuid key, std::size_t most) override {
    std::vector<Share> found;
    for (const auto& [under, share] : shared[kind]) {
      if ((!key || under == key) && found.size() <= most) found.push_back(share);
    }
    shares_read += found.size() + 1;
    return found;
  }
  std::optional<bool> allows_public(Uuid /*customer*/) override { return std::nullopt; }
  Activity activity(Uuid scope) override { return activities[scope]; }

  std::vector<Rule> rules(Uuid role) override { return roles[role]; }
  std::vector<Uuid> included_roles(Uuid role) override { return inclusions[role]; }
  std::optional<PermissionFacts> permission(std::string_view name) override {
    for (const PermissionFacts& facts : permissions) {
      if (facts.name == name) return facts;
    }
    return std::nullopt;
  }
  std::vector<PermissionFacts> all_permissions() override { return permissions; }

  std::size_t scope_count() override { return scopes.size(); }
  std::size_t user_count() override { return users.size(); }
  std::size_t grant_count() override { return ties.size(); }
  void keep_alive() override {}

  std::map<Uuid, ScopeFacts> scopes;
  std::map<Uuid, UserFlags> users;
  std::map<Uuid, std::vector<Grant>> ties;
  std::map<Uuid, std::vector<Uuid>> invitations;
  std::map<Uuid, std::vector<Rule>> roles;
  std::vector<PermissionFacts> permissions;
  std::map<ShareKind, std::multimap<Uuid, Share>> shared;
  std::map<Uuid, Activity> activities;
  std::map<Uuid, std::vector<Uuid>> inclusions;
  std::size_t shares_read = 0;
  int reads = 0;
  int scans = 0;

 private:
  std::map<Uuid, std::vector<Uuid>> below_;
  std::map<Uuid, std::vector<Uuid>> offered_;
};

}  // namespace tenure
