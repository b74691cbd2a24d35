#include "types/limits.hpp"

extern "C" {
#include "common/jsonapi.h"
#include "libpq/pqformat.h"
#include "mb/pg_wchar.h"
#include "utils/jsonb.h"
#include "utils/jsonfuncs.h"
}

namespace tenure {
namespace {

constexpr int kLongestName = 500;
// Keeps the printed form in proportion to the input: 1e100000 is eight characters.
constexpr int kMostDigits = 100;
constexpr int kBinaryVersion = 1;

Error not_an_object() {
  return {sqlstate::kMalformed, "invalid limits: not a JSON object", "",
          R"(Write limits as {"cpu": 4, "ram": 8}.)"};
}

Error not_a_number(std::string_view name, bool is_nested) {
  return Limits::malformed(name, is_nested ? "is nested" : "is not a number");
}

Decimal parse_decimal(const char* text) {
  return Decimal(pg::guard([text] {
    return DirectFunctionCall3(numeric_in, CStringGetDatum(text), ObjectIdGetDatum(InvalidOid),
                               Int32GetDatum(-1));
  }));
}

void require_short(std::string_view name) {
  const int bytes = static_cast<int>(name.size());
  if (bytes > kLongestName &&
      pg::guard([&] { return pg_mbstrlen_with_len(name.data(), bytes); }) > kLongestName) {
    throw Error(sqlstate::kPastLimit, "a component's name cannot be longer than " +
                                          std::to_string(kLongestName) + " characters");
  }
}

Datum from_limits(const Limits& limits) {
  static const std::string kTooLarge = "1e" + std::to_string(kMostDigits);
  const Decimal too_large = parse_decimal(kTooLarge.c_str());
  JsonbParseState* state = nullptr;
  pg::guard([&] { pushJsonbValue(&state, WJB_BEGIN_OBJECT, nullptr); });
  for (const Limits::Entry& entry : limits.entries()) {
    const Decimal amount = entry.amount.trimmed();
    if (!(amount < too_large) || amount.scale() > kMostDigits) {
      throw Error(sqlstate::kPastLimit, "component " + in_quotes(entry.name) + " has more than " +
                                            std::to_string(kMostDigits) +
                                            " digits on one side of the point");
    }
    pg::guard([&, number = amount.datum()] {
      JsonbValue item;
      item.type = jbvString;
      item.val.string.val = const_cast<char*>(entry.name.data());
      item.val.string.len = static_cast<int>(entry.name.size());
      pushJsonbValue(&state, WJB_KEY, &item);
      item.type = jbvNumeric;
      item.val.numeric = DatumGetNumeric(number);
      pushJsonbValue(&state, WJB_VALUE, &item);
    });
  }
  return pg::guard([&] {
    return PointerGetDatum(JsonbValueToJsonb(pushJsonbValue(&state, WJB_END_OBJECT, nullptr)));
  });
}

// Collects components from the server's JSON parser. Going through jsonb would lose repeats.
class Collector {
 public:
  Limits parse(char* text, int length) {
    JsonSemAction actions{};
    actions.semstate = this;
    actions.object_start = callback<&Collector::on_object>;
    actions.array_start = callback<&Collector::on_array>;
    actions.object_field_start = callback<&Collector::on_name>;
    actions.scalar = callback<&Collector::on_scalar>;
    pg::guard([&] {
#if PG_VERSION_NUM >= 170000
      auto* lexer =
          makeJsonLexContextCstringLen(nullptr, text, length, GetDatabaseEncoding(), true);
#else
      auto* lexer = makeJsonLexContextCstringLen(text, length, GetDatabaseEncoding(), true);
#endif
      pg_parse_json_or_ereport(lexer, &actions);
    });
    return Limits(std::move(entries_));
  }

 private:
  using ActionResult = std::invoke_result_t<json_struct_action, void*>;

