#include <yaml.h>

#include <algorithm>
#include <array>
#include <new>

#include "core/role_files/yaml.hpp"

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

// Whether every YAML reader takes this for text when it has no quotes. libyaml adds them itself
// where the syntax needs it.
bool can_be_bare(std::string_view text) {
  constexpr std::array<std::string_view, 9> kWords{"null", "true", "false", "yes", "no",
                                                   "on",   "off",  "y",     "n"};
  const std::string word = keyword(text);
  return !word.empty() && word[0] >= 'a' && word[0] <= 'z' &&
         std::find(kWords.begin(), kWords.end(), word) == kWords.end() &&
         text.find('\n') == std::string_view::npos &&
         text.find("\u0085") == std::string_view::npos &&
         text.find("\u2028") == std::string_view::npos &&
         text.find("\u2029") == std::string_view::npos;
}

class Emitter {
 public:
  Emitter() {
    if (yaml_emitter_initialize(&emitter_) == 0) throw std::bad_alloc();
    yaml_emitter_set_output(&emitter_, append, &text_);
    yaml_emitter_set_unicode(&emitter_, 1);
    yaml_emitter_set_width(&emitter_, -1);
  }
  Emitter(const Emitter&) = delete;
  Emitter& operator=(const Emitter&) = delete;
  ~Emitter() { yaml_emitter_delete(&emitter_); }

  template <class Body>
  std::string document(const Body& body) {
    emit(yaml_stream_start_event_initialize(&event_, YAML_UTF8_ENCODING));
    emit(yaml_document_start_event_initialize(&event_, nullptr, nullptr, nullptr, 1));
    body();
    emit(yaml_document_end_event_initialize(&event_, 1));
    emit(yaml_stream_end_event_initialize(&event_));
    return std::move(text_);
  }

  template <class Body>
  void list(const Body& body) {
    emit(yaml_sequence_start_event_initialize(&event_, nullptr, nullptr, 1,
                                              YAML_BLOCK_SEQUENCE_STYLE));
    body();
    emit(yaml_sequence_end_event_initialize(&event_));
  }

  template <class Body>
  void map(const Body& body) {
    emit(yaml_mapping_start_event_initialize(&event_, nullptr, nullptr, 1,
                                             YAML_BLOCK_MAPPING_STYLE));
    body();
    emit(yaml_mapping_end_event_initialize(&event_));
  }

  void word(const std::string& text) { scalar(text, YAML_PLAIN_SCALAR_STYLE); }

  void text(const std::string& text) {
    scalar(text, can_be_bare(text) ? YAML_PLAIN_SCALAR_STYLE : YAML_DOUBLE_QUOTED_SCALAR_STYLE);
  }

  void field(const char* key, const std::string& value) {
    word(key);
    text(value);
  }

 private:
  static int append(void* text, unsigned char* bytes, std::size_t size) noexcept {
    try {
      static_cast<std::string*>(text)->append(bytes, bytes + size);
      return 1;
    } catch (...) {
      return 0;
    }
  }

  void scalar(const std::string& text, yaml_scalar_style_t style) {
    emit(yaml_scalar_event_initialize(&event_, nullptr, nullptr,
                                      reinterpret_cast<const yaml_char_t*>(text.c_str()),
                                      static_cast<int>(text.size()), 1, 1, style));
  }

  // The text is valid UTF-8 and the events are in order, so only memory can fail.
  void emit(int is_initialized) {
    if (is_initialized == 0 || yaml_emitter_emit(&emitter_, &event_) == 0) throw std::bad_alloc();
  }

  yaml_emitter_t emitter_{};
  yaml_event_t event_{};
  std::string text_;
};

bool is_plain_permission(const Rule& rule) {
  return rule.effect == "allow" && rule.description.empty() &&
         rule.pattern.find('*') == std::string::npos;
}

void write_rule(Emitter& out, const Rule& rule) {
  out.map([&] {
    out.field("pattern", rule.pattern);
    out.field("effect", rule.effect);
    if (!rule.description.empty()) out.field("description", rule.description);
  });
}

void write_names(Emitter& out, const char* key,
                 const std::optional<std::vector<std::string>>& names) {
  if (!names || names->empty()) return;
  out.word(key);
  out.list([&] {
    for (const std::string& name : *names) out.text(name);
  });
}

void write_role(Emitter& out, const Role& role) {
  out.field("role", role.name);
  if (role.description) out.field("description", *role.description);
  if (!role.scope_type.empty()) out.field("scope", role.scope_type);
  write_names(out, "other_scopes", role.other_types);
  if (role.is_active) {
    out.word("is_active");
    out.word(*role.is_active ? "true" : "false");
  }
  write_names(out, "includes", role.includes);
  const bool is_plain = std::all_of(role.rules.begin(), role.rules.end(), is_plain_permission);
  out.word(is_plain ? "permissions" : "rules");
  out.list([&] {
    for (const Rule& rule : role.rules) is_plain ? out.text(rule.pattern) : write_rule(out, rule);
  });
}

}  // namespace

std::string write_yaml(const Role& role) {
  Emitter out;
  return out.document([&] { out.list([&] { out.map([&] { write_role(out, role); }); }); });
}

}  // namespace tenure::role_files
