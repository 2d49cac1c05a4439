#include "exporters/http/http_api.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <stdexcept>

#include <fmt/core.h>

#include "base/scope_exit.hpp"
#include "exporters/json/forecast_json.hpp"
#include "exporters/json/status_json.hpp"
#include "exporters/metrics/metrics.hpp"
#include "schema/api_store.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kApiPrefix = "/api/v1/";
constexpr const char* kText = "text/plain; charset=utf-8";
constexpr std::uint64_t kDefaultLimit = 50;
constexpr std::uint64_t kMaxLimit = 1000;
constexpr std::uint64_t kMaxNetuid = 65'535;
constexpr std::uint32_t kStatementTimeoutMs = 3000;

struct ApiError : std::runtime_error {
  ApiError(int code, const std::string& message) : std::runtime_error(message), status(code) {}
  int status;
};

HttpResponse json_response(std::string body, int status = 200) {
  return {status, "application/json", std::move(body)};
}

std::uint64_t parse_number(std::string_view text, std::string_view name, std::uint64_t min,
                           std::uint64_t max) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || value < min || value > max) {
    throw ApiError(400, fmt::format("{} must be a whole number from {} to {}", name, min, max));
  }
  return value;
}

Netuid parse_netuid(std::string_view text) {
  return static_cast<Netuid>(parse_number(text, "netuid", 0, kMaxNetuid));
}

std::size_t parse_limit(const HttpRequest& request) {
  const auto limit = request.query.find("limit");
  return limit == request.query.end() ? kDefaultLimit : parse_number(limit->second, "limit", 1, kMaxLimit);
}

template <typename Pointer>
const auto& require_ready(const Pointer& pointer) {
  if (!pointer) throw ApiError(503, "no block has been read yet");
  return *pointer;
}

HttpResponse answer_forecasts(const Outlook& outlook, const HttpRequest& request) {
  std::vector<Netuid> only;
  for (const auto& [name, value] : request.query) {
    if (name != "netuid") continue;
    const Netuid netuid = only.emplace_back(parse_netuid(value));
    if (outlook.schedule.find(netuid) == nullptr)
      throw ApiError(404, fmt::format("there is no subnet {}", netuid));
  }
  return json_response(forecast_json(outlook, only));
}

HttpResponse answer_readiness(const Snapshot& snapshot) {
  if (snapshot.problems.empty()) return {200, kText, "ready\n"};
  HttpResponse response{503, kText};
  for (const std::string& problem : snapshot.problems) response.body += problem + '\n';
  return response;
}

HttpResponse answer_page(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, const char*>, 4> kTypes{
      {{".html", "text/html; charset=utf-8"},
       {".css", "text/css; charset=utf-8"},
       {".js", "text/javascript; charset=utf-8"},
       {".svg", "image/svg+xml"}}};
  for (const auto& [file, content] : page_files()) {
    for (const auto& [ending, type] : kTypes) {
      if (file == name && file.ends_with(ending)) return {200, type, std::string(content)};
    }
  }
  throw ApiError(404, "no such route");
}

}  // namespace

HttpApi::HttpApi(Sources sources)
    : sources_(std::move(sources)), database_(sources_.connection_string, kStatementTimeoutMs) {}

HttpResponse HttpApi::answer(const HttpRequest& request) {
  std::string_view path = request.path;
  if (path.ends_with('/')) path.remove_suffix(1);
  try {
    if (path == "/healthz") return {200, kText, "ok\n"};
    if (path == "/readyz") return answer_readiness(sources_.snapshot());
    if (path == "/metrics") {
      return {200, "text/plain; version=0.0.4; charset=utf-8",
              render_metrics(sources_.snapshot(), sources_.version, sources_.webhook())};
    }
    if (path.starts_with(kApiPrefix)) return answer_api(path.substr(kApiPrefix.size()), request);
    return answer_page(path.empty() ? "index.html" : path.substr(1));
  } catch (const ApiError& error) {
    return json_response(error_json(error.what()), error.status);
  }
}

