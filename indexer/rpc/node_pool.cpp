#include "indexer/rpc/node_pool.hpp"

#include <algorithm>

#include <spdlog/spdlog.h>

#include "base/containers.hpp"
#include "indexer/rpc/node_keeper.hpp"
#include "model/block_range.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr double kPublicRequestsPerSecond = 1;

/// How long a node that is still connecting for the first time keeps its place in the order.
constexpr Clock::duration kStartingGrace = 3s;

/// Nodes hear of a block at slightly different times, so a small lag has to last before it counts.
constexpr Clock::duration kBehindAfter = 2s;
constexpr BlockNumber kBehindAtOnceBlocks = 10;

/// A node that makes us wait longer than this is passed over, if there is another.
constexpr Clock::duration kLongPause = 3s;

/// For this long, history waits for a node that is down and may have what the others have pruned.
constexpr Clock::duration kReturnGrace = 15s;

constexpr Clock::duration kSurveyInterval = 250ms;

/// From the best choice to the worst.
enum class Fitness : std::uint8_t { ready, benched, paused, likely_pruned };

bool lacks(const NodeView& view, const Need& need) {
  return (need.state && view.pruned_through >= need.block) ||
         (need.oldest_hash && view.hashless_through >= need.oldest_hash);
}

/// A node that has pruned one block most likely keeps only the recent ones.
bool likely_lacks(const NodeView& view, const Need& need) {
  return need.state && view.pruned_through && need.block + kRecentBlocks <= view.head.number;
}

Fitness fitness_of(const NodeView& view, Lane lane, Clock::time_point now) {
  const bool head = lane == Lane::head;
  if ((head ? view.head_paused_until : view.history_paused_until) >= now + kLongPause) return Fitness::paused;
  const bool benched = (head ? view.head_benched_until : view.history_benched_until) > now;
  return benched ? Fitness::benched : Fitness::ready;
}

/// Whether a request should wait for a node that is down. History waits for kReturnGrace, counted from the
/// end of any wait that the node asked for. The head lane waits only in a command that does not follow the
/// head, and only for a node's first connection.
bool is_expected_back(const NodeView& view, Lane lane, HeadWatch watch, Clock::time_point now) {
  if (watch == HeadWatch::rarely && !view.ever_up && !view.failed) return true;
  return lane == Lane::history && !view.untrusted &&
         now < std::max(view.down_since, view.head_paused_until) + kReturnGrace;
}

Fitness fitness_for(const NodeView& view, const Need& need, Lane lane, const Attempt& attempt,
                    Clock::time_point now) {
  return likely_lacks(view, need) && !attempt.follows_failure ? Fitness::likely_pruned
                                                              : fitness_of(view, lane, now);
}

}  // namespace

NodePool::NodePool(NodeOptions options, std::optional<Hash> genesis, std::optional<BlockId> stored_block)
    : options_(std::move(options)), genesis_(genesis), landmark_(stored_block) {
  for (const auto* endpoints : {&options_.nodes, &options_.archives}) {
    for (Endpoint endpoint : *endpoints) {
      const auto has_label = [&](const Node& node) { return node.endpoint().label == endpoint.label; };
      if (std::ranges::any_of(nodes_, has_label)) endpoint.label += '#' + std::to_string(nodes_.size() + 1);
      const double pace = options_.max_requests_per_second.value_or(
          endpoint.public_network ? kPublicRequestsPerSecond : kUnlimitedRate);
      nodes_.emplace_back(std::move(endpoint), pace, changes_);
    }
  }
  behind_since_.resize(nodes_.size());
  was_reset_.resize(nodes_.size());
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    keepers_.emplace_back([this, i](const std::stop_token& stop) {
      const ChainChecks checks{.genesis = std::bind_front(&NodePool::check_genesis, this, i),
                               .landmark = [this] { return size() > 1 ? landmark() : std::nullopt; },
                               .at_landmark = std::bind_front(&NodePool::check_landmark, this, i)};
      keep_node(nodes_[i], options_, checks, stop);
    });
  }
}

bool NodePool::is_starting(const NodeView& view) const {
  return !view.ever_up && !view.failed && Clock::now() - started_at_ < kStartingGrace;
}

std::optional<Failure> NodePool::check_genesis(std::size_t index, const Hash& genesis,
                                               const std::stop_token& stop) {
  for (std::size_t preferred = 0; preferred < index; ++preferred) {
    for (auto seen = changes_.version(); is_starting(nodes_[preferred].view()); seen = changes_.version()) {
      changes_.wait_until(seen, Clock::now() + kSurveyInterval, stop);
    }
  }
  const std::scoped_lock lock(mutex_);
  if (!genesis_) genesis_ = genesis;
  if (genesis == *genesis_) return std::nullopt;
  return Failure{FailureKind::untrusted,
                 fmt::format("it is of another chain: its genesis hash is {}, and ours is {}",
                             to_hex(genesis), to_hex(*genesis_))};
}

/// If every node has been reset, one is let through, so that the command itself reports the reset.
std::optional<Failure> NodePool::check_landmark(std::size_t index, const Hash& hash) {
  const std::scoped_lock lock(mutex_);
  was_reset_[index] = hash != landmark_->hash;
  if (!was_reset_[index] || std::ranges::count(was_reset_, false) == 0) return std::nullopt;
  return Failure{FailureKind::untrusted,
                 fmt::format("its block {} is not the one that is stored, as after a reset of its chain",
                             landmark_->number)};
}

std::optional<BlockId> NodePool::landmark() const {
  const std::scoped_lock lock(mutex_);
  return landmark_;
}

void NodePool::set_landmark(const std::optional<BlockId>& stored_block) {
  const std::scoped_lock lock(mutex_);
  if (!landmark_) landmark_ = stored_block;
}

