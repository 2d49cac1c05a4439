#pragma once

// Values as people type them. Each function throws std::invalid_argument, which never quotes a URL.

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "exporters/webhook/webhook.hpp"
#include "indexer/chain/seat_reader.hpp"
#include "indexer/rpc/endpoint.hpp"

namespace epochwatch {

/// Digits may be grouped in threes by commas, underscores or spaces, and follow a '#'.
std::uint64_t parse_number(std::string_view text, std::uint64_t min, std::uint64_t max);
double parse_rate(std::string_view text);

/// Seconds, or a number with ms, s, m or h.
std::chrono::milliseconds parse_duration(std::string_view text);

/// The place of `text` among `choices`, in either case.
std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& choices);

// Each text may hold several values, with commas or spaces between. Repeats are dropped.
std::vector<Endpoint> parse_endpoints(const std::vector<std::string>& texts);
std::vector<Hotkey> parse_hotkeys(const std::vector<std::string>& texts);
std::vector<Netuid> parse_netuids(const std::vector<std::string>& texts);

/// Without a format, the host decides.
Webhook parse_webhook(const std::string& url, std::optional<WebhookFormat> format);

struct ListenAddress {
  std::string host = "127.0.0.1";
  std::uint16_t port = 9655;
};

/// HOST:PORT, PORT for loopback, or :PORT for every IPv4 interface.
ListenAddress parse_listen_address(std::string_view text);

}  // namespace epochwatch
