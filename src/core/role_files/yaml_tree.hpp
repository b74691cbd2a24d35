// YAML as a tree, read with libyaml. Its depth, and its size with every alias written out, are
// bounded, so that whoever walks it needs no limits of their own.
#pragma once

#include <cstdint>
#include <deque>

#include "core/role_files/role.hpp"

namespace tenure::role_files {

struct YamlNode {
  enum class Kind : std::uint8_t { kNull, kText, kList, kMap };

  Kind kind = Kind::kNull;
  std::uint32_t line = 0;
  std::string text;
  std::vector<const YamlNode*> children;  // of a map: key, value, key, value
};

class YamlTree {
 public:
  static constexpr std::size_t kDeepest = 16;
  static constexpr std::size_t kMostNodes = 2000000;

  // Reads decoded text.
  YamlTree(std::string_view text, Poll poll);

  [[nodiscard]] const std::vector<const YamlNode*>& documents() const { return documents_; }

 private:
  class Builder;

  std::deque<YamlNode> nodes_;
  std::vector<const YamlNode*> documents_;
};

}  // namespace tenure::role_files