NodePool::Survey NodePool::survey() {
  const std::vector<NodeView> views = transformed(nodes_, &Node::view);
  const Clock::time_point now = Clock::now();
  const auto is_fit = [&](const NodeView& view) {
    return view.connection && !view.syncing && view.head_benched_until <= now;
  };
  const bool any_fit = std::ranges::any_of(views, is_fit);
  const auto counts = [&](const NodeView& view) {
    return any_fit ? is_fit(view) : view.connection != nullptr;
  };
  std::optional<BlockNumber> highest;
  for (const NodeView& view : views) {
    if (counts(view)) highest = std::max(highest.value_or(0), view.head.number);
  }

  const std::scoped_lock lock(mutex_);
  if (highest > highest_block_) highest_moved_at_ = now;
  if (highest) highest_block_ = highest;
  Survey result{.behind = std::vector<bool>(views.size())};
  for (std::size_t i = 0; i < views.size(); ++i) {
    const BlockNumber lag = counts(views[i]) ? *highest - views[i].head.number : 0;
    behind_since_[i] = lag == 0 ? std::nullopt : std::optional{behind_since_[i].value_or(now)};
    result.behind[i] = lag > kBehindAtOnceBlocks || now - behind_since_[i].value_or(now) > kBehindAfter;
    if (!result.leader && counts(views[i]) && !result.behind[i]) result.leader = i;
  }
  // A node that is still connecting may be far ahead of those that have answered.
  if (!result.leader || std::ranges::any_of(views, [&](const NodeView& view) { return is_starting(view); })) {
    return {.behind = result.behind};
  }
  if (std::exchange(leader_, result.leader) != result.leader) {
    spdlog::log(nodes_.size() > 1 ? spdlog::level::info : spdlog::level::debug, "taking the head from {}",
                nodes_[*result.leader].endpoint().label);
  }
  result.head = views[*result.leader].head;
  result.syncing = views[*result.leader].syncing;
  return result;
}

BlockId NodePool::wait_for_first_head(const std::stop_token& stop) {
  for (;;) {
    const std::uint64_t seen = changes_.version();
    if (const auto head = survey().head) return *head;
    const Clock::time_point now = Clock::now();
    const bool out_of_time = options_.connect_timeout && now - started_at_ > *options_.connect_timeout;
    const bool hopeless = std::ranges::all_of(nodes_, [&](const Node& node) {
      const NodeView view = node.view();
      const bool told_to_wait =
          view.head_paused_until > started_at_ && now < view.head_paused_until + kReturnGrace;
      return view.untrusted || (view.failed && out_of_time && !told_to_wait);
    });
    if (hopeless) throw NodesUnavailable(describe_trouble());
    changes_.wait_until(seen, now + kSurveyInterval, stop);
  }
}

BlockId NodePool::wait_for_head(const std::optional<BlockId>& known, const std::stop_token& stop,
                                const std::function<bool()>& is_wanted_again) {
  for (;;) {
    const std::uint64_t seen = changes_.version();
    if (const auto head = survey().head; head && (head != known || (is_wanted_again && is_wanted_again())))
      return *head;
    changes_.wait_until(seen, Clock::now() + kSurveyInterval, stop);
  }
}

Route NodePool::route(const Need& need, Lane lane, const Attempt& attempt) {
  const Clock::time_point now = Clock::now();
  Route best;
  Fitness best_fitness = Fitness::paused;
  bool any_pruned = false;
  bool any_hope = false;
  for (std::size_t place = 0; place < nodes_.size(); ++place) {
    Node& node = nodes_[(place + attempt.rotation) % nodes_.size()];
    const NodeView view = node.view();
    const bool awaited = attempt.insists && place == 0 && lane == Lane::history;
    if (lacks(view, need)) {
      any_pruned = true;
    } else if (!view.connection) {
      any_hope |= is_expected_back(view, lane, options_.head_watch, now);
      best.told_to_wait |= now < view.head_paused_until;
      if (awaited && any_hope) return best;
    } else if (view.head.number >= need.block) {
      const Fitness fitness = fitness_for(view, need, lane, attempt, now);
      // A rotation means that the first choice has failed, so a benched node gets its chance.
      if (awaited || fitness == Fitness::ready || (fitness == Fitness::benched && attempt.rotation > 0)) {
        return {&node, view.connection, view.head.number};
      }
      if (best.node == nullptr || fitness < best_fitness) {
        best = {&node, view.connection, view.head.number};
        best_fitness = fitness;
      }
    }
  }
  if (best_fitness == Fitness::likely_pruned && any_hope) return {};
  best.pruned = best.node == nullptr && any_pruned && !any_hope;
  return best;
}

bool NodePool::ask_whether_syncing(const std::stop_token& stop) {
  const Survey before = survey();
  if (!before.leader) return false;
  Node& node = nodes_[*before.leader];
  if (const auto connection = node.view().connection) node.ask_health(connection, stop);
  return node.view().syncing;
}

PoolStatus NodePool::status() {
  const Survey now = survey();
  PoolStatus status{.head = now.head, .syncing = now.syncing};
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    NodeStatus& node = status.nodes.emplace_back(nodes_[i].status());
    node.behind = now.behind[i];
    node.active = now.leader == i;
  }
  const std::scoped_lock lock(mutex_);
  status.highest_block = highest_block_;
  status.highest_moved_at = highest_moved_at_;
  return status;
}

std::string NodePool::genesis_hash() const {
  const std::scoped_lock lock(mutex_);
  return to_hex(genesis_.value());
}

std::string NodePool::describe_trouble() const {
  std::string text = "no node can be used";
  for (const Node& node : nodes_) text += (&node == &nodes_.front() ? ": " : "; ") + node.describe_trouble();
  return text;
}

}  // namespace epochwatch