HttpResponse HttpApi::answer_api(std::string_view route, const HttpRequest& request) {
  constexpr std::string_view kSubnets = "subnets/";
  constexpr std::string_view kEpochs = "/epochs";
  const Snapshot snapshot = sources_.snapshot();
  if (route == "status") return json_response(status_json(snapshot, sources_.version, current_time()));
  if (route == "forecasts") return answer_forecasts(require_ready(snapshot.live), request);
  if (route == "validators") return json_response(validators_json(require_ready(snapshot.standings)));
  if (route == "validators/epochs") return answer_validator_epochs(snapshot, request);
  if (route == "events") {
    const std::size_t limit = parse_limit(request);
    const std::string events = read_database(snapshot, [&] { return read_recent_events(database_, limit); });
    return json_response(fmt::format(R"({{"events":{}}})", events));
  }
  if (route.starts_with(kSubnets) && route.substr(kSubnets.size()).ends_with(kEpochs)) {
    const Netuid netuid =
        parse_netuid(route.substr(kSubnets.size(), route.size() - kSubnets.size() - kEpochs.size()));
    const std::size_t limit = parse_limit(request);
    const std::string epochs =
        read_database(snapshot, [&] { return read_recent_epochs(database_, netuid, limit); });
    if (epochs == "[]" && require_ready(snapshot.live).schedule.find(netuid) == nullptr) {
      throw ApiError(404, fmt::format("there is no subnet {}", netuid));
    }
    return json_response(fmt::format(R"({{"netuid":{},"epochs":{}}})", netuid, epochs));
  }
  throw ApiError(404, "no such route");
}

HttpResponse HttpApi::answer_validator_epochs(const Snapshot& snapshot, const HttpRequest& request) {
  constexpr std::size_t kMaxRows = 20'000;
  const Stored& stored = require_ready(snapshot.stored);
  std::vector<std::string> hotkeys = addresses_of_all(stored.hotkeys);
  if (const auto hotkey = request.query.find("hotkey"); hotkey != request.query.end()) {
    if (std::ranges::count(hotkeys, hotkey->second) == 0) throw ApiError(404, "that hotkey is not watched");
    hotkeys = {hotkey->second};
  }
  std::optional<Netuid> netuid;
  if (const auto given = request.query.find("netuid"); given != request.query.end())
    netuid = parse_netuid(given->second);
  const std::size_t limit = parse_limit(request);
  const auto is_asked_for = [&](const Seat& seat) {
    return seat.mechanism == 0 && netuid.value_or(seat.netuid) == seat.netuid &&
           (hotkeys.size() != 1 || hotkeys[0] == seat.hotkey);
  };
  if (limit * std::ranges::count_if(stored.outlook->seats, is_asked_for, &SeatState::seat) > kMaxRows) {
    throw ApiError(
        400, fmt::format("that is more than {} epochs: give a hotkey, a netuid or a lower limit", kMaxRows));
  }
  const std::string seats = read_database(
      snapshot, [&] { return read_recent_validator_epochs(database_, hotkeys, netuid, limit); });
  return json_response(fmt::format(R"({{"registrations":{}}})", seats));
}

/// Requests must not pile up behind a database that hangs, or they would crowd out the scrapes.
std::string HttpApi::read_database(const Snapshot& snapshot, const std::function<std::string()>& read) {
  constexpr int kMaxReaders = 8;
  if (!snapshot.database_up) throw ApiError(503, "the database is unreachable");
  const ScopeExit leave([this] { --readers_; });
  if (++readers_ > kMaxReaders) throw ApiError(503, "the database is busy");
  const std::scoped_lock lock(mutex_);
  for (bool retried = false;; retried = true) {
    try {
      return read();
    } catch (const DatabaseUnavailable&) {
      // The first failure may only show that the database has restarted since the last request.
      if (retried) throw ApiError(503, "the database is unreachable");
    }
  }
}

}  // namespace epochwatch
