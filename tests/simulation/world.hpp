#pragma once

// Random chains: a scenario, rule sets with the upgrades between them, and what is added by a script.

#include <set>
#include <vector>

#include "devnet/chain.hpp"
#include "indexer/chain/seat_reader.hpp"
#include "model/block_range.hpp"

namespace epochwatch::simulation {

devnet::ChainOptions roll_chain(devnet::Dice& dice, devnet::ScenarioKind scenario, BlockNumber blocks);

/// Tempo changes that leave no event. Returns their blocks.
std::set<BlockNumber> add_silent_changes(devnet::ChainOptions& options, devnet::Dice& dice);

/// Subnets that are registered and soon dissolved, some of them on the same netuid. Most leave no keys.
void add_brief_subnets(devnet::ChainOptions& options, devnet::Dice& dice);

void add_halts(devnet::ChainOptions& options, devnet::Dice& dice);

/// Two validators, and then the keys that they may be swapped for, again and again or back.
std::vector<Hotkey> add_validators(devnet::ChainOptions& options, devnet::Dice& dice);

/// Blocks 1 to `last` in random pieces of up to `longest`, in ascending order.
std::vector<BlockRange> cut_up(devnet::Dice& dice, BlockNumber last, BlockNumber longest);

void cut_before_next_tempo_change(std::vector<BlockRange>& ranges, const devnet::Chain& chain,
                                  BlockNumber after);
void shuffle(devnet::Dice& dice, std::vector<BlockRange>& ranges);

}  // namespace epochwatch::simulation
