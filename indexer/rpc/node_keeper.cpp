#include "indexer/rpc/node_keeper.hpp"

#include <algorithm>
#include <atomic>

#include <spdlog/spdlog.h>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// A subscription can die silently, so the head is polled after this long without an announcement. The time
/// is longer than a block, so a live subscription costs no requests.
constexpr Clock::duration kQuietSubscription = 15s;
constexpr Clock::duration kShortestPoll = 100ms;
constexpr Clock::duration kLongestPoll = 12s;
constexpr Clock::duration kRarePoll = 60s;
constexpr Clock::duration kHealthInterval = 60s;
constexpr Clock::duration kHealthIntervalWhileSyncing = 2s;
constexpr int kMaxSubscriptions = 16;
constexpr Clock::duration kShortestUsefulSession = 1s;

/// Ends a connection, for the reason that it carries.
struct Disconnect : std::exception {
  explicit Disconnect(Failure reason) : failure(std::move(reason)) {}
  Failure failure;
};

/// The life of one connection.
class Session {
 public:
  Session(Node& node, const NodeOptions& options, const ChainChecks& checks, std::stop_token stop)
      : node_(node), options_(options), checks_(checks), stop_(std::move(stop)) {}

  Failure run() {
    Failure failure;
    try {
      connect();
      watch_head();
    } catch (const Disconnect& disconnect) {
      failure = disconnect.failure;
    } catch (const MalformedReply& error) {
      failure = {FailureKind::bad_reply, error.what()};
    }
    connection_->close(failure);
    return failure;
  }

  /// Whether the reconnection backoff may be reset. A node that drops every connection right after set-up
  /// must not be redialled at full speed. A session that carried requests counts: RpcClient backs off itself.
  [[nodiscard]] bool was_useful() const {
    return up_at_ &&
           (Clock::now() - *up_at_ > kShortestUsefulSession || node_.status().requests > requests_to_set_up_);
  }

 private:
  enum class CallKind : std::uint8_t { required, admitted, optional };  // `admitted` has waited for the pacer

  void connect() {
    wait_for_admission();  // a wait that the node has asked for applies to the handshake too
    // Requests may keep the connection alive after this session, so the listener must not capture `this`.
    connection_ = std::make_shared<Connection>(
        node_.endpoint(), options_.ca_file, options_.request_timeout,
        Connection::Listener{.on_notification =
                                 [&node = node_, trusted = trusted_](const Json& header) {
                                   if (!*trusted) return;
                                   node.record_head(parse_header(header));
                                   node.news().notify();
                                 },
                             .on_result = [&node = node_](Clock::duration took) { node.record_result(took); },
                             .on_closed = [&node = node_] { node.news().notify(); }});
    const Hash genesis = parse_hash(require(call("chain_getBlockHash", "[0]", CallKind::admitted)));
    if (const auto objection = checks_.genesis(genesis, stop_)) throw Disconnect(*objection);
    *trusted_ = true;
    check_health();
    poll_head();
    check_landmark();
    requests_to_set_up_ = node_.status().requests + (subscribes() ? 1 : 0);
    up_at_ = Clock::now();
    node_.record_up(connection_);
  }

  [[nodiscard]] bool subscribes() const {
    return options_.head_watch != HeadWatch::rarely && node_.endpoint().websocket;
  }

  /// A node that will not take a subscription is polled.
  void subscribe() {
    if (!subscribes() || subscriptions_++ >= kMaxSubscriptions) return;
    call(options_.head_watch == HeadWatch::best ? "chain_subscribeNewHeads" : "chain_subscribeFinalizedHeads",
         "[]", CallKind::optional);
  }

  [[noreturn]] void watch_head() {
    bool announcing = false;
    Clock::duration pause = options_.head_watch == HeadWatch::rarely ? kRarePoll : poll_interval_;
    std::uint64_t seen = node_.news().version();
    for (subscribe();;) {
      if (const auto failure = connection_->failure()) throw Disconnect(*failure);
      check_health();
      check_landmark();
      const Clock::duration wait =
          node_.view().syncing ? std::min(pause, kHealthIntervalWhileSyncing) : pause;
      node_.news().wait_until(seen, Clock::now() + wait, stop_);
      if (const std::uint64_t version = node_.news().version(); std::exchange(seen, version) != version) {
        announcing = true;
        pause = kQuietSubscription;
        continue;
      }
      const BlockNumber before = node_.view().head.number;
      poll_head();
      const BlockNumber blocks = saturating_sub(node_.view().head.number, before);
      if (announcing && blocks > 0 && wait == pause && node_.news().version() == seen) {
        spdlog::warn("{}: its subscription has gone quiet, so it is polled for now", node_.endpoint().label);
        announcing = false;
        subscribe();
      }
      if (!announcing && options_.head_watch != HeadWatch::rarely) pause = adapt_polling(blocks);
    }
  }

