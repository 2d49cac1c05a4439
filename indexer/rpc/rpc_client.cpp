#include "indexer/rpc/rpc_client.hpp"

#include <algorithm>
#include <deque>
#include <memory>
#include <set>

#include <spdlog/spdlog.h>

#include "decoder/scale.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// Enough for thousands of blocks a second over 50 ms, while mainnet's largest replies take 30 MB.
constexpr std::size_t kMaxInFlight = 256;

/// How often each node may fail a request that it should have answered, with no other result in between.
constexpr std::size_t kMaxSetbacksPerNode = 6;

/// After this many failures or refusals with no result in between, the other nodes are preferred.
constexpr std::size_t kMaxTriesOfOneNode = 3;

constexpr Clock::duration kBenchTime = 60s;

}  // namespace

/// One call_all().
class RpcClient::Pipeline {
 public:
  Pipeline(RpcClient& client, std::size_t count, const std::function<Request(std::size_t)>& make,
           const TakeResult& take)
      : client_(client),
        pool_(client.pool_),
        count_(count),
        make_(make),
        take_(take),
        rotation_(client.rotation_) {}

  void run() {
    while (has_unsent() || !in_flight_.empty()) {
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
    std::size_t index;
    Need need;
    Node* node;
    std::size_t round;
    Ticket ticket;
  };

  [[nodiscard]] bool has_unsent() const { return !to_resend_.empty() || next_index_ < count_; }

  /// Returns when it is worth calling again, unless a reply comes first.
  Clock::time_point send_what_fits() {
    while (has_unsent() && in_flight_.size() < client_.window_) {
      if (Clock::now() < hold_until_) return hold_until_;
      const std::size_t index = to_resend_.empty() ? next_index_ : *to_resend_.begin();
      const Request request = make_(index);
      const Route route = choose_route(request.need);
      if (route.node == nullptr) return wait_for_route(route, request.need);
      if (const auto turn = route.node->admit(client_.lane_)) {
        answered_at_ = Clock::now();  // waiting for a turn is no sign of trouble
        return std::min(*turn, answered_at_ + 1s);
      }
      in_flight_.push_back({index,
                            request.need,
                            route.node,
                            round_,
                            {route.connection, client_.lane_, request.method, request.params}});
      if (to_resend_.erase(index) == 0) ++next_index_;
    }
    return Clock::now() + 1s;
  }

  Route choose_route(const Need& need) {
    const auto bad = client_.bad_copies_.find(need.block);
    const bool insist = bad != client_.bad_copies_.end() && failures_ < kMaxTriesOfOneNode;
    return pool_.route(need, client_.lane_, insist ? bad->second : rotation_, insist);
  }

  Clock::time_point wait_for_route(const Route& route, const Need& need) {
    if (route.pruned) throw MissingBlock(need.block, "every node has discarded its state");
    if (route.told_to_wait) answered_at_ = Clock::now();
    if (in_flight_.empty()) check_patience();
    return Clock::now() + 250ms;
  }

  void check_hurry() const {
    if (!client_.hurry_limit_ || Clock::now() - began_at_ < *client_.hurry_limit_) return;
    const BlockNumber block = make_(0).need.block;
    spdlog::warn("no node gives block {} in time, so the forecast does without it", block);
    throw MissingBlock(block, "no node gives it in time");
  }

  void check_patience() const {
    if (Clock::now() - answered_at_ > client_.patience_) throw NodesUnavailable(pool_.describe_trouble());
  }

  void land(Flight& flight) {
    const Reply reply = flight.node->collect(flight.ticket);
    const auto* result = std::get_if<Json>(&reply);
    const std::optional<Failure> failure =
        result != nullptr ? take(flight, *result) : std::get<Failure>(reply);
    if (!failure) {
      answered_at_ = Clock::now();
      setbacks_ = failures_ = refusals_ = 0;
      backoff_.reset();
      client_.window_ = std::min(client_.window_ + 1, kMaxInFlight);
      return;
    }
    // A node that cuts off every burst before answering any of it would never let one through.
    if (flight.round == round_ && flight.ticket.connection->failure()) {
      client_.window_ = std::max<std::size_t>(std::min(client_.window_, in_flight_.size() + 1) / 2, 1);
    }
    to_resend_.insert(flight.index);
    switch (failure->kind) {
      case FailureKind::rate_limited: bear_refusal(flight); break;
      case FailureKind::pruned:
        if (flight.need.state) {
          flight.node->record_pruned(flight.need.block);
          if (flight.need.block >= flight.node->view().head.number)
            flight.node->bench(Lane::head, kBenchTime);
          break;
        }
        [[fallthrough]];
      default: suffer(flight, *failure);
    }
  }

  std::optional<Failure> take(const Flight& flight, const Json& result) {
    Failure failure{.kind = FailureKind::bad_reply};
    try {
      take_(flight.index, result);
      return std::nullopt;
    } catch (const NullResult& error) {
      failure = {FailureKind::unknown_block, error.what()};
    } catch (const MalformedReply& error) {
      failure.message = error.what();
    } catch (const DecodeError& error) {
      failure.message = error.what();
    }
    flight.node->record_failure(failure, client_.lane_, flight.ticket.sent_at);
    return failure;
  }

  /// A node whose quota has run out may name a short wait for ever.
  void bear_refusal(const Flight& flight) {
    answered_at_ = Clock::now();
    if (flight.round != round_) return;
    ++round_;
    if (++refusals_ % kMaxTriesOfOneNode != 0) return;
    flight.node->bench(client_.lane_, kBenchTime);
    ++rotation_;
  }

  /// Moves on to the next node, and pauses once all have been tried. Requests that were sent together and
  /// fail together are one setback.
  void suffer(const Flight& flight, const Failure& failure) {
    if (flight.round != round_) return;
    ++round_;
    ++rotation_;
    const Clock::time_point now = Clock::now();
    const bool tried_all = ++failures_ % pool_.size() == 0;
    if (tried_all) hold_until_ = now + backoff_.next();
    // It may reconnect at once, and still answer nothing that touches its state.
    if (failure.kind == FailureKind::timeout)
      flight.node->bench(client_.lane_, 2 * (now - flight.ticket.sent_at));
    if (failure.kind == FailureKind::connection || failure.kind == FailureKind::timeout) {
      if (tried_all) check_patience();
      return;
    }
    spdlog::debug("block {}: {}, from {}", flight.need.block, failure.message, flight.node->endpoint().label);
    if (++setbacks_ < kMaxSetbacksPerNode * pool_.size()) return;
    if (client_.lane_ == Lane::head && !client_.hurry_limit_) flight.node->bench(Lane::head, kBenchTime);
    const std::string reason = failure.message + ", from " + flight.node->endpoint().label;
    if (failure.kind == FailureKind::unknown_block) throw MissingBlock(flight.need.block, reason);
    throw BadBlock(flight.need.block, reason);
  }

  RpcClient& client_;
  NodePool& pool_;
  std::size_t count_;
  const std::function<Request(std::size_t)>& make_;
  const TakeResult& take_;

  std::size_t next_index_ = 0;
  std::set<std::size_t> to_resend_;
  std::deque<Flight> in_flight_;

  std::size_t rotation_;
  std::size_t round_ = 0;
  // Rounds since the last result: all that failed, those that were the node's fault, and those refused.
  std::size_t failures_ = 0;
  std::size_t setbacks_ = 0;
  std::size_t refusals_ = 0;
  Backoff backoff_{50ms, 2s};
  Clock::time_point hold_until_;
  Clock::time_point began_at_ = Clock::now();
  Clock::time_point answered_at_ = began_at_;
};

RpcClient::RpcClient(NodePool& pool, Lane lane, Clock::duration patience, std::stop_token stop)
    : pool_(pool), lane_(lane), patience_(patience), stop_(std::move(stop)), window_(kMaxInFlight) {}

void RpcClient::call_all(std::size_t count, const std::function<Request(std::size_t)>& make,
                         const TakeResult& take) {
  Pipeline(*this, count, make, take).run();
}

void RpcClient::call(const Request& request, const std::function<void(const Json&)>& take) {
  call_all(1, [&](std::size_t) { return request; }, [&](std::size_t, const Json& result) { take(result); });
}

void RpcClient::hurry(Clock::duration limit, const std::function<void()>& reads) {
  const std::shared_ptr<void> relax(nullptr, [this](void*) { hurry_limit_.reset(); });
  hurry_limit_ = limit;
  reads();
}

void RpcClient::try_each_node(const std::function<void()>& attempt) {
  const std::shared_ptr<void> forget(nullptr, [this](void*) {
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
