#pragma once

#include <optional>

#include "predictor/forecast.hpp"

namespace epochwatch {

/// An epoch that ran, as the stored schedule has it.
struct PastEpoch {
  BlockNumber block = 0;
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  Tempo tempo = 0;
  Due due;
  std::optional<std::uint64_t> epoch_index;  // none under legacy rules
  /// The spec of both the epoch's block and its parent. None if an upgrade there cannot be ruled out.
  std::optional<SpecVersion> spec;
};

}  // namespace epochwatch
