#include "planner/kept_plans.hpp"

#include "planner/nodes.hpp"

extern "C" {
#include "nodes/plannodes.h"
#include "utils/inval.h"
#include "utils/syscache.h"
}

namespace tenure::kept_plans {
namespace {

// Below this every plan is quick enough.
constexpr double kLargeTable = 10'000;
constexpr std::size_t kLongList = 4096;

// The plans of one kind. Each depends on a function that does not exist, known only by its hash,
// and announcing a change to that function makes this backend drop them.
class Plans {
 public:
  explicit constexpr Plans(uint32 hash) : hash_(hash) {}

  void add(PlannerInfo* root) {
    pg::guard([&] {
      auto* item = makeNode(PlanInvalItem);
      item->cacheId = PROCOID;
      item->hashValue = hash_;
      root->glob->invalItems = lappend(root->glob->invalItems, item);
    });
    exist_ = true;
  }

  [[nodiscard]] bool exist() const { return exist_; }

  // Raises no error: the callbacks only set flags.
  void drop() {
    if (std::exchange(exist_, false)) CallSyscacheCallbacks(PROCOID, hash_);
  }

 private:
  uint32 hash_;
  bool exist_ = false;
};

Plans narrow{0x7e4e0001};
Plans wide{0x7e4e0002};
Plans brief{0x7e4e0003};
Asker wide_asker;
bool wide_under_jwt = false;

bool is_wide_asker(const Asker& asker) {
  return asker.user == wide_asker.user && asker.is_system == wide_asker.is_system;
}

void on_transaction_event(XactEvent event, void* /*unused*/) {
  if (event != XACT_EVENT_COMMIT && event != XACT_EVENT_ABORT) return;
  brief.drop();
  // Nothing announces the next transaction's claims before its statements run.
  if (std::exchange(wide_under_jwt, false)) wide.drop();
}

}  // namespace

void note(PlannerInfo* root, View& view, double share, double rows) {
  if (rows < kLargeTable) return;
  if (share < kWideShare) return narrow.add(root);
  const Identity& identity = view.identity();
  wide.add(root);
  wide_asker = identity.asker;
  wide_under_jwt = identity.level == Level::kJwt;
}

void keep_briefly(PlannerInfo* root) { brief.add(root); }

void on_act_as() {
  if (!wide.exist() && !narrow.exist()) return;
  with(statement_view(), [](View& view) {
    const Asker asker = view.identity().asker;
    if (!is_wide_asker(asker)) wide.drop();
    if (asker.is_system || view.store().user(asker.user).flags().is_staff) narrow.drop();
  });
}

void on_list(std::size_t scopes) {
  if (scopes >= kLongList) narrow.drop();
}

void init() { RegisterXactCallback(on_transaction_event, nullptr); }

}  // namespace tenure::kept_plans
