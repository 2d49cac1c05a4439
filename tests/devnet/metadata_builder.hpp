#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "decoder/bytes.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch::devnet {

inline constexpr std::string_view kSubtensor = "SubtensorModule";
inline constexpr std::string_view kSpecName = "node-subtensor";

inline constexpr SpecVersion kFirstSpecWithMechanisms = 315;
inline constexpr SpecVersion kFirstSpecWithRateLimitKeys = 320;
inline constexpr SpecVersion kFirstStatefulSpec = 423;
inline constexpr SpecVersion kFirstSpecWithNumberStructs = 432;
inline constexpr SpecVersion kFirstSpecWithConsensus = 475;

inline constexpr Tempo kDefaultTempo = 360;
inline constexpr std::uint32_t kDefaultMaxEpochs = 2;
inline constexpr BlockNumber kDefaultFreezeWindow = 10;
inline constexpr std::uint64_t kDefaultCutoffFactorMilli = 13'889;
inline constexpr BlockNumber kLegacyCutoffBlocks = 5'000;
inline constexpr std::uint64_t kDefaultTriggerLimitTempos = 2;

struct RuntimeOptions {
  SpecVersion spec = 483;
  RulesChoice rules = RulesChoice::automatic;
  Tempo min_tempo = 360;
  Tempo max_tempo = 50'400;
  std::uint64_t slot_ms = 12'000;
  std::vector<std::string> omitted;  // storage items
  bool odd_commit_event = false;     // swaps the first two fields of TimelockedWeightsCommitted
};

/// V14 metadata with the part of Subtensor that bears on epochs. The numbers of pallets and events depend on
/// the spec, so that reading a block with the wrong metadata goes wrong.
Bytes build_metadata(const RuntimeOptions& options);

}  // namespace epochwatch::devnet
