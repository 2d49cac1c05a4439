#include "devnet/faults.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace epochwatch::devnet {
namespace {

/// Requests that were already in flight when the client was told to wait do not count as early.
constexpr std::chrono::milliseconds kGrace{200};

/// A little under 1, so that a client which keeps exactly to the rate is not refused for its jitter.
constexpr double kTokensToAdmit = 0.9;

}  // namespace

RateForm RateForm::parse(std::string_view text) {
  if (text == "http429") return {.kind = Kind::http_429};
  if (text == "close1008") return {.kind = Kind::close_1008};
  for (const int code : {-32004, -32005, -32029, -32999}) {
    for (const std::string key : {"", "retry_after", "retryAfter", "retry_after_ms"}) {
      if (text == std::to_string(code) + (key.empty() ? "" : ":") + key)
        return {.code = code, .wait_key = key};
    }
  }
  throw std::invalid_argument("there is no rate form " + std::string(text));
}

void Faults::configure(FaultSettings settings) {
  rate_form_ = RateForm::parse(settings.rate_form);
  if (settings.rate != settings_.rate) tokens_ = static_cast<double>(settings.rate);
  if (settings.budget != settings_.budget) spent_keys_ = 0;
  settings_ = std::move(settings);
}

bool Faults::fire_if(std::string_view name, bool condition) {
  if (condition) ++fired_[name];
  return condition;
}

bool Faults::fire_every(std::string_view name, std::uint64_t period) {
  return period != 0 && fire_if(name, ++chances_[name] % period == 0);
}

bool Faults::fire_next(std::string_view name, std::uint64_t FaultSettings::* left) {
  if (!fire_if(name, settings_.*left > 0)) return false;
  --(settings_.*left);
  return true;
}

bool Faults::refuse_handshake() {
  if (fire_next("refuse_handshakes", &FaultSettings::refuse_handshakes)) return true;
  const bool limits_handshakes = settings_.rate != 0 && rate_form_.kind == RateForm::Kind::http_429;
  return fire_if("rate", limits_handshakes && std::exchange(owes_http_refusal_, false));
}

bool Faults::over_rate() {
  if (settings_.rate == 0) return false;
  const Clock::time_point now = Clock::now();
  const auto rate = static_cast<double>(settings_.rate);
  tokens_ = std::min(rate, tokens_ + (rate * std::chrono::duration<double>(now - refilled_at_).count()));
  refilled_at_ = now;
  if (fire_if("rate", tokens_ < kTokensToAdmit)) return true;
  tokens_ -= 1;
  return false;
}

bool Faults::over_budget(std::size_t keys) {
  if (settings_.budget == 0) return false;
  const Clock::time_point now = Clock::now();
  const double seconds = std::chrono::duration<double>(now - std::exchange(spent_at_, now)).count();
  spent_keys_ = std::max(0.0, spent_keys_ - (seconds * static_cast<double>(settings_.budget_refill)));
  const double wanted = spent_keys_ + static_cast<double>(keys);
  if (fire_if("budget", wanted > static_cast<double>(settings_.budget))) return true;
  spent_keys_ = wanted;
  return false;
}

std::uint64_t Faults::roll_latency_ms() {
  const std::uint64_t mean = settings_.latency_ms;
  return fire_if("latency_ms", mean != 0) ? dice_.between(mean - (mean / 2), mean + (mean / 2)) : 0;
}

void Faults::start_wait(std::uint64_t wait_ms) {
  const Clock::time_point now = Clock::now();
  if (now < wait_until_) return;
  wait_from_ = now + kGrace;
  wait_until_ = now + std::chrono::milliseconds(wait_ms);
}

void Faults::note_arrival() {
  const Clock::time_point now = Clock::now();
  if (now >= wait_from_ && now < wait_until_) ++early_requests_;
}

}  // namespace epochwatch::devnet
