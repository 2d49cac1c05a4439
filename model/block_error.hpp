#pragma once

#include <stdexcept>
#include <string>

#include "predictor/schedule.hpp"

namespace epochwatch {

/// The nodes cannot supply a usable copy of a particular block.
class BlockError : public std::runtime_error {
 public:
  BlockError(BlockNumber block, const std::string& reason)
      : std::runtime_error("block " + std::to_string(block) + ": " + reason), block_(block) {}

  [[nodiscard]] BlockNumber block() const { return block_; }

 private:
  BlockNumber block_;
};

/// Every node says that it has discarded the block's state.
class MissingBlock : public BlockError {
 public:
  using BlockError::BlockError;
};

/// The bytes that a node gave for the block cannot be read, or do not fit the chain.
class BadBlock : public BlockError {
 public:
  using BlockError::BlockError;
};

}  // namespace epochwatch
