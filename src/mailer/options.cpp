#include "mailer/options.hpp"

#include <curl/curl.h>
#include <getopt.h>

#include <array>
#include <charconv>
#include <cstdlib>
#include <fstream>
#include <map>
#include <memory>
#include <vector>

namespace tenure::mailer {
namespace {

struct Setting {
  const char* name;
  const char* argument;  // null for a switch
  const char* variable;  // null if only the command line gives it
  const char* fallback;
  const char* help;
};

constexpr auto kSettings = std::to_array<Setting>({
    {"smtp-url", "URL", "TENURE_SMTP_URL", "", "smtp://host[:port] or smtps://host[:port]"},
    {"from", "SENDER", "TENURE_MAIL_FROM", "", "an address, or \"Name <address>\""},
    {"link", "TEMPLATE", "TENURE_MAIL_LINK", "", "where to accept, with {id} and {token}"},
    {"smtp-user", "NAME", "TENURE_SMTP_USER", "", "the login, if the server needs one"},
    {"password-file", "FILE", "TENURE_SMTP_PASSWORD_FILE", "", "holds its password"},
    {"tls", "on|off", "TENURE_SMTP_TLS", "on", "whether smtp:// needs STARTTLS"},
    {"ca-file", "FILE", "TENURE_SMTP_CA_FILE", "", "the certificates to trust"},
    {"timeout", "SECONDS", "TENURE_SMTP_TIMEOUT", "60", "to hand one mail to the server"},
    {"confirm-timeout", "SECONDS", "TENURE_SMTP_CONFIRM_TIMEOUT", "600",
     "for the server to confirm it"},
    {"retry-delay", "SECONDS", "TENURE_MAIL_RETRY_DELAY", "30", "before the first retry"},
    {"once", nullptr, nullptr, "", "send what is due, then exit"},
    {"help", nullptr, nullptr, "", "show this text"},
    {"version", nullptr, nullptr, "", "show the version"},
});

using Values = std::map<std::string, std::string>;

std::string from_environment(const char* variable, const char* fallback) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no thread has started.
  const char* value = variable != nullptr ? std::getenv(variable) : nullptr;
  return value != nullptr && *value != '\0' ? value : fallback;
}

Values read_values(int argc, char** argv) {
  Values values;
  std::vector<option> known;
  for (const Setting& setting : kSettings) {
    values[setting.name] = from_environment(setting.variable, setting.fallback);
    // getopt takes an abbreviation for ambiguous only if the candidates' values differ.
    known.push_back({setting.name, setting.argument != nullptr ? required_argument : no_argument,
                     nullptr, static_cast<int>(known.size()) + 1});
  }
  known.push_back({});
  optind = 0;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no thread has started.
  for (int found = 0; (found = getopt_long(argc, argv, ":", known.data(), nullptr)) != -1;) {
    if (found == '?' || found == ':') {
      const std::string word = argv[optind - 1];
      throw UsageError(word.substr(0, word.find('=')) +
                       (found == ':' ? " needs a value" : " is not an option"));
    }
    values[kSettings.at(found - 1).name] = optarg != nullptr ? optarg : "on";
  }
  if (optind < argc) throw UsageError("every argument must belong to an option");
  return values;
}

const std::string& required(const Values& values, const std::string& name) {
  if (values.at(name).empty()) throw UsageError("--" + name + " is required");
  return values.at(name);
}

std::chrono::seconds seconds(const Values& values, const std::string& name) {
  const std::string& text = values.at(name);
  int count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error != std::errc{} || *end != '\0' || count < 1 || count > kLongestRetryDelay.count()) {
    throw UsageError("--" + name + " must be a whole number of seconds from 1 to " +
                     std::to_string(kLongestRetryDelay.count()));
  }
  return std::chrono::seconds{count};
}

