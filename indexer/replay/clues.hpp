#pragma once

// What has been read of a range that is being inferred, and what it has cost.

#include <exception>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "indexer/chain/chain.hpp"
#include "model/block_range.hpp"

namespace epochwatch {

/// Reading every block would be the better way.
class TooCostly : public std::exception {};

/// The state of some netuids after a block.
struct Sighting {
  Limits limits;
  std::map<Netuid, std::optional<Subnet>> subnets;  // empty where none exists
};

using NetuidsByBlock = std::map<BlockNumber, std::set<Netuid>>;

/// All of the range ran under one runtime. Whatever is read is followed up: a state leads to the blocks that
/// it names, and a call to the state that it overwrote. Reads throw TooCostly once the allowance is spent.
class Clues {
 public:
  /// `known` is a state that has been read before. If it is of a block in the range, it saves keys.
  Clues(Chain& chain, const BlockId& parent, const Block& last, std::size_t max_requests,
        const Schedule* known);

  void read_blocks(std::set<BlockNumber> numbers);
  void sight(NetuidsByBlock wanted);
  /// Of every netuid that is in `before`, or that has been registered since, after the last block.
  void sight_the_end(const Schedule& before);
  /// Reads only LastMechansimStepBlock.
  void read_proofs(const NetuidsByBlock& wanted);
  void read_times(const std::set<BlockNumber>& numbers);

  /// A block near the middle between two others, whose hash is known.
  BlockNumber pick_between(BlockNumber early, BlockNumber late);

  [[nodiscard]] BlockRange range() const { return range_; }
  [[nodiscard]] const Runtime& runtime() const { return *runtime_; }
  [[nodiscard]] std::size_t requests() const { return requests_; }
  [[nodiscard]] const Hash& hash(BlockNumber number) const { return hashes_.at(number); }
  [[nodiscard]] const std::map<BlockNumber, Block>& blocks() const { return blocks_; }
  [[nodiscard]] const std::map<BlockNumber, Sighting>& sightings() const { return sightings_; }
  [[nodiscard]] const std::map<BlockNumber, std::map<Netuid, BlockNumber>>& proofs() const { return proofs_; }
  [[nodiscard]] const std::map<BlockNumber, Timestamp>& times() const { return times_; }
  [[nodiscard]] bool has_sighted(BlockNumber block, Netuid netuid) const;

 private:
  struct Look;

  void spend(std::size_t requests);
  void fetch_hashes(const std::set<BlockNumber>& numbers);
  void follow_up(std::set<BlockNumber> numbers, NetuidsByBlock wanted);
  void fetch_blocks(std::set<BlockNumber> numbers, NetuidsByBlock& leads);
  void fetch_sightings(NetuidsByBlock wanted, std::set<BlockNumber>& leads);
  void add_block(Block block, NetuidsByBlock& leads);
  void want_calls(StorageQuery& query, Look& look, std::set<BlockNumber>& leads);
  void want_tempo_change(StorageQuery& query, Netuid netuid, const AccountId& owner,
                         std::set<BlockNumber>& leads) const;
  void add_sighting(const Look& look, std::set<BlockNumber>& leads);

  Chain& chain_;
  const Block& last_;
  const Runtime* runtime_;
  const Schedule* known_;
  BlockRange range_;
  std::size_t max_requests_;
  std::size_t requests_ = 0;

  std::map<BlockNumber, Hash> hashes_;
  std::map<BlockNumber, Block> blocks_;
  std::map<BlockNumber, Sighting> sightings_;
  std::map<BlockNumber, std::map<Netuid, BlockNumber>> proofs_;
  std::map<BlockNumber, Timestamp> times_;
  std::map<Netuid, AccountId> owners_;  // as last seen
};

}  // namespace epochwatch
