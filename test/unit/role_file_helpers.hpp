#pragma once

#include <string>

#include "core/role_files/role.hpp"

namespace tenure::role_files {

inline void no_poll() {}

inline std::string summary(const std::vector<Rule>& rules) {
  std::string text;
  for (const Rule& rule : rules) {
    text += '[' + rule.pattern + ' ' + rule.effect + ' ' + rule.description + ']';
  }
  return text;
}

// What `read` returns, or its SQLSTATE and message.
template <class Read>
std::string outcome(const Read& read) {
  try {
    return read();
  } catch (const Error& error) {
    return std::string(error.code()) + ' ' + error.what();
  }
}

inline std::string repeated(const std::string& text, std::size_t times) {
  std::string result;
  while (times-- > 0) result += text;
  return result;
}

}  // namespace tenure::role_files
