// The tables before a change and after it. Both show the same work of other transactions.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "cache/view.hpp"
#include "guard/change.hpp"

namespace tenure::guard {

// Someone whom a change may concern, or a grant that stands for all who have or are offered it.
struct Stake {
  enum class Of : std::uint8_t {
    kUser,
    kAccount,
    kGrant,          // its id is the scope whose members hold it, if any
    kOffer,          // its id is its author
    kOwnOffer,       // in a list of them, its id is its project role, if any
    kNarrowedOffer,  // its id is its project role
    kHome,           // of a role, where it is defined or available
    kHeldHome,       // and somebody holds the role
  };

  Of of = Of::kUser;
  Uuid id;
  Grant grant;
};

// Calls a private SQL function that returns stakes, under the view's snapshot.
std::vector<Stake> ask(View& view, const char* function, Uuid key, Uuid other = {});

class States {
 public:
  using TakeSnapshot = Snapshot (*)();

  States(const Change& change, TakeSnapshot take)
      : first_command_(change.first_command), take_(take) {}

  View& before();
  View& after();
  // After a wait. Returns whether anything has been committed meanwhile.
  bool catch_up();
  // Keeps both within the cache's size. Outdates every Subject and Permission.
  void make_room();

  // As messages name a scope, to a caller who sees what they saw before.
  std::string describe(Uuid scope);

 private:
  struct Both {
    View before;
    View after;
  };

  Both& both();

  std::uint32_t first_command_;
  TakeSnapshot take_;
  std::unique_ptr<Both> both_;
};

}  // namespace tenure::guard
