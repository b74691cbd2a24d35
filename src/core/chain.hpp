// A scope and its ancestors, nearest first.
#pragma once

#include <algorithm>
#include <array>
#include <iterator>
#include <memory>
#include <vector>

#include "core/store.hpp"

namespace tenure {

struct Link {
  Uuid id;
  ScopeNode node;
};

class Chain {
 public:
  // Empty for an unknown scope. The bound on depth also ends a cycle in damaged data.
  Chain(Store& store, Uuid scope) {
    while (scope && size_ < kDeepestTree) {
      const ScopeNode node = store.scope(scope);
      if (!node) break;
      std::construct_at(&links_[size_++], Link{scope, node});
      scope = node.parent;
    }
  }

  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] const Link* begin() const { return links_.data(); }
  [[nodiscard]] const Link* end() const { return links_.data() + size_; }

  // The first of that type at or above `from`, which is the start if not given.
  [[nodiscard]] const Link* nearest(ScopeType type, const Link* from = nullptr) const {
    for (const Link* link = from == nullptr ? begin() : from; link != end(); ++link) {
      if (link->node.type == type) return link;
    }
    return nullptr;
  }

 private:
  std::size_t size_ = 0;
  // In a union so that it starts uninitialized: clearing it would cost more than a check does.
  union {
    std::array<Link, kDeepestTree> links_;
  };
};

// A scope and all below it, parents first. Evicts as it goes.
inline std::vector<Uuid> subtree_of(Store& store, Uuid top) {
  std::vector<Uuid> ids;
  if (store.scope(top)) ids.push_back(top);
  for (std::size_t next = 0; next < ids.size(); ++next) {
    store.source().keep_alive();
    store.make_room();
    const std::vector<Uuid>& children = store.children(ids[next]);
    // Only damaged data can lead back to the top.
    std::ranges::remove_copy(children, std::back_inserter(ids), top);
  }
  return ids;
}

// The offering of the resource at or above the chain's start, or nil.
inline Uuid offering_of(const Chain& chain) {
  const Link* resource = chain.nearest(ScopeType::kResource);
  return resource == nullptr ? Uuid{} : resource->node.link;
}

}  // namespace tenure
