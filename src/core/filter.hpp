// A set of scopes that can be both tested and listed. The list is made by testing every scope that
// might be in it, so the two cannot disagree.
#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/paths.hpp"
#include "core/verdict.hpp"

namespace tenure {

// Valid until its Store evicts something, other than in list().
class Filter {
 public:
  static constexpr std::size_t kWhole = std::numeric_limits<std::size_t>::max();

  // `type` is kNone for scopes of any type.
  Filter(Store& store, Asker asker, Instant now, ScopeType type);
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;
  virtual ~Filter() = default;

  // Leaves only the scopes that pass, all of which lie at or below `top` unless that is nil.
  void narrow(std::function<bool(const Chain&)> passes, Uuid top) {
    passes_ = std::move(passes);
    top_ = top;
  }
  [[nodiscard]] bool is_narrowed() const { return static_cast<bool>(passes_); }

  bool contains(Uuid scope);
  // Whether it holds every scope of its type, before any narrowing.
  [[nodiscard]] virtual bool is_total() const;
  // A scope for which this is false is not even in a total set.
  virtual bool applies_to(Uuid /*scope*/) { return true; }
  // Each scope once, in no order; nothing if that takes looking at more than `effort` scopes.
  std::optional<std::vector<Uuid>> list(std::size_t effort = kWhole);
  // Whether that list, for lack of effort, took a sample of the public grants for all of them.
  [[nodiscard]] bool is_guess() const { return is_guess_; }
  // Until when it stays the same while its Store forgets nothing. No value if it also rests on what
  // the Store does not keep.
  [[nodiscard]] virtual std::optional<Instant> steady_until() const { return std::nullopt; }

 protected:
  // What might be in the set: these scopes, and those trees.
  struct Candidates {
    std::vector<Uuid> scopes;
    std::vector<Uuid> trees;
    bool through_offerings = false;
  };

  // These are asked only about an active user for whom the set is not total.
  virtual bool admits(const Chain& chain) = 0;
  // Nothing if there are more than `effort`.
  virtual std::optional<Candidates> candidates(std::size_t effort) = 0;

  // Adds the scopes of the live public grants whose role may allow one of the permissions. False if
  // there seem to be more than `effort`.
  bool add_public(std::vector<Uuid>& scopes, std::span<const Permission* const> permissions,
                  std::size_t effort);
  // When the first of those lapses.
  [[nodiscard]] Instant public_until() const { return public_until_; }

  Store& store() { return store_; }
  [[nodiscard]] const Subject& subject() const { return subject_; }
  [[nodiscard]] ScopeType type() const { return type_; }

 private:
  std::vector<Uuid> list_all();
  void stay_within_budget();

  Store& store_;
  Subject subject_;
  Asker asker_;
  Instant public_until_ = kForever;
  ScopeType type_;
  std::uint64_t misses_seen_;
  std::function<bool(const Chain&)> passes_;
  Uuid top_;
  bool is_guess_ = false;
};

// The scopes on which has_permission is true.
class Permitted : public Filter {
 public:
  Permitted(Store& store, Asker asker, Instant now, ScopeType type, const Permission& permission)
      : Filter(store, asker, now, type), permission_(permission) {}

  [[nodiscard]] std::optional<Instant> steady_until() const override;

 protected:
  bool admits(const Chain& chain) override;
  std::optional<Candidates> candidates(std::size_t effort) override;
  [[nodiscard]] const Permission& permission() const { return permission_; }

 private:
  const Permission& permission_;
};

// The scopes on which has_permission_via is true.
class PermittedVia : public Permitted {
 public:
  PermittedVia(Store& store, Asker asker, Instant now, const Permission& permission,
               std::vector<Path> paths)
      : Permitted(store, asker, now, ScopeType::kNone, permission), paths_(std::move(paths)) {}

  // Whether any path leads somewhere from the scope.
  bool applies_to(Uuid scope) override;

 protected:
  bool admits(const Chain& chain) override;
  std::optional<Candidates> candidates(std::size_t effort) override;

 private:
  std::vector<Path> paths_;
  std::vector<Uuid> reached_;  // by the last applies_to
};

}  // namespace tenure