  template <auto kMethod, class... Arguments>
  static ActionResult callback(void* self, Arguments... arguments) {
    pg::entry([=] { (static_cast<Collector*>(self)->*kMethod)(arguments...); });
#if PG_VERSION_NUM >= 160000
    return JSON_SUCCESS;
#endif
  }

  void on_object() const {
    if (!entries_.empty()) throw not_a_number(entries_.back().name, true);
  }
  void on_array() const {
    on_object();
    throw not_an_object();
  }
  void on_name(const char* name, bool /*is_null*/) {
    if (entries_.size() == kMostComponents) throw too_many_components();
    require_short(name);
    entries_.push_back({name, {}});
  }
  void on_scalar(const char* token, JsonTokenType type) {
    if (entries_.empty()) throw not_an_object();
    if (type != JSON_TOKEN_NUMBER) throw not_a_number(entries_.back().name, false);
    entries_.back().amount = parse_decimal(token);
  }

  std::vector<Limits::Entry> entries_;
};

}  // namespace

Limits to_limits(Datum datum) {
  Jsonb* object = pg::guard([datum] { return DatumGetJsonbP(datum); });
  if (!JB_ROOT_IS_OBJECT(object)) throw not_an_object();
  if (JB_ROOT_COUNT(object) > kMostComponents) throw too_many_components();
  std::vector<Limits::Entry> entries(JB_ROOT_COUNT(object));
  JsonbIterator* iterator = nullptr;
  JsonbValue key;
  JsonbValue value;
  pg::guard([&] {
    iterator = JsonbIteratorInit(&object->root);
    JsonbIteratorNext(&iterator, &key, true);
  });
  for (Limits::Entry& entry : entries) {
    pg::guard([&] {
      JsonbIteratorNext(&iterator, &key, true);
      JsonbIteratorNext(&iterator, &value, true);
    });
    entry.name = {key.val.string.val, static_cast<std::size_t>(key.val.string.len)};
    require_short(entry.name);
    if (value.type != jbvNumeric) throw not_a_number(entry.name, value.type == jbvBinary);
    entry.amount = Decimal(NumericGetDatum(value.val.numeric));
  }
  return Limits(std::move(entries));
}

TENURE_FUNCTION(limits_in) {
  char* text = PG_GETARG_CSTRING(0);
  return from_limits(Collector().parse(text, static_cast<int>(std::strlen(text))));
}

// The binary form is jsonb's: a version byte, then the text.
TENURE_FUNCTION(limits_recv) {
  auto* message = reinterpret_cast<StringInfo>(PG_GETARG_POINTER(0));
  const int version = pg::guard([message] { return pq_getmsgbyte(message); });
  if (version != kBinaryVersion) {
    throw Error(sqlstate::kMalformedBinary,
                "unsupported limits version number " + std::to_string(version));
  }
  int length = 0;
  char* text =
      pg::guard([&] { return pq_getmsgtext(message, message->len - message->cursor, &length); });
  return from_limits(Collector().parse(text, length));
}

TENURE_FUNCTION(limits_from_jsonb) { return from_limits(to_limits(PG_GETARG_DATUM(0))); }

TENURE_FUNCTION(limits_get) {
  const Limits limits = to_limits(PG_GETARG_DATUM(0));
  const Decimal* amount = limits.find(pg::to_bytes(PG_GETARG_DATUM(1)));
  if (amount == nullptr) PG_RETURN_NULL();
  return Decimal::copy(amount->datum()).datum();
}

TENURE_FUNCTION(limits_add) {
  return from_limits(to_limits(PG_GETARG_DATUM(0)) + to_limits(PG_GETARG_DATUM(1)));
}

TENURE_FUNCTION(limits_subtract) {
  return from_limits(to_limits(PG_GETARG_DATUM(0)) - to_limits(PG_GETARG_DATUM(1)));
}

TENURE_FUNCTION(limits_fit) {
  return BoolGetDatum(to_limits(PG_GETARG_DATUM(0)).first_over(to_limits(PG_GETARG_DATUM(1))) ==
                      nullptr);
}

}  // namespace tenure