// The messages never repeat the URL, which may hold a password.
void check_url(const std::string& text) {
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> url(curl_url(), curl_url_cleanup);
  const auto part = [&url](CURLUPart which) {
    char* value = nullptr;
    curl_url_get(url.get(), which, &value, 0);
    const std::unique_ptr<char, decltype(&curl_free)> owned(value, curl_free);
    return std::string(value != nullptr ? value : "");
  };
  if (curl_url_set(url.get(), CURLUPART_URL, text.c_str(), 0) != CURLUE_OK ||
      (part(CURLUPART_SCHEME) != "smtp" && part(CURLUPART_SCHEME) != "smtps")) {
    throw UsageError("--smtp-url must be smtp://host[:port] or smtps://host[:port]");
  }
  if (!part(CURLUPART_USER).empty() || !part(CURLUPART_PASSWORD).empty()) {
    throw UsageError("--smtp-url must not hold a login; use --smtp-user and --password-file");
  }
}

std::string read_password(const Values& values) {
  const std::string& path = values.at("password-file");
  std::string password = from_environment("TENURE_SMTP_PASSWORD", "");
  if (!path.empty()) {
    std::ifstream file(path);
    // The path is not repeated: --password, an abbreviation, may have been given the password.
    if (!std::getline(file, password))
      throw UsageError("cannot read a password from --password-file");
    if (password.ends_with('\r')) password.pop_back();
  }
  if (password.empty() != values.at("smtp-user").empty()) {
    throw UsageError(
        "a login needs both --smtp-user and a password, in --password-file or "
        "TENURE_SMTP_PASSWORD");
  }
  return password;
}

}  // namespace

Options parse_options(int argc, char** argv) {
  const Values values = read_values(argc, argv);
  Options options;
  options.wants_help = !values.at("help").empty();
  options.wants_version = !values.at("version").empty();
  if (options.wants_help || options.wants_version) return options;

  options.smtp_url = required(values, "smtp-url");
  check_url(options.smtp_url);
  const auto sender = parse_mailbox(required(values, "from"));
  if (!sender) throw UsageError("--from must be an address, or \"Name <address>\"");
  options.sender = *sender;
  options.link_template = required(values, "link");
  if (options.link_template.find("{id}") == std::string::npos) {
    throw UsageError("--link must contain {id}");
  }
  if (values.at("tls") != "on" && values.at("tls") != "off") {
    throw UsageError("--tls must be on or off");
  }
  options.use_tls = values.at("tls") == "on";
  options.ca_file = values.at("ca-file");
  if (!options.ca_file.empty() && !std::ifstream(options.ca_file)) {
    throw UsageError("cannot read " + options.ca_file);
  }
  options.smtp_user = values.at("smtp-user");
  options.smtp_password = read_password(values);
  options.timeout = seconds(values, "timeout");
  options.confirm_timeout = seconds(values, "confirm-timeout");
  options.retry_delay = seconds(values, "retry-delay");
  options.once = !values.at("once").empty();
  return options;
}

std::string usage() {
  std::string text =
      "Sends the invitation mail in a pg_tenure database's outbox.\n\n"
      "Usage: pg_tenure_mailer --smtp-url URL --from SENDER --link TEMPLATE [OPTION]...\n\n";
  for (const Setting& setting : kSettings) {
    std::string line = std::string("  --") + setting.name + ' ';
    if (setting.argument != nullptr) line += setting.argument;
    line.resize(29, ' ');
    line += setting.help;
    if (*setting.fallback != '\0') line += std::string(" (") + setting.fallback + ')';
    if (setting.variable != nullptr) {
      line.resize(73, ' ');
      line += setting.variable;
    }
    text += line + '\n';
  }
  return text +
         "\nThe variable on the right stands in for its option, and TENURE_SMTP_PASSWORD for the\n"
         "password file. PGHOST, PGDATABASE, PGUSER and the like name the database and a role\n"
         "with the admin level.\n";
}

}  // namespace tenure::mailer
