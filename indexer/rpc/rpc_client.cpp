#include "indexer/rpc/rpc_client.hpp"

#include <algorithm>
#include <deque>

#include <spdlog/spdlog.h>

#include "base/scope_exit.hpp"
#include "decoder/scale.hpp"
#include "indexer/rpc/retry_policy.hpp"
#include "model/block_range.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// Enough for thousands of blocks a second at 50 ms of latency, while mainnet's largest replies take 30 MB.
constexpr std::size_t kMaxInFlight = 256;

/// A node that should have a valid copy of a block is waited for through this many failures.
constexpr std::size_t kMaxInsistentTries = 3;

/// A refusal that closes the connection fails every open request. A request this small is not to blame.
constexpr std::size_t kSurelySmallItems = 16;

constexpr Clock::duration kBenchTime = 60s;

constexpr std::size_t kDenialsBelieved = 4;
constexpr Clock::duration kDenialPause = 250ms;

}  // namespace

/// The state of one call of call_all().
class RpcClient::Pipeline {
 public:
  Pipeline(RpcClient& client, std::span<const Call> calls)
      : client_(client),
        pool_(client.pool_),
        retries_(pool_.size(), client.patience_),
        rotation_(client.rotation_) {
    for (const Call& call : calls) {
      if (call.items > 0) unsent_.emplace_hint(unsent_.end(), std::pair{&call, 0}, call.items);
    }
  }

  void run() {
    while (!unsent_.empty() || !in_flight_.empty()) {
      throw_if_stopped(client_.stop_);
      check_hurry();
      const std::uint64_t seen = pool_.changes().version();
      const Clock::time_point send_again_at = send_what_fits();
      if (in_flight_.empty()) {
        pool_.changes().wait_until(seen, send_again_at, client_.stop_);
      } else if (in_flight_.front().ticket.wait_until(send_again_at, client_.stop_)) {
        Flight flight = std::move(in_flight_.front());
        in_flight_.pop_front();
        land(flight);
      }
    }
  }

 private:
  struct Flight {
    const Call* call;
    Slice slice;
    Node* node;
    bool is_old;
    std::size_t round;
    Ticket ticket;
  };

  /// Returns the time at which to try sending again, unless a reply comes first.
  Clock::time_point send_what_fits() {
    while (!unsent_.empty() && in_flight_.size() < client_.window_) {
      if (Clock::now() < hold_until_) return hold_until_;
      const auto [call, first] = unsent_.begin()->first;
      const std::size_t items = unsent_.begin()->second;
      const Route route = choose_route(call->need);
      if (route.node == nullptr) return wait_for_route(route, call->need);

      // Old state always goes in the history lane, so that a wait for it never holds up the head.
      const bool is_old = call->need.state && call->need.block + kRecentBlocks <= route.head;
      const Lane lane = is_old ? Lane::history : client_.lane_;
      if (const auto later = route.node->admit(lane)) {
        routed_at_ = Clock::now();
        return std::min(*later, routed_at_ + 1s);
      }
      const Slice slice{first, items == 1 ? 1 : std::min(items, route.node->max_items(call->method, is_old)),
                        route.head};
      unsent_.erase(unsent_.begin());
      if (slice.count < items && !call->is_page) unsent_[{call, first + slice.count}] = items - slice.count;
      in_flight_.push_back({call,
                            slice,
                            route.node,
                            is_old,
                            round_,
                            {route.connection, lane, call->method, call->params(slice)}});
    }
    return Clock::now() + 1s;
  }

  Route choose_route(const Need& need) {
    const auto bad = client_.bad_copies_.find(need.block);
    const bool insist = bad != client_.bad_copies_.end() && retries_.nodes_tried() < kMaxInsistentTries;
    return pool_.route(need, client_.lane_,
                       {insist ? bad->second : rotation_, insist, retries_.nodes_tried() > 0});
  }

  Clock::time_point wait_for_route(const Route& route, const Need& need) {
    if (route.pruned) throw MissingBlock(need.oldest_block(), "every node has discarded its state");
    const Clock::time_point now = Clock::now();
    if (route.told_to_wait) routed_at_ = now;
    if (in_flight_.empty() && now - routed_at_ > client_.patience_)
      throw NodesUnavailable(pool_.describe_trouble());
    return now + 250ms;
  }

  void check_hurry() const {
    if (!client_.hurry_limit_ || Clock::now() - began_at_ < *client_.hurry_limit_) return;
    const BlockNumber block =
        (unsent_.empty() ? in_flight_.front().call : unsent_.begin()->first.first)->need.block;
    if (block + kRecentBlocks <= pool_.status().highest_block.value_or(0)) do_without(block);
  }

  [[noreturn]] static void do_without(BlockNumber block) {
    spdlog::warn("no node returned block {} in time, so the forecast is made without it", block);
    throw MissingBlock(block, "no node returned it in time");
  }

  void land(Flight& flight) {
    const Reply reply = flight.node->collect(flight.ticket);
    const auto* result = std::get_if<Json>(&reply);
    std::optional<Failure> failure = result != nullptr ? take(flight, *result) : std::get<Failure>(reply);
    if (result == nullptr && failure->kind == FailureKind::pruned && !flight.call->need.state)
      failure->kind = FailureKind::rejected;
    if (!failure || retry_rule(failure->kind).give_up != GiveUp::as_no_node) routed_at_ = Clock::now();
    if (!failure) {
      flight.node->record_size(flight.call->method, flight.is_old, flight.slice.count, std::nullopt);
      retries_.after_result();
      client_.window_ = std::min(client_.window_ + 1, kMaxInFlight);
      return;
    }
    unsent_[{flight.call, flight.slice.first}] = flight.slice.count;
    learn_from(flight, failure->kind);
    // Requests that were sent together and fail together are one failure.
    if (flight.round == round_) retry(flight, *failure);
  }

