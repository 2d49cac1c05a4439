#include "schema/connection_string.hpp"

#include <map>
#include <memory>
#include <stdexcept>

#include <libpq-fe.h>

namespace epochwatch {
namespace {

using Settings = std::map<std::string, std::string>;

constexpr std::string_view kEscapeHint =
    "; in a URL, a password's special characters must be percent-encoded";

Settings parse(const std::string& text) {
  // Most likely a shell variable that is not set. libpq would take it for its default database.
  if (text.empty()) throw std::invalid_argument("it is empty");
  if (text.find_first_of("=:@") == std::string::npos) return {{"dbname", text}};

  char* error = nullptr;
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(text.c_str(), &error), PQconninfoFree);
  if (!options) {
    // libpq quotes the offending text, and that may be the password.
    std::string reason = error != nullptr ? error : "out of memory";
    PQfreemem(error);
    if (reason.starts_with("missing \"=\"")) reason = "neither key=value pairs nor a postgresql:// URL";
    reason.resize(std::min(reason.find_first_of("\"\n"), reason.size()));
    reason.resize(reason.find_last_not_of(": ") + 1);
    throw std::invalid_argument(reason);
  }
  Settings settings;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val != nullptr) settings[option->keyword] = option->val;
  }
  return settings;
}

/// An unescaped '@' or '/' in a URL's password spills it into the host or the port, which errors then quote.
void reject_spilled_password(const std::string& text, Settings settings) {
  if (settings["port"].find_first_not_of("0123456789,") != std::string::npos) {
    throw std::invalid_argument("the port is not a number" + std::string(kEscapeHint));
  }
  const std::string& host = settings["host"];
  const bool in_host = !host.starts_with('/') && host.find('@', 1) != std::string::npos;
  const bool in_name =
      text.find("://") != std::string::npos && settings["dbname"].find('@') != std::string::npos;
  if (in_host || in_name)
    throw std::invalid_argument("it has an '@' out of place" + std::string(kEscapeHint));
}

}  // namespace

std::string complete_connection_string(std::string_view text) {
  Settings settings = parse(std::string(text));
  reject_spilled_password(std::string(text), settings);
  settings.insert({{"connect_timeout", "5"},
                   {"keepalives_idle", "10"},
                   {"keepalives_interval", "5"},
                   {"tcp_user_timeout", "30000"},
                   {"fallback_application_name", "epochwatch"}});
  settings["client_encoding"] = "UTF8";

  std::string result;
  for (const auto& [key, value] : settings) {
    result += key + "='";
    for (const char character : value) {
      if (character == '\'' || character == '\\') result += '\\';
      result += character;
    }
    result += "' ";
  }
  return result;
}

}  // namespace epochwatch
