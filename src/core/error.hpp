// The one exception that the extension's own code throws.
#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <utility>

namespace tenure {

namespace sqlstate {
inline constexpr const char* kNotAllowed = "42501";
inline constexpr const char* kUnknown = "42704";
inline constexpr const char* kDuplicate = "23505";
inline constexpr const char* kRuleBroken = "23514";
inline constexpr const char* kWrongState = "55000";
inline constexpr const char* kMalformed = "22P02";
inline constexpr const char* kMalformedBinary = "22P03";
inline constexpr const char* kInvalidArgument = "22023";
inline constexpr const char* kPastLimit = "54000";
inline constexpr const char* kConcurrentChange = "40001";
inline constexpr const char* kOutOfMemory = "53200";
inline constexpr const char* kInternal = "XX000";
}  // namespace sqlstate

// Becomes an ERROR with the same SQLSTATE and texts, which are in the database's encoding.
class Error : public std::exception {
 public:
  Error(const char* code, std::string message, std::string detail = {}, std::string hint = {})
      : code_(code),
        message_(std::move(message)),
        detail_(std::move(detail)),
        hint_(std::move(hint)) {}

  [[nodiscard]] const char* what() const noexcept override { return message_.c_str(); }
  [[nodiscard]] const char* code() const noexcept { return code_; }
  [[nodiscard]] const std::string& detail() const noexcept { return detail_; }
  [[nodiscard]] const std::string& hint() const noexcept { return hint_; }

 private:
  const char* code_;
  std::string message_;
  std::string detail_;
  std::string hint_;
};

inline std::string in_quotes(std::string_view text) { return '"' + std::string(text) + '"'; }

}  // namespace tenure
