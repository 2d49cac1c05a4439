#include "indexer/rpc/rpc_client.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include <spdlog/spdlog.h>

#include "decoder/scale.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// Enough to fill a link with 50 ms of latency, while the largest real replies take 15 MB.
constexpr std::size_t kMaxInFlight = 128;

/// How often each node may fail a request that it should have answered, with no other result in between.
constexpr std::size_t kMaxSetbacksPerNode = 6;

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
    while (has_unsent() && in_flight_.size() < kMaxInFlight) {
      if (Clock::now() < hold_until_) return hold_until_;
      const std::size_t index = to_resend_.empty() ? next_index_ : *to_resend_.begin();
      const Request request = make_(index);
      const Route route = pool_.route(request.need, client_.lane_, rotation_);
      if (route.node == nullptr) return wait_for_route(route, request.need);
      if (const auto turn = route.node->take_turn(client_.lane_)) {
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

  Clock::time_point wait_for_route(const Route& route, const Need& need) {
    if (route.pruned) throw MissingBlock(need.block, "every node has discarded its state");
    if (in_flight_.empty()) check_patience();
    return Clock::now() + 250ms;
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
      setbacks_ = 0;
      backoff_.reset();
      return;
    }
    to_resend_.insert(flight.index);
    switch (failure->kind) {
      case FailureKind::rate_limited: answered_at_ = Clock::now(); break;
      case FailureKind::pruned:
        if (flight.need.state) {
          flight.node->record_pruned(flight.need.block);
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

  /// Moves on to the next node, and pauses once all have been tried. Requests that were sent together and
  /// fail together are one setback.
  void suffer(const Flight& flight, const Failure& failure) {
    if (flight.round != round_) return;
    ++round_;
    ++rotation_;
    if (round_ % pool_.size() == 0) hold_until_ = Clock::now() + backoff_.next();
    if (failure.kind == FailureKind::connection || failure.kind == FailureKind::timeout) {
      check_patience();
      return;
    }
    spdlog::debug("block {}: {}, from {}", flight.need.block, failure.message, flight.node->endpoint().label);
    if (++setbacks_ < kMaxSetbacksPerNode * pool_.size()) return;
    if (client_.lane_ == Lane::head) flight.node->bench();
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
  std::size_t setbacks_ = 0;
  Backoff backoff_{50ms, 2s};
  Clock::time_point hold_until_;
  Clock::time_point answered_at_ = Clock::now();
};

RpcClient::RpcClient(NodePool& pool, Lane lane, Clock::duration patience, std::stop_token stop)
    : pool_(pool), lane_(lane), patience_(patience), stop_(std::move(stop)) {}

void RpcClient::call_all(std::size_t count, const std::function<Request(std::size_t)>& make,
                         const TakeResult& take) {
  Pipeline(*this, count, make, take).run();
}

void RpcClient::call(const Request& request, const std::function<void(const Json&)>& take) {
  call_all(1, [&](std::size_t) { return request; }, [&](std::size_t, const Json& result) { take(result); });
}

void RpcClient::try_each_node(const std::function<void()>& attempt) {
  for (std::size_t tried = 0;; ++tried) {
    rotation_ = tried;
    try {
      attempt();
      rotation_ = 0;
      return;
    } catch (const BadBlock& error) {
      rotation_ = 0;
      if (tried + 1 == pool_.size()) throw;
      spdlog::warn("{}. Trying another node", error.what());
    }
  }
}

}  // namespace epochwatch