  /// The time until the next poll. The interval settles at about the block time, and a poll that comes too
  /// early is followed by a few quick ones.
  Clock::duration adapt_polling(BlockNumber new_blocks) {
    if (new_blocks == 0) {
      poll_interval_ = std::min(poll_interval_ * 9 / 8, kLongestPoll);
      return std::max(poll_interval_ / 4, kShortestPoll);
    }
    poll_interval_ = std::max(new_blocks > 1 ? poll_interval_ / 2 : poll_interval_ * 31 / 32, kShortestPoll);
    return poll_interval_;
  }

  /// Only a command that follows the head needs to know whether the node is still syncing.
  void check_health() {
    const Clock::duration interval = node_.view().syncing ? kHealthIntervalWhileSyncing : kHealthInterval;
    if (options_.head_watch == HeadWatch::rarely || (health_at_ && Clock::now() - *health_at_ < interval))
      return;
    health_at_ = Clock::now();
    node_.ask_health(connection_, stop_);
  }

  /// A chain that was reset keeps its genesis hash, so a stored block, the landmark, is compared too, as soon
  /// as the node has reached it.
  void check_landmark() {
    const std::optional<BlockId> landmark = landmark_tries_left_ == 0 ? std::nullopt : checks_.landmark();
    if (!landmark || node_.view().head.number < landmark->number) return;
    const Reply reply = call("chain_getBlockHash", fmt::format("[{}]", landmark->number));
    const auto* hash = std::get_if<Json>(&reply);
    landmark_tries_left_ = hash == nullptr ? landmark_tries_left_ - 1 : 0;
    if (hash == nullptr || hash->is_null()) return;
    if (const auto objection = checks_.at_landmark(parse_hash(*hash))) throw Disconnect(*objection);
  }

  void poll_head() {
    const BlockId known = node_.view().head;
    if (options_.head_watch == HeadWatch::best) {
      node_.record_head(parse_header(require(call("chain_getHeader"))), known);
      return;
    }
    const Hash hash = parse_hash(require(call("chain_getFinalizedHead")));
    if (hash == known.hash) return;
    const Json header = require(call("chain_getHeader", "[\"" + to_hex(hash) + "\"]"));
    if (header.is_null() && up_at_) return;  // behind a load balancer, the next poll may find it
    node_.record_head({parse_header(header).number, hash}, known);
  }

  void wait_for_admission() {
    while (const auto later = node_.admit(Lane::head)) sleep_for(*later - Clock::now(), stop_);
  }

  /// Waits out rate limits. Throws Disconnect if the connection fails.
  Reply call(std::string_view method, std::string_view params = "[]", CallKind kind = CallKind::required) {
    constexpr int kMaxUnexplainedRefusals = 3;
    for (int tries = 1;; ++tries) {
      if (kind != CallKind::admitted || tries > 1) wait_for_admission();
      Ticket ticket(connection_, Lane::head, method, params);
      std::ignore = ticket.wait_until(Clock::time_point::max(), stop_);
      Reply reply = node_.collect(ticket);
      const auto* failure = std::get_if<Failure>(&reply);
      if (failure != nullptr && connection_->failure()) throw Disconnect(*failure);
      if (failure == nullptr || failure->kind != FailureKind::rate_limited) return reply;
      // A gateway may refuse a method for good under a rate limit's code.
      const bool is_explained = failure->retry_after || kind_named_in(failure->message);
      if (kind == CallKind::optional && !is_explained && tries >= kMaxUnexplainedRefusals) return reply;
    }
  }

  static Json require(Reply reply) {
    if (const auto* failure = std::get_if<Failure>(&reply)) throw Disconnect(*failure);
    return std::get<Json>(std::move(reply));
  }

  Node& node_;
  const NodeOptions& options_;
  const ChainChecks& checks_;
  std::stop_token stop_;
  std::shared_ptr<std::atomic<bool>> trusted_ = std::make_shared<std::atomic<bool>>(false);
  std::shared_ptr<Connection> connection_;
  std::optional<Clock::time_point> up_at_;
  std::optional<Clock::time_point> health_at_;
  std::uint64_t requests_to_set_up_ = 0;
  int subscriptions_ = 0;
  int landmark_tries_left_ = 8;  // after this many errors the node is taken to have our chain
  Clock::duration poll_interval_ = 1s;
};

}  // namespace

void keep_node(Node& node, const NodeOptions& options, const ChainChecks& checks,
               const std::stop_token& stop) {
  Backoff backoff(50ms, 10s);
  try {
    for (;;) {
      Session session(node, options, checks, stop);
      node.record_down(session.run());
      if (session.was_useful()) backoff.reset();
      sleep_for(backoff.next(), stop);
    }
  } catch (const Stopped&) {  // NOLINT(bugprone-empty-catch): this is how the loop ends
  }
}

}  // namespace epochwatch
