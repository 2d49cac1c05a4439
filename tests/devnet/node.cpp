#include "devnet/node.hpp"

#include <algorithm>
#include <utility>

#include <nlohmann/json.hpp>

#include "devnet/ground_truth.hpp"

namespace epochwatch::devnet {
namespace {

constexpr int kParseError = -32700;
constexpr int kInvalidRequest = -32600;
constexpr int kInvalidParams = -32602;
constexpr int kRequestTooBig = -32007;

std::string envelope(const Json& id, std::string_view member, const std::string& value) {
  return R"({"jsonrpc":"2.0","id":)" + id.dump() + ",\"" + std::string(member) + "\":" + value + '}';
}

std::string error_body(const Json& id, int code, std::string_view message, const Json& data = {}) {
  Json error{{"code", code}, {"message", message}};
  if (!data.is_null()) error["data"] = data;
  return envelope(id, "error", error.dump(-1, ' ', false, Json::error_handler_t::replace));
}

void parse_setting(const Json& value, std::string_view name, std::uint64_t& setting) {
  setting = parse_number(value, name, UINT32_MAX);
}

void parse_setting(const Json& value, std::string_view /*name*/, int& setting) {
  setting = value.get<int>();
}

/// Takes 0 and 1 too, since 0 turns any fault off.
void parse_setting(const Json& value, std::string_view name, bool& setting) {
  setting = value.is_boolean() ? value.get<bool>() : parse_number(value, name, 1) == 1;
}

}  // namespace

struct Node::Request {
  std::optional<ConnectionId> connection;
  Json id;
  std::string method;
  Json params;
  std::size_t bytes = 0;

