#include "indexer/rpc/message.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>

#include <fmt/core.h>

#include "base/text.hpp"
#include "decoder/header.hpp"
#include "decoder/scale.hpp"
#include "indexer/rpc/http_failure.hpp"

namespace epochwatch {
namespace {

std::string text_of(const Json& error, std::string_view key) {
  const Json* value = error.find(key);
  return value != nullptr && value->is_string() ? value->string() : "";
}

std::optional<Milliseconds> find_wait(const Json& error) {
  constexpr std::array<std::pair<std::string_view, double>, 4> kSecondsPerUnit{
      {{"retry_after_ms", 0.001}, {"retry_after", 1}, {"retryAfter", 1}, {"retry_after_seconds", 1}}};
  const Json* data = error.find("data");
  if (data == nullptr) return std::nullopt;
  for (const auto& [key, unit] : kSecondsPerUnit) {
    const Json* wait = data->find(key);
    if (wait == nullptr) continue;
    if (wait->is_number()) return bounded_wait(wait->number() * unit);
    if (wait->is_string()) return bounded_wait(std::strtod(wait->string().c_str(), nullptr) * unit);
  }
  return std::nullopt;
}

/// Its words count before its code, which gateways choose freely.
Failure classify(const Json& error, const Endpoint& from) {
  constexpr std::array<double, 5> kSlowDownCodes{-32004, -32005, -32029, -32999, 429};
  constexpr std::array<double, 3> kTooLargeCodes{-32007, -32008, 413};
  constexpr double kUnknownBlockCode = 4001;
  const double code = error.at("code").number();
  const std::string data = text_of(error, "data");
  const std::string text = text_of(error, "message") + (data.empty() ? "" : ": " + data);
  const auto has_code = [&](const auto& codes) { return std::ranges::find(codes, code) != codes.end(); };

  Failure failure{.kind = FailureKind::rejected,
                  .message = fmt::format("{} (code {})", quote_node(from, text), code),
                  .retry_after = find_wait(error)};
  if (const auto named = kind_named_in(text)) {
    failure.kind = *named;
  } else if (has_code(kTooLargeCodes)) {
    failure.kind = FailureKind::too_large;
  } else if (has_code(kSlowDownCodes) || failure.retry_after) {
    failure.kind = FailureKind::rate_limited;
  } else if (code == kUnknownBlockCode) {
    failure.kind = FailureKind::unknown_block;
  }
  return failure;
}

}  // namespace

std::optional<FailureKind> kind_named_in(std::string_view text) {
  const auto says = [lowered = lower_case(text)](auto... phrases) {
    return ((lowered.find(phrases) != std::string::npos) || ...);
  };
  if (says("state already discarded")) return FailureKind::pruned;
  if (says("historical work") || (says("cost", "budget") && says("exceed", "limit", "too high")))
    return FailureKind::over_budget;
  if (says("too many requests", "rate limit")) return FailureKind::rate_limited;
  if (says("too big", "too large", "too many keys") ||
      (says("exceed") && says("size", "keys", "length", "count ")))
    return FailureKind::too_large;
  if (says("header was not found")) return FailureKind::unknown_block;
  return std::nullopt;
}

Message parse_message(const std::string& text, const Endpoint& from) {
  Json json = Json::parse(text);
  Message message;
  if (const Json* id = json.find("id"); id != nullptr && !id->is_null()) message.id = id->integer();
  if (const Json* error = json.find("error"); error != nullptr && !error->is_null()) {
    message.reply = classify(*error, from);
  } else {
    message.reply = message.id ? json.take("result") : json.take("params").take("result");
  }
  return message;
}

Bytes parse_hex(const Json& json) {
  try {
    return from_hex(json.string());
  } catch (const DecodeError& error) {
    throw MalformedReply(error.what());
  }
}

Hash parse_hash(const Json& json) {
  const Bytes bytes = parse_hex(json);
  if (bytes.size() != sizeof(Hash)) throw MalformedReply("expected a hash of 32 bytes");
  return to_hash(bytes);
}

BlockId parse_header(const Json& header) {
  Header parsed{.parent_hash = parse_hash(header.at("parentHash")),
                .number = header.at("number").integer(),
                .state_root = parse_hash(header.at("stateRoot")),
                .extrinsics_root = parse_hash(header.at("extrinsicsRoot"))};
  if (parsed.number > std::numeric_limits<std::uint32_t>::max())
    throw MalformedReply("a block number is too large");
  for (const Json& log : header.at("digest").at("logs").items()) parsed.digest_logs.push_back(parse_hex(log));
  return {parsed.number, hash_header(parsed)};
}

}  // namespace epochwatch
