#include "indexer/rpc/message.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>

#include <fmt/core.h>

#include "base/text.hpp"
#include "decoder/header.hpp"
#include "decoder/scale.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

/// Tells whether a text holds any of some phrases, in any case.
class PhraseFinder {
 public:
  explicit PhraseFinder(std::string_view text) : text_(lower_case(text)) {}
  bool operator()(auto... phrases) const { return ((text_.find(phrases) != std::string::npos) || ...); }

 private:
  std::string text_;
};

std::string text_of(const Json& error, std::string_view key) {
  const Json* value = error.find(key);
  return value != nullptr && value->is_string() ? value->string() : "";
}

/// An error's text counts for more than its code, because gateways choose codes freely.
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
                  .retry_after = wait_named_in(error)};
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

std::optional<Milliseconds> wait_named_in(const Json& object) {
  constexpr std::array<std::pair<std::string_view, double>, 4> kSecondsPerUnit{
      {{"retry_after_seconds", 1}, {"retry_after_ms", 0.001}, {"retry_after", 1}, {"retryAfter", 1}}};
  for (const auto& [key, unit] : kSecondsPerUnit) {
    const Json* wait = object.find(key);
    if (wait == nullptr) continue;
    if (wait->is_number()) return bounded_wait(wait->number() * unit);
    if (wait->is_string()) return bounded_wait(std::strtod(wait->string().c_str(), nullptr) * unit);
  }
  for (const std::string_view key : {"error", "data"}) {
    const Json* inner = object.find(key);
    if (const auto wait = inner != nullptr ? wait_named_in(*inner) : std::nullopt) return wait;
  }
  return std::nullopt;
}

bool refuses_method(std::string_view text) {
  const PhraseFinder says(text);
  return says("code -32601") ||
         (says("method") && says("not supported", "unsupported", "not found", "not allowed", "not available",
                                 "not whitelisted", "does not exist", "disabled", "forbidden"));
}

std::optional<FailureKind> kind_named_in(std::string_view text) {
  const PhraseFinder says(text);
  if (says("state already discarded")) return FailureKind::pruned;
  if (says("historical work") || (says("cost", "budget") && says("exceed", "limit", "too high")))
    return FailureKind::over_budget;
  if (says("too many requests", "rate limit")) return FailureKind::rate_limited;
  if (says("too big", "too large", "too many keys") ||
      (says("exceed") && says("size", "keys", "length", "count ")))
    return FailureKind::too_large;
  if (says("header was not found")) return FailureKind::unknown_block;
  if (refuses_method(text)) return FailureKind::rejected;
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
