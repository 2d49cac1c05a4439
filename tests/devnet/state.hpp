#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "decoder/bytes.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch::devnet {

/// A u64 that rises by `step` in each later block, up to a ceiling, and so needs no write in those blocks.
struct Ramp {
  std::uint64_t start = 0;
  std::uint64_t ceiling = 0;
  std::uint64_t step = 1;
};

/// Storage at every block, kept as the changes of each key.
class State {
 public:
  using Content = std::variant<std::monostate, Bytes, Ramp>;  // the first removes the key

  /// `block` is never lower than in the write before.
  void write(const Bytes& key, BlockNumber block, Content content);

  [[nodiscard]] std::optional<Bytes> read(const Bytes& key, BlockNumber block) const;
  /// Up to `count` of the keys that start with `prefix` and sort after `after`.
  [[nodiscard]] std::vector<Bytes> keys(const Bytes& prefix, const Bytes& after, std::size_t count,
                                        BlockNumber block) const;

  void forget_before(BlockNumber block);

 private:
  struct Change {
    BlockNumber block = 0;
    Content content;
  };
  using History = std::vector<Change>;

  /// The change that holds at `block`, or null if the key is absent then.
  static const Change* find(const History& history, BlockNumber block);

  std::map<std::string, History, std::less<>> histories_;
};

}  // namespace epochwatch::devnet
