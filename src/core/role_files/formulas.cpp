#include "core/role_files/formulas.hpp"

#include <algorithm>

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

// Copies `cell`, letting `change` edit each piece that could be a formula.
template <class Change>
std::string rewrite(std::string_view cell, Change change) {
  std::string result;
  while (!cell.empty()) {
    const std::size_t last = std::min(cell.find_first_of(";\t\n\r"), cell.size() - 1);
    std::string_view piece = cell.substr(0, last + 1);
    cell.remove_prefix(piece.size());
    const std::size_t start = piece.find_first_not_of("' \"");
    if (start != std::string_view::npos &&
        std::string_view("=+-@").find(piece[start]) != std::string_view::npos) {
      change(piece, result);
    }
    result += piece;
  }
  return result;
}

}  // namespace

std::string guard_formulas(std::string_view cell) {
  return rewrite(cell, [](std::string_view /*piece*/, std::string& result) { result += '\''; });
}

std::string unguard_formulas(std::string_view cell) {
  return rewrite(cell, [](std::string_view& piece, std::string& /*result*/) {
    if (piece.starts_with('\'')) piece.remove_prefix(1);
  });
}

}  // namespace tenure::role_files
