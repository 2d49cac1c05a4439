#include "indexer/rpc/node.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/rpc/retry_policy.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// What a node has pruned is forgotten after this long, since one address may lead to several nodes.
constexpr Clock::duration kPrunedMemory = 5min;

/// A node without peers says that it is not syncing, however old its head is.
bool lacks_peers(const Json& health) {
  const Json* peers = health.find("peers");
  const Json* should_have_peers = health.find("shouldHavePeers");
  return peers != nullptr && peers->is_number() && peers->number() == 0 && should_have_peers != nullptr &&
         should_have_peers->is_true();
}

}  // namespace

bool Ticket::wait_until(Clock::time_point deadline, const std::stop_token& stop) const {
  // A future cannot wait for a stop token, so this waits in slices.
  while (reply.wait_until(std::min(deadline, Clock::now() + 50ms)) != std::future_status::ready) {
    throw_if_stopped(stop);
    connection->enforce_deadlines();
    if (Clock::now() >= deadline) return false;
  }
  return true;
}

Node::Node(Endpoint endpoint, double max_requests_per_second, ChangeSignal& changes)
    : endpoint_(std::move(endpoint)), changes_(changes), pacer_(max_requests_per_second) {
  view_.down_since = Clock::now();
  status_.label = endpoint_.label;
  for (const RetryRule& rule : retry_rules()) status_.failures[rule.label] = 0;
}

NodeView Node::view() const {
  std::unique_lock lock(mutex_);
  NodeView view = view_;
  view.head_paused_until = pacer_.paused_until(Lane::head);
  view.history_paused_until = pacer_.paused_until(Lane::history);
  if (Clock::now() - pruned_at_ > kPrunedMemory) view.pruned_through = view.hashless_through = std::nullopt;
  lock.unlock();
  if (view.connection && view.connection->failure()) {  // its keeper has yet to notice
    view.connection.reset();
    view.down_since = Clock::now();
  }
  return view;
}

NodeStatus Node::status() const {
  const std::scoped_lock lock(mutex_);
  NodeStatus status = status_;
  status.up = view_.connection != nullptr;
  status.syncing = status.up && view_.syncing;
  if (view_.ever_up) status.head = view_.head.number;
  status.request_limit_per_second = pacer_.per_second(Clock::now());
  return status;
}

std::string Node::describe_trouble() const {
  const std::scoped_lock lock(mutex_);
  return endpoint_.label + ": " + trouble_;
}

std::optional<Clock::time_point> Node::admit(Lane lane) {
  const std::scoped_lock lock(mutex_);
  const auto later = pacer_.admit(lane, Clock::now());
  if (!later) ++status_.requests;
  return later;
}

Reply Node::collect(Ticket& ticket) {
  Reply reply = ticket.reply.get();
  const auto* failure = std::get_if<Failure>(&reply);
  // A connection's failure is recorded once, when it goes down, and not for each request that was open on it.
  if (failure != nullptr && !ticket.connection->failure())
    record_failure(*failure, ticket.lane, ticket.sent_at);
  return reply;
}

std::size_t Node::max_items(std::string_view method, bool is_old) const {
  const std::scoped_lock lock(mutex_);
  const auto limit = size_limits_.find({method, is_old});
  return limit == size_limits_.end() ? kMaxItemsPerRequest : limit->second.items(Clock::now());
}

void Node::record_size(std::string_view method, bool is_old, std::size_t items,
                       std::optional<FailureKind> refusal) {
  const std::scoped_lock lock(mutex_);
  SizeLimit& limit = size_limits_[{method, is_old}];
  if (refusal) {
    limit.record_refusal(*refusal, items, Clock::now());
  } else {
    limit.record_result(items);
  }
}

/// Retries errors, so that a temporary one is not read as "not syncing". After a refusal, the node gets one
/// try each time until it answers again.
Reply Node::request_health(const std::shared_ptr<Connection>& connection, const std::stop_token& stop) {
  constexpr int kMaxErrors = 6;
  Backoff backoff(Milliseconds(50), Milliseconds(800));
  Reply reply;
  for (int errors = refuses_health_ ? kMaxErrors - 1 : 0;;) {
    while (const auto later = admit(Lane::head)) sleep_for(*later - Clock::now(), stop);
    Ticket ticket(connection, Lane::head, "system_health", "[]");
    std::ignore = ticket.wait_until(Clock::time_point::max(), stop);
    reply = ticket.reply.get();
    const auto* failure = std::get_if<Failure>(&reply);
    if (failure == nullptr || connection->failure() || refuses_method(failure->message)) break;
    // Gateways also refuse a method under a rate limit's code, but then they name no wait.
    const bool is_rate_limit = failure->kind == FailureKind::rate_limited;
    if (!(is_rate_limit && failure->retry_after) && ++errors == kMaxErrors) break;
    if (is_rate_limit && (failure->retry_after || kind_named_in(failure->message))) {
      record_failure(*failure, Lane::head, ticket.sent_at);
    } else {
      sleep_for(backoff.next(), stop);
    }
  }
  return reply;
}

