// has_permission and its relatives: the path that runs once a row.
#include <algorithm>

#include "binding/new_scopes.hpp"
#include "cache/passed_keys.hpp"
#include "cache/query.hpp"
#include "core/names.hpp"
#include "pg/lookahead.hpp"
#include "pg/values.hpp"

namespace tenure {
namespace {

// What one call site keeps from row to row.
class Checker {
 public:
  // As ask_for, without reading the name again if the plan has it as a constant.
  [[gnu::always_inline]] void ask_for_argument(View& view, FunctionCallInfo fcinfo, int position) {
    const Datum name = PG_GETARG_DATUM(position);
    if (name == constant_name_ && version_ == view.version()) [[likely]]
      return;
    constant_name_ = 0;
    ask_for(view, pg::to_bytes(name));
    if (pg::is_constant_argument(fcinfo, position)) constant_name_ = name;
  }

  // Raises if the name is not registered.
  void ask_for(View& view, std::string_view permission) {
    if (version_ == view.version() && permission_->name == permission) [[likely]]
      return;
    enforce_cache_size();
    version_ = {};
    subject_.id = {};
    subject_.flags = {};
    question_ = 0;
    view_ = &view;
    permission_ = &view.store().catalog().permission(permission);
    version_ = view.version();
  }

  [[gnu::always_inline]] bool allows(Asker asker, Uuid scope) {
    Store& store = view_->store();
    if (is_past_limit(*view_, asker.user, *permission_, scope)) [[unlikely]]
      return false;
    if (asker.is_system) return store.has_scope(scope);
    if (asker.user != subject_.id || (asker.is_anonymous && !subject_.flags.is_active)) {
      store.prefetch_scope(scope);
      question_ = 0;
      // Should loading fail, the next row must not find half a subject.
      const View::Version version = std::exchange(version_, {});
      subject_.load(store, asker, view_->now());
      version_ = version;
      return decide(scope);
    }
    if (subject_.flags.is_staff) return decide(scope);
    if (question_ == 0) question_ = store.new_question();
    return store.answer(question_, scope, [&] { return decide(scope); });
  }

  [[gnu::always_inline]] void look_ahead(FunctionCallInfo fcinfo, const Form& form, Asker asker) {
    Store& store = view_->store();
    if (form.user >= 0) {
      users_.follow(
          fcinfo->args[form.user], [&](Uuid id) { store.prefetch_user(id); },
          [&](Uuid id) { store.prefetch_grants_of(id); });
    }
    const NullableDatum scope = fcinfo->args[form.target];
    if (asker.is_system || subject_.flags.is_staff) {
      scopes_.follow(
          scope, [&](Uuid id) { store.prefetch_has_scope(id); }, [](Uuid /*id*/) {});
    } else {
      scopes_.follow(
          scope, [&](Uuid id) { store.prefetch_scope(id); },
          [&](Uuid id) { store.prefetch_parent_of(id, question_); });
    }
  }

  PassedKeys& passed_keys() { return passed_keys_; }

 private:
  [[gnu::always_inline]] bool decide(Uuid scope) {
    return is_allowed(view_->store(), subject_, {.permission = *permission_}, scope);
  }

