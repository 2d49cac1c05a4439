#include "cli/values.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <fstream>
#include <ranges>
#include <span>
#include <stdexcept>
#include <system_error>

#include <fmt/format.h>

#include "base/text.hpp"
#include "cli/typed_text.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kSpace = " \t\r\n";
constexpr std::size_t kMaxNodes = 16;

std::string normalize(std::string_view text) {
  return lower_case(trim(text));
}

/// The number at the start of `text`, or -1 if there is none, and the rest of the text.
std::pair<double, std::string> split_decimal(const std::string& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return {error == std::errc{} && std::isfinite(value) ? value : -1, trim(end)};
}

/// Commas separate URLs, but may also occur in a password or a query, so such a word is then tried whole.
std::vector<Endpoint> parse_endpoint_word(const std::string& word) {
  std::vector<Endpoint> endpoints;
  try {
    for (const std::string& piece : split_items({word}, ",")) endpoints.push_back(parse_endpoint(piece));
  } catch (const std::invalid_argument&) {
    if (word.find_first_of("@?") == std::string::npos) throw;
    return {parse_endpoint(word)};
  }
  return endpoints;
}

/// Host names appear in errors and metrics, so a long key or token that was pasted as a host would leak.
void reject_impossible_host(const std::string& host) {
  constexpr std::size_t kLongestDnsLabel = 63;
  for (const std::string& label : split_at(host, ".")) {
    if (label.size() > kLongestDnsLabel) throw std::invalid_argument("that is too long for a host's name");
  }
}

}  // namespace

std::uint64_t parse_number(std::string_view text, std::uint64_t min, std::uint64_t max) {
  std::string written = trim(text);
  if (written.starts_with('#') || written.starts_with('+')) written.erase(0, 1);
  const std::vector<std::string> groups = split_at(written, ",_ ");
  std::string digits = groups.front();
  bool valid = !digits.empty() && (groups.size() == 1 || digits.size() <= 3);
  for (const std::string& group : std::span(groups).subspan(1)) {
    valid = valid && group.size() == 3;
    digits += group;
  }
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (!valid || error != std::errc{} || *end != '\0' || value < min || value > max) {
    reject_value(text, fmt::format("a whole number from {} to {}", min, max));
  }
  return value;
}

double parse_rate(std::string_view text) {
  std::string written = normalize(text);
  if (written.find_first_of(",_") != std::string::npos)
    return static_cast<double>(parse_number(text, 1, 1'000'000'000));
  const auto [value, rest] = split_decimal(written);
  if (!rest.empty() || (value != 0 && value < 0.01)) reject_value(text, "0 or a number from 0.01 up");
  return value;
}

std::chrono::milliseconds parse_duration(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, double>, 6> kUnitsMs{
      {{"", 1e3}, {"ms", 1}, {"s", 1e3}, {"m", 6e4}, {"min", 6e4}, {"h", 36e5}}};
  constexpr double kYearMs = 365 * 24 * 36e5;
  if (text.find_first_of(",_") != std::string::npos)
    return std::chrono::seconds(parse_number(text, 0, 365 * 86'400UL));
  const auto [value, unit] = split_decimal(normalize(text));
  for (const auto& [name, unit_ms] : kUnitsMs) {
    if (name == unit && value >= 0 && value * unit_ms <= kYearMs)
      return std::chrono::milliseconds(std::llround(value * unit_ms));
  }
  reject_value(text, "a time of up to a year, such as 30, 2.5s, 10m or 1h");
}

std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& choices) {
  const auto found = std::ranges::find(choices, normalize(text));
  if (found == choices.end()) reject_value(text, fmt::format("one of {}", fmt::join(choices, ", ")));
  return found - choices.begin();
}

std::vector<Endpoint> parse_endpoints(const std::vector<std::string>& texts) {
  std::vector<Endpoint> endpoints;
  for (const std::string& word : split_items(texts, kSpace)) {
    for (Endpoint& endpoint : parse_endpoint_word(word)) {
      reject_impossible_host(endpoint.host);
      const auto is_same = [&](const Endpoint& other) {
        return other.url == endpoint.url && other.credentials == endpoint.credentials;
      };
      if (std::ranges::none_of(endpoints, is_same)) endpoints.push_back(std::move(endpoint));
      if (endpoints.size() > kMaxNodes)
        throw std::invalid_argument(fmt::format("the limit is {} nodes", kMaxNodes));
    }
  }
  return endpoints;
}

std::optional<Endpoint> archive_for_inference(const NodeOptions& options) {
  const Endpoint finney = parse_endpoint("finney");
  if (!options.archives.empty() ||
      std::ranges::find(options.nodes, finney.host, &Endpoint::host) == options.nodes.end())
    return std::nullopt;
  return parse_endpoint("archive");
}

std::vector<Netuid> parse_netuids(const std::vector<std::string>& texts) {
  std::vector<Netuid> netuids;
  for (const std::string& word : split_items(texts, ", \t\r\n")) {
    std::string digits = normalize(word);
    if (digits.starts_with("sn")) digits.erase(0, 2);
    if (digits.size() == 3 && digits[0] == '0')
      throw std::invalid_argument("commas separate netuids, so write 1024 without one");
    netuids.push_back(static_cast<Netuid>(parse_number(digits, 0, 65'535)));
  }
  std::ranges::sort(netuids);
  netuids.erase(std::unique(netuids.begin(), netuids.end()), netuids.end());
  return netuids;
}

std::string check_ca_file(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::invalid_argument("cannot read that file: " + std::generic_category().message(errno));
  std::string text(std::size_t{1} << 20U, '\0');
  file.read(text.data(), static_cast<std::streamsize>(text.size()));
  if (text.find("CERTIFICATE-----") == std::string::npos)
    throw std::invalid_argument(printable(path) + " holds no PEM certificate");
  return path;
}

Webhook parse_webhook(const std::string& url, std::optional<WebhookFormat> format, const std::string& ca_file,
                      const std::map<std::string, std::string>& hotkey_names) {
  if (const std::string written = lower_case(url);
      !written.starts_with("http://") && !written.starts_with("https://")) {
    throw std::invalid_argument("not an http:// or https:// URL");
  }
  const Endpoint endpoint = parse_endpoint(url);
  const auto names = std::views::values(hotkey_names);
  return make_webhook({.url = url,
                       .host = endpoint.host,
                       .format = format,
                       .loopback = endpoint.loopback,
                       .ca_file = ca_file,
                       .own_names = {names.begin(), names.end()}});
}

ListenAddress parse_listen_address(std::string_view text) {
  std::string written = normalize(text);
  if (written.starts_with("http://")) written.erase(0, std::string_view("http://").size());
  if (written.ends_with('/')) written.pop_back();
  const std::size_t colon = written.rfind(':');
  const std::string port = written.substr(colon + 1);
  if (port.empty() || port.find_first_not_of("0123456789") != std::string::npos ||
      written.find_first_of("/=@") != std::string::npos) {
    reject_value(text, "HOST:PORT");
  }

  ListenAddress address{.port = static_cast<std::uint16_t>(parse_number(port, 0, 65'535))};
  if (colon != std::string::npos) address.host = colon == 0 ? "0.0.0.0" : written.substr(0, colon);
  if (address.host.starts_with('[') && address.host.ends_with(']'))
    address.host = address.host.substr(1, address.host.size() - 2);
  reject_impossible_host(address.host);
  return address;
}

}  // namespace epochwatch
