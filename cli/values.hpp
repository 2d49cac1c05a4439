#pragma once

// Parsers of flags' values as people type them. They throw std::invalid_argument, and never quote a secret.

#include <chrono>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "exporters/webhook/webhook.hpp"
#include "indexer/rpc/node_options.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch {

inline constexpr BlockNumber kHighestBlockNumber = std::numeric_limits<std::uint32_t>::max();

/// Digits may be grouped in threes by commas, underscores or spaces, and follow a '#'.
std::uint64_t parse_number(std::string_view text, std::uint64_t min, std::uint64_t max);
double parse_rate(std::string_view text);

/// Seconds, or a number with ms, s, m or h.
std::chrono::milliseconds parse_duration(std::string_view text);

/// The index of `text` in `choices`, ignoring case.
std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& choices);

// Each text may hold several values, with commas or spaces between. Repeats are dropped.
std::vector<Endpoint> parse_endpoints(const std::vector<std::string>& texts);
std::vector<Netuid> parse_netuids(const std::vector<std::string>& texts);

/// The public archive, if finney's public node is in use and --archive was not given.
std::optional<Endpoint> archive_for_inference(const NodeOptions& options);

/// Returns `path` if that file holds certificates.
std::string check_ca_file(const std::string& path);

/// Without a `format`, the URL's host decides the format.
Webhook parse_webhook(const std::string& url, std::optional<WebhookFormat> format, const std::string& ca_file,
                      const std::map<std::string, std::string>& hotkey_names);

struct ListenAddress {
  std::string host = "127.0.0.1";
  std::uint16_t port = 9655;
};

/// HOST:PORT, PORT for loopback, or :PORT for every IPv4 interface.
ListenAddress parse_listen_address(std::string_view text);

}  // namespace epochwatch