  [[nodiscard]] bool is_control() const { return method.starts_with("devnet_"); }
};

std::uint64_t wall_clock_ms() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

Node::Node(Chain& chain, Transport& transport, FaultSettings faults, std::uint64_t block_ms)
    : chain_(&chain), transport_(&transport), faults_(std::move(faults)), methods_(chain, faults_) {
  set_pace(block_ms);
}

std::optional<Reply> Node::on_handshake() {
  faults_.note_arrival();
  if (faults_.refuse_handshake()) {
    ++refused_;
    return too_many_requests();
  }
  ++connections_;
  return std::nullopt;
}

Reply Node::on_request(std::optional<ConnectionId> connection, const std::string& text) {
  Json message = Json::parse(text, nullptr, false);
  if (message.is_discarded()) return {.body = error_body({}, kParseError, "Parse error")};
  // Batches are refused too, as some providers refuse them.
  if (!message.is_object() || !message["method"].is_string()) {
    return {.body = error_body({}, kInvalidRequest, "Invalid request")};
  }
  const Request request{connection, message["id"], message["method"].get<std::string>(),
                        std::move(message["params"]), text.size()};
  return request.is_control() ? answer(request) : answer_with_faults(request);
}

void Node::on_close(ConnectionId connection) {
  std::erase_if(subscriptions_, [&](const auto& entry) { return entry.second.connection == connection; });
}

Reply Node::answer(const Request& request) {
  try {
    if (request.method == "chain_subscribeFinalizedHeads" || request.method == "chain_subscribeNewHeads") {
      return subscribe(request);
    }
    if (request.is_control()) {
      return {.body = envelope(request.id, "result", control(request.method, request.params).dump())};
    }
    const std::string result = methods_.call(request.method, request.params).dump();
    if (result.size() > kMaxMessageBytes) throw RpcError(kResponseTooBig, "Response is too big");
    return {.body = envelope(request.id, "result", result)};
  } catch (const RpcError& error) {
    return {.body = error_body(request.id, error.code(), error.what())};
  } catch (const std::exception& error) {
    return {.body = error_body(request.id, kInvalidParams, error.what())};
  }
}

Reply Node::answer_with_faults(const Request& request) {
  ++requests_[request.method];
  faults_.note_arrival();
  if (faults_.fire_if("hang", faults_.settings().hang)) return {.kind = Reply::Kind::silence};
  if (faults_.over_rate()) return refuse_request(request);
  if (faults_.fire_every("drop_every", faults_.settings().drop_every)) return {.kind = Reply::Kind::drop};

  std::optional<std::string> spoiled = spoiled_body(request);
  Reply reply = spoiled ? Reply{.body = *std::move(spoiled)} : answer(request);
  reply.delay_ms = faults_.roll_latency_ms();
  return reply;
}

std::optional<std::string> Node::spoiled_body(const Request& request) {
  const FaultSettings& settings = faults_.settings();
  if (faults_.fire_if("max_request_bytes",
                      settings.max_request_bytes != 0 && request.bytes > settings.max_request_bytes)) {
    return error_body({}, kRequestTooBig, "Request is too big");
  }
  if (faults_.fire_every("null_id_every", settings.null_id_every)) {
    return error_body({}, kParseError, "Parse error");
  }
  if (faults_.fire_every("garbage_every", settings.garbage_every)) return "<html>Bad gateway</html>";
  if (request.method != "state_queryStorageAt") return std::nullopt;
  if (faults_.fire_if("oversized_reply", settings.oversized_reply != 0)) {
    const std::size_t overhead = envelope(request.id, "result", R"("")").size();
    const std::string filling(std::max(settings.oversized_reply, overhead) - overhead, '0');
    return envelope(request.id, "result", '"' + filling + '"');
  }
  if (faults_.fire_if("deep_reply", settings.deep_reply != 0)) {
    const std::size_t depth = settings.deep_reply;
    return envelope(request.id, "result", std::string(depth, '[') + std::string(depth, ']'));
  }
  return std::nullopt;
}

Reply Node::refuse_request(const Request& request) {
  ++refused_;
  const RateForm& form = faults_.rate_form();
  if (form.kind == RateForm::Kind::close_1008) return {.kind = Reply::Kind::too_many_requests};
  if (form.kind == RateForm::Kind::http_429) {
    if (!request.connection) return too_many_requests();
    faults_.owe_http_refusal();
    return {.kind = Reply::Kind::drop};
  }
  Json data;
  if (!form.wait_key.empty()) {
    const std::uint64_t wait_ms = faults_.settings().retry_after_ms;
    const Json seconds =
        wait_ms % 1'000 == 0 ? Json(wait_ms / 1'000) : Json(static_cast<double>(wait_ms) / 1'000);
    data[form.wait_key] = form.wait_key.ends_with("_ms") ? Json(wait_ms) : seconds;
    faults_.start_wait(wait_ms);
  }
  return {.body = error_body(request.id, form.code, "Too many requests", data)};
}

Reply Node::too_many_requests() {
  const std::uint64_t seconds = (faults_.settings().retry_after_ms + 999) / 1'000;
  faults_.start_wait(seconds * 1'000);
  return {.kind = Reply::Kind::too_many_requests, .retry_after_seconds = seconds};
}

Reply Node::subscribe(const Request& request) {
  if (!request.connection) throw RpcError(kMethodNotFound, "Subscriptions need a WebSocket");
  const std::string id = "subscription-" + std::to_string(++last_subscription_);
  const Subscription subscription{.connection = *request.connection,
                                  .finalized = request.method == "chain_subscribeFinalizedHeads"};
  subscriptions_.emplace(id, subscription);
  Reply reply{.body = envelope(request.id, "result", Json(id).dump())};
  if (!faults_.fire_if("mute", faults_.settings().mute)) reply.notification = notification(id, subscription);
  return reply;
}

std::string Node::notification(const std::string& id, const Subscription& subscription) {
  const Json header = methods_.header(subscription.finalized ? methods_.finalized() : methods_.best());
  return Json{{"jsonrpc", "2.0"},
              {"method", subscription.finalized ? "chain_finalizedHead" : "chain_newHead"},
              {"params", {{"subscription", id}, {"result", header}}}}
      .dump();
}

Json Node::control(const std::string& method, const Json& params) {
  if (method == "devnet_stats") return stats();
  if (method == "devnet_set") return params.empty() ? settings() : change_settings(params.at(0));
  if (method == "devnet_call") {
    const Json& call = params.at(0);
    const BlockNumber block =
        call.contains("block") ? parse_number(call.at("block"), "block", UINT32_MAX) : chain_->best() + 1;
    chain_->plan(block, parse_call(call));
    return block;
  }
  Json rows = ground_truth(*chain_, method, params);
  if (rows.is_null()) throw RpcError(kMethodNotFound, "Method not found");
  return rows;
}

Json Node::change_settings(const Json& changes) {
  Json wanted = settings();
  for (const auto& [key, value] : changes.items()) {
    if (!wanted.contains(key)) throw std::invalid_argument("there is no setting " + key);
    wanted[key] = value;
  }
  const auto number = [&](std::string_view key) { return parse_number(wanted.at(key), key, UINT32_MAX); };
  FaultSettings faults{.rate_form = wanted["rate_form"].get<std::string>()};
  for_each_fault(
      [&](const auto& fault) { parse_setting(wanted.at(fault.name), fault.name, faults.*fault.setting); });
  const BlockNumber head = number("head");
  const std::uint64_t block_ms = number("block_ms");
  if (head < chain_->finalized()) throw std::invalid_argument("the head cannot go back");

  faults_.configure(std::move(faults));
  if (block_ms != block_ms_) set_pace(block_ms);
  advance_to(head);
  return settings();
}

Json Node::settings() const {
  const FaultSettings& faults = faults_.settings();
  Json result{{"head", chain_->finalized()}, {"block_ms", block_ms_}, {"rate_form", faults.rate_form}};
  for_each_fault([&](const auto& fault) { result[std::string(fault.name)] = faults.*fault.setting; });
  return result;
}

Json Node::stats() const {
  std::uint64_t requests = 0;
  for (const auto& [method, count] : requests_) requests += count;
  Json fired;
  for_each_fault([&](const auto& fault) {
    if (fault.strikes) fired[std::string(fault.name)] = 0;
  });
  for (const auto& [name, count] : faults_.fired()) fired[std::string(name)] = count;
  return {{"connections", connections_},
          {"subscriptions", subscriptions_.size()},
          {"requests", requests},
          {"methods", requests_},
          {"storage_keys", methods_.storage_keys()},
          {"refused", refused_},
          {"early_requests", faults_.early_requests()},
          {"fired", fired}};
}

void Node::advance_to(BlockNumber head) {
  while (chain_->finalized() < head)
    chain_->grow(block_ms_ == 0 ? std::nullopt : std::optional{wall_clock_ms()});
  announce();
}

void Node::announce() {
  const BlockNumber head = methods_.finalized();
  if (std::exchange(announced_, head) == head) return;
  const FaultSettings& faults = faults_.settings();
  const bool passed_over = faults.announce_every != 0 && head % faults.announce_every != 0;
  for (const auto& [id, subscription] : subscriptions_) {
    if (faults.hang || faults_.fire_if("mute", faults.mute) ||
        faults_.fire_if("announce_every", passed_over)) {
      continue;
    }
    transport_->send(subscription.connection, notification(id, subscription));
  }
}

void Node::set_pace(std::uint64_t block_ms) {
  block_ms_ = block_ms;
  ++pace_changes_;
  if (block_ms != 0) await_slot(Faults::Clock::now());
}

void Node::await_slot(Faults::Clock::time_point last_slot) {
  // Counted from the last slot, so that the pace does not drift. Slots lost to a pause stay lost.
  const Faults::Clock::time_point now = Faults::Clock::now();
  const Faults::Clock::time_point slot = std::max(now, last_slot + std::chrono::milliseconds(block_ms_));
  const auto wait = std::chrono::ceil<std::chrono::milliseconds>(slot - now);
  transport_->after(wait.count(), [this, slot, pace = pace_changes_] {
    if (pace != pace_changes_) return;
    advance_to(chain_->finalized() + 1);
    await_slot(slot);
  });
}

}  // namespace epochwatch::devnet
