#pragma once

#include <cstdint>
#include <exception>

#include "devnet/chain.hpp"
#include "indexer/chain/chain.hpp"

namespace epochwatch::simulation {

/// As when no node answers. It says nothing about the chain.
class FailedRead : public std::exception {};

/// The simulated node's chain, read in memory, with faults that a seed decides.
class MemoryChain final : public Chain {
 public:
  struct Counts {
    std::uint64_t requests = 0;
    std::uint64_t keys = 0;
    std::uint64_t failed_reads = 0;
    std::uint64_t odd_replies = 0;
    std::uint64_t trace = 0;  // a digest of all that was asked, in its order

    bool operator==(const Counts&) const = default;
  };

  MemoryChain(const devnet::Chain& chain, std::uint64_t seed, RulesChoice rules = RulesChoice::automatic)
      : chain_(chain), dice_(seed), runtimes_(rules) {}

  /// One read in so many fails, and one in so many is answered oddly. 0 for none.
  void set_faults(std::uint64_t one_in) { fault_chances_ = one_in; }
  /// The state of the blocks before this one is gone.
  void prune_before(BlockNumber block) { oldest_ = block; }
  /// Only this many more of the reads that the caller can do without get an answer, as on a rationed archive.
  void ration_optional_reads(std::size_t count) { optional_reads_left_ = count; }

  [[nodiscard]] const Counts& counts() const { return counts_; }

  std::vector<BlockId> read_ids(std::span<const BlockNumber> numbers) override;
  std::vector<BlockId> read_leading_ids(std::span<const BlockNumber> numbers) override {
    return read_ids(numbers);
  }
  std::vector<Block> read_blocks(std::span<const BlockId> ids, Detail detail) override;
  void read_states(std::span<const StorageQuery> queries) override;
  std::vector<Bytes> list_keys(const BlockId& id, ByteView prefix, std::size_t limit) override;
  std::shared_ptr<const Runtime> read_next_runtime(const BlockId& id) override;
  void optionally(const std::function<void()>& reads) override {
    if (optional_reads_left_ == 0) throw MissingBlock(0, "the ration is spent");
    --optional_reads_left_;
    reads();
  }
  void on_another_node(std::size_t opinion, const std::function<void()>& reads) override;

 private:
  void may_fail();
  bool is_odd();
  void count(const BlockId& id, std::size_t keys);
  std::shared_ptr<const Runtime> load(const devnet::Runtime& runtime);

  const devnet::Chain& chain_;
  devnet::Dice dice_;
  RuntimeCache runtimes_;
  std::uint64_t fault_chances_ = 0;
  BlockNumber oldest_ = 0;
  std::size_t optional_reads_left_ = SIZE_MAX;
  bool on_other_node_ = false;  // which is never odd
  Counts counts_;
};

}  // namespace epochwatch::simulation
