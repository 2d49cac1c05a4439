#pragma once

// tests/devnet/ is a simulated Subtensor node for the tests and the demo; README.md is its manual. Start with
// Chain below, which builds each block by running the pallet (subtensor.hpp) on the calls of a scenario or a
// script. node.hpp serves the chain over JSON-RPC, and faults.hpp makes the node misbehave.

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "decoder/header.hpp"
#include "devnet/scenario.hpp"
#include "devnet/subtensor.hpp"

namespace epochwatch::devnet {

inline constexpr BlockNumber kFinalityLagBlocks = 2;

struct ChainOptions {
  RuntimeOptions runtime;  // at genesis
  ScenarioOptions scenario;
  std::map<BlockNumber, SpecVersion> upgrades;
  std::multimap<BlockNumber, Call> script;
  std::uint64_t head_time_ms = 1'800'000'000'000;  // of the first finalized head
  BlockNumber history_blocks = 0;                  // older blocks lose their state; 0 keeps all
  std::uint64_t branch = 0;                        // changes every hash but the genesis block's
  /// By block: the seconds by which that block, and so every later block, is late.
  std::map<BlockNumber, std::uint64_t> halts;
};

struct IndexedEvent {
  std::uint32_t index = 0;  // its place in System.Events
  RuntimeEvent event;
};

struct RefusedCall {
  CallKind kind = CallKind::trigger;
  Netuid netuid = 0;
  std::string_view error;
};

/// What happened in a block, noted as it happened and not read back from the encoded state.
struct Block {
  std::uint64_t time_ms = 0;
  std::uint64_t stored_round = 0;  // Drand.LastStoredRound
  Bytes encoded_events;
  std::vector<EpochAttempt> slots;
  std::vector<EpochAttempt> deferrals;
  std::vector<IndexedEvent> schedule_events;
  std::vector<RefusedCall> refusals;
  std::vector<CommitRecord> commits;  // those made in this block
  std::vector<EpochResult> validator_epochs;
};

/// The names that the indexer gives a schedule event's leading fields. Empty for other events.
std::vector<std::string_view> schedule_event_args(std::string_view name);

/// A chain without forks. Hashes depend on the seed, the branch and the height alone.
class Chain {
 public:
  explicit Chain(ChainOptions options);

  [[nodiscard]] BlockNumber best() const { return hashes_.size() - 1; }
  [[nodiscard]] BlockNumber finalized() const { return best() - kFinalityLagBlocks; }
  /// The oldest block that still has its state.
  [[nodiscard]] BlockNumber oldest() const { return hashes_.size() - blocks_.size(); }

  [[nodiscard]] const Hash& hash(BlockNumber number) const { return hashes_.at(number); }
  [[nodiscard]] std::optional<BlockNumber> find(const Hash& hash) const;
  [[nodiscard]] Header header(BlockNumber number) const;
  [[nodiscard]] const Block& block(BlockNumber number) const { return blocks_.at(number - oldest()); }

  /// The runtime that a node reports at a block, which is the runtime that executes the next block.
  [[nodiscard]] const Runtime& runtime_after(BlockNumber number) const;
  [[nodiscard]] std::optional<Bytes> read(const Bytes& key, BlockNumber number) const;
  [[nodiscard]] const State& state() const { return state_; }

  /// Throws std::invalid_argument unless `number` lies after the best block.
  void plan(BlockNumber number, const Call& call);
  /// Adds a block, stamped `time_ms` or else one slot after its parent. Halts are added to either time.
  void grow(std::optional<std::uint64_t> time_ms = std::nullopt);

 private:
  /// The length of the halts before the blocks from `first` to `last`.
  [[nodiscard]] std::uint64_t halted_ms(BlockNumber first, BlockNumber last) const;
  void create_genesis();
  void run_extrinsics(Ledger& ledger, Block& block);
  void seal(Ledger& ledger, Block block);
  void forget_old_blocks();

  ChainOptions options_;
  std::map<BlockNumber, Runtime> runtimes_;  // by the block that brought them
  std::unique_ptr<Scenario> scenario_;
  State state_;
  std::unique_ptr<Subtensor> subtensor_;
  std::deque<Hash> hashes_;
  std::deque<Block> blocks_;             // from oldest() on
  std::map<Hash, BlockNumber> numbers_;  // from oldest() on
};

/// The keys of the values that change in every block, and so are kept with the block.
struct BlockKeys {
  Bytes events = storage_prefix("System", "Events");
  Bytes number = storage_prefix("System", "Number");
  Bytes parent_hash = storage_prefix("System", "ParentHash");
  Bytes now = storage_prefix("Timestamp", "Now");
  Bytes stored_round = storage_prefix("Drand", "LastStoredRound");
};
const BlockKeys& block_keys();

}  // namespace epochwatch::devnet
