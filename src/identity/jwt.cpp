#include <cstring>
#include <string>
#include <utility>

#include "identity/jwt.hpp"
#include "pg/guard.hpp"

extern "C" {
#include "common/jsonapi.h"
#include "mb/pg_wchar.h"
#include "utils/guc.h"
}

namespace tenure::jwt {
namespace {

// PostgREST sets all claims as one JSON object; PostGraphile sets each by itself.
constexpr const char* kAllClaims = "request.jwt.claims";
constexpr const char* kSubjectAlone = "jwt.claims.sub";

std::string seen_claims;
std::string seen_subject;

struct Search {
  const char* name = nullptr;
  JsonLexContext* lexer = nullptr;
  bool at_claim = false;
  int count = 0;
  const char* value = "";
  JsonTokenType type = JSON_TOKEN_NULL;
};

#if PG_VERSION_NUM >= 160000
JsonParseErrorType go_on() { return JSON_SUCCESS; }
#else
void go_on() {}
#endif

// NOLINTNEXTLINE(readability-non-const-parameter): the parser's signature
auto on_field(void* state, char* name, bool /*is_null*/) {
  auto& search = *static_cast<Search*>(state);
  search.at_claim = search.lexer->lex_level == 1 && std::strcmp(name, search.name) == 0;
  if (search.at_claim) ++search.count;
  return go_on();
}

// NOLINTNEXTLINE(readability-non-const-parameter): the parser's signature
auto on_scalar(void* state, char* token, JsonTokenType type) {
  auto& search = *static_cast<Search*>(state);
  if (search.at_claim && search.lexer->lex_level == 1) {
    // From version 18 on, the parser may free the token.
    search.value = token == nullptr ? "" : pstrdup(token);
    search.type = type;
  }
  return go_on();
}

const char* setting(const char* name) {
  // Does not raise: the setting may be missing, and privileges are not checked.
  const char* value = GetConfigOption(name, true, false);
  return value == nullptr ? "" : value;
}

// A scalar at the top of the object. One that is missing or repeated reads as null.
Search find_claim(const char* claims, const char* name) {
  return pg::guard([&] {
    Search search{name};
    char* text = const_cast<char*>(claims);
    const int length = static_cast<int>(std::strlen(claims));
#if PG_VERSION_NUM >= 170000
    search.lexer = makeJsonLexContextCstringLen(nullptr, text, length, GetDatabaseEncoding(), true);
#else
    search.lexer = makeJsonLexContextCstringLen(text, length, GetDatabaseEncoding(), true);
#endif
    JsonSemAction actions{};
    actions.semstate = &search;
    actions.object_field_start = on_field;
    actions.scalar = on_scalar;
    const bool is_valid = pg_parse_json(search.lexer, &actions) == JSON_SUCCESS;
    return is_valid && search.count == 1 ? search : Search{};
  });
}

}  // namespace

bool has_changed() {
  const char* claims = setting(kAllClaims);
  return seen_claims != claims || (*claims == '\0' && seen_subject != setting(kSubjectAlone));
}

const std::string& subject() {
  if (!has_changed()) return seen_subject;
  std::string claims = setting(kAllClaims);
  if (claims.empty()) {
    seen_subject = setting(kSubjectAlone);
  } else {
    const Search found = find_claim(claims.c_str(), "sub");
    const bool is_usable = found.type == JSON_TOKEN_STRING || found.type == JSON_TOKEN_NUMBER;
    seen_subject = is_usable ? found.value : "";
  }
  seen_claims = std::move(claims);
  return seen_subject;
}

std::string verified_email() {
  const char* claims = setting(kAllClaims);
  const auto claim = [claims](const std::string& name) -> std::string {
    return *claims == '\0' ? setting(("jwt.claims." + name).c_str())
                           : find_claim(claims, name.c_str()).value;
  };
  return claim("email_verified") == "true" ? claim("email") : "";
}

}  // namespace tenure::jwt
