#pragma once

#include <vector>

#include "devnet/call.hpp"

namespace epochwatch::devnet {

/// The place of `block` in a period that begins at `head`.
constexpr BlockNumber phase(BlockNumber block, BlockNumber head, BlockNumber period) {
  return (block + period - (head % period)) % period;
}

/// What the demo's hotkeys do, and what befalls them. Their troubles come soon after the first head.
class DemoValidators {
 public:
  explicit DemoValidators(BlockNumber head);

  /// Adds to the calls of block 0, after those that register the subnets.
  void set_up(std::vector<Call>& calls) const;
  [[nodiscard]] std::vector<Call> calls(BlockNumber block) const;

 private:
  [[nodiscard]] std::vector<Call> weights(BlockNumber block) const;

  BlockNumber head_;
  AccountId alice_;
  AccountId bob_;
  AccountId charlie_;
};

}  // namespace epochwatch::devnet