  View::Version version_;
  View* view_ = nullptr;
  const Permission* permission_ = nullptr;
  Datum constant_name_ = 0;
  Subject subject_;
  // For this version, permission and subject, once a second row has had them; else 0.
  std::uint64_t question_ = 0;
  pg::Lookahead users_;
  pg::Lookahead scopes_;
  PassedKeys passed_keys_;
};

[[gnu::always_inline]] inline Asker asker_of(View& view, FunctionCallInfo fcinfo,
                                             const Form& form) {
  if (form.user < 0) return view.identity().asker;
  const Uuid user = pg::uuid_argument(fcinfo, form.user);
  view.require_may_ask_about(user);
  return {user};
}

// A check that has failed may be about a scope that the running statement has created.
template <class FindScope>
[[gnu::noinline]] bool allows_if_new(View& view, Asker asker, Datum permission,
                                     FindScope find_scope) {
  if (view.store().has_scope(find_scope(view.store()))) return false;
  return new_scopes::check(find_scope, [&](View& later, Uuid scope) {
    Checker checker;
    checker.ask_for(later, pg::to_bytes(permission));
    return checker.allows(asker, scope);
  });
}

// `find_scope` turns the target into a scope.
template <class FindScope>
[[gnu::always_inline]] inline bool check(FunctionCallInfo fcinfo, const Form& form,
                                         FindScope find_scope) {
  View& view = statement_view();
  const std::uint64_t misses = view.store().counts().misses;
  const Asker asker = asker_of(view, fcinfo, form);
  if (PG_ARGISNULL(form.permission)) return false;
  auto& checker = pg::call_site<Checker>(fcinfo);
  checker.ask_for_argument(view, fcinfo, form.permission);
  if (!form.is_keyed) checker.look_ahead(fcinfo, form, asker);
  const bool allowed = checker.allows(asker, find_scope(view.store())) ||
                       (new_scopes::may_exist() &&
                        allows_if_new(view, asker, PG_GETARG_DATUM(form.permission), find_scope));
  if (view.store().counts().misses != misses) [[unlikely]]
    enforce_cache_size();
  return allowed;
}

[[gnu::always_inline]] inline bool check_scope(FunctionCallInfo fcinfo, const Form& form) {
  // A statement's first check has the cache to bring up to date, and memory can answer meanwhile.
  if (fcinfo->flinfo->fn_extra == nullptr) [[unlikely]] {
    const Store& store = last_view().store();
    if (form.user >= 0) store.prefetch_user(pg::uuid_argument(fcinfo, form.user));
    store.prefetch_scope(pg::uuid_argument(fcinfo, form.target));
  }
  return check(fcinfo, form,
               [&](Store& /*store*/) { return pg::uuid_argument(fcinfo, form.target); });
}

template <class ReadKey>
Datum check_key(FunctionCallInfo fcinfo, ReadKey read_key) {
  const Form& form = PG_NARGS() == form::kOwnKey.arity ? form::kOwnKey : form::kUsersKey;
  return BoolGetDatum(check(fcinfo, form, [&](Store& store) {
    if (PG_ARGISNULL(form.type)) return Uuid{};
    const std::string_view type = pg::to_bytes(PG_GETARG_DATUM(form.type));
    store.catalog().defined_type(type);
    if (PG_ARGISNULL(form.target)) return Uuid{};
    return store.scope_by_key(type, read_key(PG_GETARG_DATUM(form.target)));
  }));
}

template <class Number>
Datum check_number(FunctionCallInfo fcinfo) {
  const auto number_in = [](Datum key) -> std::int64_t {
    return sizeof(Number) == sizeof(int64) ? DatumGetInt64(key) : static_cast<Number>(key);
  };
  const auto look_up = [=] {
    return check_key(fcinfo, [=](Datum key) { return key_from_number(number_in(key)); });
  };
  if (PG_NARGS() != form::kOwnKey.arity || PG_ARGISNULL(form::kOwnKey.target)) return look_up();

  const std::int64_t key = number_in(PG_GETARG_DATUM(form::kOwnKey.target));
  PassedKeys& passed = pg::call_site<Checker>(fcinfo).passed_keys();
  if (passed.contains(fcinfo, key)) return BoolGetDatum(true);
  const Datum answer = look_up();
  // A new scope may yet be withdrawn.
  if (DatumGetBool(answer) && !new_scopes::may_exist()) passed.add(key);
  return answer;
}

// How many of an array's permissions the user has, and how many it lists.
std::pair<std::size_t, std::size_t> count_held(FunctionCallInfo fcinfo) {
  return with(statement_view(), [&](View& view) -> std::pair<std::size_t, std::size_t> {
    const Asker asker = asker_of(view, fcinfo, form::kUsers);
    if (PG_ARGISNULL(1)) return {};
    const std::vector<pg::Nullable> names = pg::elements_of(PG_GETARG_DATUM(1));
    Checker checker;
    const auto is_held = [&](const pg::Nullable& name) {
      pg::check_for_interrupts();
      if (!name) return false;
      checker.ask_for(view, pg::to_bytes(*name));
      const Uuid scope = pg::uuid_argument(fcinfo, 2);
      return checker.allows(asker, scope) ||
             (new_scopes::may_exist() &&
              allows_if_new(view, asker, *name, [scope](Store& /*store*/) { return scope; }));
    };
    return {std::ranges::count_if(names, is_held), names.size()};
  });
}

}  // namespace

TENURE_FUNCTION(has_own_permission) { return BoolGetDatum(check_scope(fcinfo, form::kOwn)); }

TENURE_FUNCTION(has_permission) { return BoolGetDatum(check_scope(fcinfo, form::kUsers)); }

TENURE_FUNCTION(require_permission) {
  const Form& form = PG_NARGS() == form::kOwn.arity ? form::kOwn : form::kUsers;
  if (check_scope(fcinfo, form)) PG_RETURN_VOID();
  if (PG_ARGISNULL(form.permission) || PG_ARGISNULL(form.target)) {
    throw Error(sqlstate::kNotAllowed, "permission denied: the permission or the scope is null");
  }
  throw Error(sqlstate::kNotAllowed,
              "permission denied: " + std::string(pg::to_bytes(PG_GETARG_DATUM(form.permission))) +
                  " is needed on scope " +
                  in_quotes(to_string(pg::uuid_argument(fcinfo, form.target))));
}

TENURE_FUNCTION(has_any_permission) { return BoolGetDatum(count_held(fcinfo).first > 0); }

TENURE_FUNCTION(has_all_permissions) {
  const auto [held, listed] = count_held(fcinfo);
  return BoolGetDatum(held > 0 && held == listed);
}

TENURE_FUNCTION(has_permission_on_text) { return check_key(fcinfo, pg::to_bytes); }

TENURE_FUNCTION(has_permission_on_int8) { return check_number<int64>(fcinfo); }

TENURE_FUNCTION(has_permission_on_int4) { return check_number<int32>(fcinfo); }

TENURE_FUNCTION(has_permission_on_int2) { return check_number<int16>(fcinfo); }

}  // namespace tenure
