#include "cli/values.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include <fmt/format.h>

#include "base/text.hpp"
#include "decoder/ss58.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kSpace = " \t\r\n";
constexpr std::size_t kMaxNodes = 16;

[[noreturn]] void reject(std::string_view text, std::string_view wanted) {
  const bool may_be_secret = text.find_first_of("/=@") != std::string_view::npos;
  throw std::invalid_argument(
      fmt::format("{} is not {}", may_be_secret ? "that" : '"' + printable(text, 60) + '"', wanted));
}

std::string normalize(std::string_view text) {
  return lower_case(trim(text));
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
    pieces.emplace_back(text.substr(start, end - start));
    start = end + 1;
  }
  return pieces;
}

std::vector<std::string> split_words(const std::vector<std::string>& texts, std::string_view separators) {
  std::vector<std::string> words;
  for (const std::string& text : texts) {
    std::ranges::copy_if(split(text, separators), std::back_inserter(words),
                         [](const auto& word) { return !word.empty(); });
  }
  if (words.empty() && !texts.empty()) throw std::invalid_argument("it is empty");
  return words;
}

/// The number at the start of `text`, and the rest.
std::pair<double, std::string> split_decimal(const std::string& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return {error == std::errc{} && std::isfinite(value) ? value : -1, trim(end)};
}

/// A comma separates URLs, unless that would tear one apart.
std::vector<Endpoint> parse_endpoint_word(const std::string& word) {
  std::vector<Endpoint> endpoints;
  try {
    for (const std::string& piece : split_words({word}, ",")) endpoints.push_back(parse_endpoint(piece));
  } catch (const std::invalid_argument&) {
    if (word.find_first_of("@?") == std::string::npos) throw;
    return {parse_endpoint(word)};
  }
  return endpoints;
}

AccountId parse_account(const std::string& word) {
  if (word.starts_with("0x") && word.size() == 2 + (2 * sizeof(AccountId)) &&
      word.find_first_not_of("0123456789abcdefABCDEF", 2) == std::string::npos) {
    // A secret seed looks the same, and would end up in the metrics.
    throw std::invalid_argument("give the hotkey's SS58 address, which begins with 5, and not hex");
  }
  try {
    return from_ss58(word);
  } catch (const std::invalid_argument& error) {
    reject(word, std::string("a hotkey's address: ") + error.what());
  }
}

}  // namespace

std::uint64_t parse_number(std::string_view text, std::uint64_t min, std::uint64_t max) {
  std::string written = trim(text);
  if (written.starts_with('#') || written.starts_with('+')) written.erase(0, 1);
  const std::vector<std::string> groups = split(written, ",_ ");
  std::string digits = groups.front();
  bool valid = !digits.empty() && (groups.size() == 1 || digits.size() <= 3);
  for (const std::string& group : std::span(groups).subspan(1)) {
    valid = valid && group.size() == 3;
    digits += group;
  }
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (!valid || error != std::errc{} || *end != '\0' || value < min || value > max) {
    reject(text, fmt::format("a whole number from {} to {}", min, max));
  }
  return value;
}

double parse_rate(std::string_view text) {
  std::string written = normalize(text);
  if (written.find_first_of(",_") != std::string::npos)
    return static_cast<double>(parse_number(text, 1, 1'000'000'000));
  const auto [value, rest] = split_decimal(written);
  if (!rest.empty() || (value != 0 && value < 0.01)) reject(text, "0 or a number from 0.01 up");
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
  reject(text, "a time of up to a year, such as 30, 2.5s, 10m or 1h");
}

std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& choices) {
  const auto found = std::ranges::find(choices, normalize(text));
  if (found == choices.end()) reject(text, fmt::format("one of {}", fmt::join(choices, ", ")));
  return found - choices.begin();
}

std::vector<Endpoint> parse_endpoints(const std::vector<std::string>& texts) {
  std::vector<Endpoint> endpoints;
  for (const std::string& word : split_words(texts, kSpace)) {
    for (Endpoint& endpoint : parse_endpoint_word(word)) {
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

std::vector<Hotkey> parse_hotkeys(const std::vector<std::string>& texts) {
  std::vector<Hotkey> hotkeys;
  for (const std::string& word : split_words(texts, ", \t\r\n")) {
    const AccountId account = parse_account(word);
    if (std::ranges::find(hotkeys, account, &Hotkey::account) == hotkeys.end())
      hotkeys.push_back({account, to_ss58(account)});
    if (hotkeys.size() > kMaxHotkeys)
      throw std::invalid_argument(fmt::format("the limit is {} hotkeys", kMaxHotkeys));
  }
  return hotkeys;
}

std::vector<Netuid> parse_netuids(const std::vector<std::string>& texts) {
  std::vector<Netuid> netuids;
  for (const std::string& word : split_words(texts, ", \t\r\n")) {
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

Webhook parse_webhook(const std::string& url, std::optional<WebhookFormat> format) {
  if (const std::string written = lower_case(url);
      !written.starts_with("http://") && !written.starts_with("https://")) {
    throw std::invalid_argument("not an http:// or https:// URL");
  }
  const Endpoint endpoint = parse_endpoint(url);
  Webhook webhook = make_webhook(url, endpoint.host, format);
  webhook.loopback = endpoint.loopback;
  return webhook;
}

ListenAddress parse_listen_address(std::string_view text) {
  std::string written = normalize(text);
  if (written.starts_with("http://")) written.erase(0, std::string_view("http://").size());
  if (written.ends_with('/')) written.pop_back();
  const std::size_t colon = written.rfind(':');
  const std::string port = written.substr(colon + 1);
  if (port.empty() || port.find_first_not_of("0123456789") != std::string::npos ||
      written.find_first_of("/=@") != std::string::npos) {
    reject(text, "HOST:PORT");
  }

  ListenAddress address{.port = static_cast<std::uint16_t>(parse_number(port, 0, 65'535))};
  if (colon != std::string::npos) address.host = colon == 0 ? "0.0.0.0" : written.substr(0, colon);
  if (address.host.starts_with('[') && address.host.ends_with(']'))
    address.host = address.host.substr(1, address.host.size() - 2);
  return address;
}

}  // namespace epochwatch