void Node::ask_health(const std::shared_ptr<Connection>& connection, const std::stop_token& stop) {
  // Some gateways refuse a method by hanging up.
  constexpr std::uint32_t kMaxConnectionsLost = 3;
  if (const std::scoped_lock lock(mutex_); connections_lost_to_health_ >= kMaxConnectionsLost) return;
  if (connection->failure()) return;

  const Reply reply = request_health(connection, stop);
  const auto* health = std::get_if<Json>(&reply);
  const Json* syncing = health != nullptr ? health->find("isSyncing") : nullptr;
  const bool isolated = health != nullptr && lacks_peers(*health);
  refuses_health_ = health == nullptr && !connection->failure();
  const bool lost = health == nullptr && connection->failure();
  {
    const std::scoped_lock lock(mutex_);
    connections_lost_to_health_ = lost ? connections_lost_to_health_ + 1 : 0;
    if (isolated && !view_.syncing) spdlog::warn("{} has no peers, so it counts as syncing", endpoint_.label);
    if (syncing != nullptr) view_.syncing = syncing->is_true() || isolated;
  }
  changes_.notify();
}

void Node::record_result(Clock::duration took) {
  const std::scoped_lock lock(mutex_);
  pacer_.record_result(Clock::now());
  ++status_.replies;
  status_.reply_seconds += std::chrono::duration<double>(took).count();
}

void Node::record_failure(const Failure& failure, Lane lane, Clock::time_point sent_at) {
  const std::scoped_lock lock(mutex_);
  record_failure_locked(failure, lane, sent_at);
}

void Node::record_failure_locked(const Failure& failure, Lane lane, Clock::time_point sent_at) {
  ++status_.failures[retry_rule(failure.kind).label];
  trouble_ = failure.message;
  const Clock::time_point now = Clock::now();
  const bool asks_to_wait =
      failure.kind == FailureKind::rate_limited || failure.kind == FailureKind::over_budget;
  if (asks_to_wait && pacer_.record_refusal(lane, sent_at, now, failure)) {
    const double pace = pacer_.per_second(now);
    spdlog::info("{} asks us to slow down: {}. Waiting {:.1f} s{}", endpoint_.label, failure.message,
                 std::chrono::duration<double>(pacer_.paused_until(lane) - now).count(),
                 pace == kUnlimitedRate ? "" : fmt::format(", then at most {:.1f} requests a second", pace));
  }
}

void Node::record_pruned(BlockNumber block, bool hashes_too) {
  const std::scoped_lock lock(mutex_);
  if (Clock::now() - pruned_at_ > kPrunedMemory) view_.pruned_through = view_.hashless_through = std::nullopt;
  view_.pruned_through = std::max(block, view_.pruned_through.value_or(0));
  if (hashes_too) view_.hashless_through = std::max(block, view_.hashless_through.value_or(0));
  pruned_at_ = Clock::now();
}

void Node::bench(Lane lane, Clock::duration time) {
  const std::scoped_lock lock(mutex_);
  (lane == Lane::head ? view_.head_benched_until : view_.history_benched_until) = Clock::now() + time;
}

void Node::record_head(const BlockId& head, const std::optional<BlockId>& in_place_of) {
  {
    const std::scoped_lock lock(mutex_);
    if (in_place_of && in_place_of != view_.head) return;
    view_.head = head;
  }
  changes_.notify();
}

void Node::record_up(std::shared_ptr<Connection> connection) {
  {
    const std::scoped_lock lock(mutex_);
    spdlog::log(view_.failed ? spdlog::level::info : spdlog::level::debug, "{} answers, at block {}",
                endpoint_.label, view_.head.number);
    view_.ever_up = true;
    view_.connection = std::move(connection);
    view_.untrusted = view_.failed = false;
    view_.pruned_through = view_.hashless_through = std::nullopt;  // the node may have new data now
    ++status_.connections;
  }
  changes_.notify();
}

void Node::record_down(const Failure& failure) {
  std::shared_ptr<Connection> closed;  // destroyed outside the lock, which its thread may be waiting for
  {
    const std::scoped_lock lock(mutex_);
    if (!view_.failed || trouble_ != failure.message)
      spdlog::warn("{}: {}", endpoint_.label, failure.message);
    closed = std::exchange(view_.connection, nullptr);
    if (closed) view_.down_since = Clock::now();
    view_.untrusted = failure.kind == FailureKind::untrusted;
    view_.failed = true;
    // Under the same lock, so that whoever sees the node as failed also sees why, and the wait it asked for.
    record_failure_locked(failure, Lane::head, Clock::now());
  }
  changes_.notify();
}

}  // namespace epochwatch