  std::optional<Failure> take(const Flight& flight, const Json& result) {
    Failure failure;
    try {
      flight.call->take(flight.slice, result);
      return std::nullopt;
    } catch (const NoOldHash& error) {
      // Behind a load balancer, another server may have the hash. So the first few denials are not believed.
      const bool believed = flight.node->view().hashless_through || ++denials_ >= kDenialsBelieved;
      if (believed) flight.node->record_pruned(error.block(), /*hashes_too=*/true);
      hold_until_ = Clock::now() + (believed ? 0ms : kDenialPause);
      failure = {FailureKind::pruned, error.what()};
    } catch (const NullResult& error) {
      failure = {FailureKind::unknown_block, error.what()};
    } catch (const MalformedReply& error) {
      failure = {FailureKind::bad_reply, error.what()};
    } catch (const DecodeError& error) {
      failure = {FailureKind::bad_bytes, error.what()};
    }
    flight.node->record_failure(failure, client_.lane_, flight.ticket.sent_at);
    return failure;
  }

  static void learn_from(const Flight& flight, FailureKind kind) {
    Node& node = *flight.node;
    const bool is_innocent = flight.slice.count <= kSurelySmallItems && flight.ticket.connection->failure();
    if (retry_rule(kind).splits && !is_innocent) {
      node.record_size(flight.call->method, flight.is_old, flight.slice.count, kind);
    }
    if (kind != FailureKind::pruned || !flight.call->need.state) return;
    node.record_pruned(flight.call->need.block);
    if (flight.call->need.block >= node.view().head.number) node.bench(Lane::head, kBenchTime);
  }

  void retry(const Flight& flight, const Failure& failure) {
    ++round_;
    // The window shrinks, or a node that cuts off or refuses every burst would never answer a request.
    if (flight.ticket.connection->failure() || failure.kind == FailureKind::over_budget) {
      client_.window_ = std::max<std::size_t>(std::min(client_.window_, in_flight_.size() + 1) / 2, 1);
    }
    const Clock::time_point now = Clock::now();
    const Retries::Step step = retries_.after_failure(failure.kind, now);
    hold_until_ = std::max(hold_until_, now + step.pause);
    // No rotation is needed after `pruned`: the pool avoids that node for old blocks, but not for newer ones.
    if (step.next_node && failure.kind != FailureKind::pruned) ++rotation_;
    if (step.bench) {
      const bool hung = failure.kind == FailureKind::timeout;
      flight.node->bench(flight.ticket.lane, hung ? 2 * (now - flight.ticket.sent_at) : kBenchTime);
    }

    const BlockNumber block = flight.call->need.block;
    const std::string reason = failure.message + ", from " + flight.node->endpoint().label;
    spdlog::debug("block {}: {}", block, reason);
    if (step.give_up == GiveUp::never) return;
    if (step.give_up == GiveUp::as_no_node) throw NodesUnavailable(pool_.describe_trouble());
    if (client_.lane_ == Lane::head && !client_.hurry_limit_) flight.node->bench(Lane::head, kBenchTime);
    if (step.give_up == GiveUp::as_unserved && client_.hurry_limit_) do_without(block);
    if (step.give_up == GiveUp::as_unserved) throw UnservedBlock(block, reason);
    throw BadBlock(block, reason);
  }

  RpcClient& client_;
  NodePool& pool_;
  std::map<std::pair<const Call*, std::size_t>, std::size_t> unsent_;  // (call, first item) to item count
  std::deque<Flight> in_flight_;

  Retries retries_;
  std::size_t rotation_;
  std::size_t round_ = 0;
  std::size_t denials_ = 0;
  Clock::time_point hold_until_;
  Clock::time_point began_at_ = Clock::now();
  Clock::time_point routed_at_ = began_at_;  // when there was last a node to talk to
};

RpcClient::RpcClient(NodePool& pool, Lane lane, Clock::duration patience, std::stop_token stop)
    : pool_(pool), lane_(lane), patience_(patience), stop_(std::move(stop)), window_(kMaxInFlight) {}

void RpcClient::call_all(std::span<const Call> calls) {
  Pipeline(*this, calls).run();
}

void RpcClient::call(std::string_view method, const Need& need, const std::string& params,
                     const std::function<void(const Json&)>& take) {
  const Call call{.method = method,
                  .need = need,
                  .params = [&](Slice) { return params; },
                  .take = [&](Slice, const Json& result) { take(result); }};
  call_all({&call, 1});
}

void RpcClient::rotate(std::size_t places, const std::function<void()>& reads) {
  const ScopeExit restore([this, before = rotation_] { rotation_ = before; });
  rotation_ += places;
  reads();
}

void RpcClient::hurry(Clock::duration limit, const std::function<void()>& reads) {
  const ScopeExit relax([this] { hurry_limit_.reset(); });
  hurry_limit_ = limit;
  reads();
}

void RpcClient::try_each_node(const std::function<void()>& attempt) {
  const ScopeExit forget([this] {
    rotation_ = 0;
    bad_copies_.clear();
  });
  for (;;) {
    try {
      attempt();
      return;
    } catch (const BadBlock& error) {
      // Any node may have given the first bad copy, so each is asked in turn, the preferred one last.
      rotation_ = ++bad_copies_[error.block()];
      if (pool_.size() == 1 || rotation_ > pool_.size()) throw;
      spdlog::warn("{}. Trying another node", error.what());
    }
  }
}

}  // namespace epochwatch
