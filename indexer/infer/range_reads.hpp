#pragma once

#include <exception>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "indexer/chain/bisection_ids.hpp"
#include "model/block_range.hpp"

namespace epochwatch {

/// Inferring the range takes more requests than were allowed, so its blocks should be replayed instead.
class OverBudget : public std::exception {};

/// The scheduler's state after a block, for only some netuids.
struct PartialState {
  Limits limits;
  std::map<Netuid, std::optional<Subnet>> subnets;  // nullopt for a netuid that has no subnet
};

using NetuidsByBlock = std::map<BlockNumber, std::set<Netuid>>;

/// The blocks and states that have been read of a range, all of which one runtime executed.
///
/// Each read brings others with it. A state names blocks that held calls, such as a registration or an
/// owner's last tempo change, and those blocks are read. A call overwrites the traces of earlier calls, so
/// the state just before it is read too. Any read throws OverBudget rather than exceed `max_requests`.
class RangeReads {
 public:
  /// The range runs from the child of `parent` to `last`. `known` is null, or a schedule that the caller
  /// already has, whose subnets are then not read again at its block.
  RangeReads(Chain& chain, const BlockId& parent, const Block& last, std::size_t max_requests,
             const Schedule* known);

  void read_blocks(std::set<BlockNumber> numbers);
  void read_states(NetuidsByBlock wanted);
  /// Reads the state after the range's last block, for the netuids of `before` and all registered since.
  void read_end_state(const Schedule& before);
  /// Reads only LastMechansimStepBlock, the block of a subnet's last epoch that really ran.
  void read_last_ran_blocks(const NetuidsByBlock& wanted);
  void read_times(const std::set<BlockNumber>& numbers);

  /// The next block for a bisection to try: near the middle, and with its hash fetched.
  BlockNumber pick_between(BlockNumber early, BlockNumber late);

  [[nodiscard]] BlockRange range() const { return range_; }
  [[nodiscard]] const Runtime& runtime() const { return *runtime_; }
  [[nodiscard]] std::size_t requests() const { return requests_ + ids_.requests(); }
  [[nodiscard]] const Hash& hash(BlockNumber number) const { return ids_.known_hash(number); }
  [[nodiscard]] const std::map<BlockNumber, Block>& blocks() const { return blocks_; }
  [[nodiscard]] const std::map<BlockNumber, PartialState>& states() const { return states_; }
  [[nodiscard]] const std::map<BlockNumber, std::map<Netuid, BlockNumber>>& last_ran_blocks() const {
    return last_ran_blocks_;
  }
  [[nodiscard]] const std::map<BlockNumber, Timestamp>& times() const { return times_; }
  [[nodiscard]] bool has_state(BlockNumber block, Netuid netuid) const;

 private:
  struct StateRead;

  void spend(std::size_t requests);

  // `leads` collects the blocks, or the states, that a read shows to be worth reading next.
  void follow_up(std::set<BlockNumber> numbers, NetuidsByBlock wanted);
  void fetch_blocks(std::set<BlockNumber> numbers, NetuidsByBlock& leads);
  void fetch_states(NetuidsByBlock wanted, std::set<BlockNumber>& leads);
  void add_block(Block block, NetuidsByBlock& leads);
  void want_owner_calls(StorageQuery& query, StateRead& state_read, std::set<BlockNumber>& leads);
  void want_tempo_change(StorageQuery& query, Netuid netuid, const AccountId& owner,
                         std::set<BlockNumber>& leads) const;
  void add_state(const StateRead& state_read, std::set<BlockNumber>& leads);

  Chain& chain_;
  const Block& last_;
  const Runtime* runtime_;
  const Schedule* known_;
  BlockRange range_;
  std::size_t max_requests_;
  std::size_t requests_ = 0;

  BisectionIds ids_;
  std::map<BlockNumber, Block> blocks_;
  std::map<BlockNumber, PartialState> states_;
  std::map<BlockNumber, std::map<Netuid, BlockNumber>> last_ran_blocks_;
  std::map<BlockNumber, Timestamp> times_;
  std::map<Netuid, AccountId> owners_;  // each subnet's owner, in the state that was read last
};

}  // namespace epochwatch
