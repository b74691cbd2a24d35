#include <cstring>
#include <new>

#include "pg/guard.hpp"

namespace tenure::pg::detail {
namespace {

// Puts the server's handlers back however the guarded frame is left.
class SavedHandlers {
 public:
  SavedHandlers() = default;
  SavedHandlers(const SavedHandlers&) = delete;
  SavedHandlers& operator=(const SavedHandlers&) = delete;
  ~SavedHandlers() {
    PG_exception_stack = jump_;
    error_context_stack = context_;
  }

 private:
  sigjmp_buf* const jump_ = PG_exception_stack;
  ErrorContextCallback* const context_ = error_context_stack;
};

// A copy that outlives the exception, or `fallback` if the text is empty or memory is short.
const char* keep(std::string_view text, const char* fallback) noexcept {
  constexpr std::size_t kLongest = std::size_t{1} << 24U;
  if (text.empty() || text.size() > kLongest) return fallback;
  void* copy = palloc_extended(text.size() + 1, MCXT_ALLOC_NO_OOM | MCXT_ALLOC_ZERO);
  if (copy == nullptr) return fallback;
  return static_cast<const char*>(std::memcpy(copy, text.data(), text.size()));
}

}  // namespace

void run_guarded(void (*run)(void*), void* closure) {
  const SavedHandlers saved;
  sigjmp_buf here;
  if (sigsetjmp(here, 0) != 0) throw ServerError{};
  PG_exception_stack = &here;
  run(closure);
}

Failure describe_current_exception() noexcept {
  constexpr const char* kUntold = "pg_tenure could not describe an error";
  try {
    throw;
  } catch (const ServerError&) {
    return {};
  } catch (const Error& error) {
    return {error.code(), keep(error.what(), kUntold), keep(error.detail(), nullptr),
            keep(error.hint(), nullptr)};
  } catch (const std::bad_alloc&) {
    return {sqlstate::kOutOfMemory, "out of memory", nullptr, nullptr};
  } catch (const std::exception& error) {
    return {sqlstate::kInternal, keep(error.what(), kUntold), nullptr, nullptr};
  } catch (...) {
    return {sqlstate::kInternal, kUntold, nullptr, nullptr};
  }
}

void raise(const Failure& failure) {
  if (failure.code == nullptr) PG_RE_THROW();
  const char* code = failure.code;
  ereport(ERROR, errcode(MAKE_SQLSTATE(code[0], code[1], code[2], code[3], code[4])),
          errmsg_internal("%s", failure.message),
          failure.detail != nullptr ? errdetail_internal("%s", failure.detail) : 0,
          failure.hint != nullptr ? errhint("%s", failure.hint) : 0);
  pg_unreachable();
}

}  // namespace tenure::pg::detail
