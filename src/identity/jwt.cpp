#include <cstring>

#include "identity/jwt.hpp"
#include "pg/guard.hpp"

extern "C" {
#include "common/jsonapi.h"
#include "mb/pg_wchar.h"
}

namespace tenure {
namespace {

struct Search {
  JsonLexContext* lexer = nullptr;
  bool at_subject = false;
  int subjects = 0;
  const char* subject = nullptr;
};

#if PG_VERSION_NUM >= 160000
JsonParseErrorType go_on() { return JSON_SUCCESS; }
#else
void go_on() {}
#endif

// NOLINTNEXTLINE(readability-non-const-parameter): the parser's signature
auto on_field(void* state, char* name, bool /*is_null*/) {
  auto& search = *static_cast<Search*>(state);
  search.at_subject = search.lexer->lex_level == 1 && std::strcmp(name, "sub") == 0;
  if (search.at_subject) ++search.subjects;
  return go_on();
}

// NOLINTNEXTLINE(readability-non-const-parameter): the parser's signature
auto on_scalar(void* state, char* token, JsonTokenType type) {
  auto& search = *static_cast<Search*>(state);
  if (search.at_subject && search.lexer->lex_level == 1 && type == JSON_TOKEN_STRING) {
    search.subject = token;
  }
  return go_on();
}

}  // namespace

std::string subject_of(const std::string& claims) {
  return pg::guard([&] {
    Search search;
    char* text = const_cast<char*>(claims.c_str());
    const int length = static_cast<int>(claims.size());
#if PG_VERSION_NUM >= 170000
    search.lexer = makeJsonLexContextCstringLen(nullptr, text, length, GetDatabaseEncoding(), true);
#else
    search.lexer = makeJsonLexContextCstringLen(text, length, GetDatabaseEncoding(), true);
#endif
    JsonSemAction actions{};
    actions.semstate = &search;
    actions.object_field_start = on_field;
    actions.scalar = on_scalar;
    const bool found = pg_parse_json(search.lexer, &actions) == JSON_SUCCESS &&
                       search.subjects == 1 && search.subject != nullptr;
    return found ? search.subject : "";
  });
}

}  // namespace tenure
