#include "devnet/chain.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/numbers.hpp"
#include "devnet/type_builder.hpp"

namespace epochwatch::devnet {
namespace {

/// Pruning old state visits every key, so it runs only once in this many blocks.
constexpr BlockNumber kForgetEveryBlocks = 1'024;

Bytes aura_log(std::uint8_t kind, ByteView payload) {
  Bytes log{kind, 'a', 'u', 'r', 'a'};
  append_text(log, as_text(payload));
  return log;
}

void note_runtime(Ledger& ledger) {
  Bytes info;
  append_compact(info, ledger.runtime().spec());
  append_text(info, kSpecName);
  ledger.put("LastRuntimeUpgrade", {}, info);
}

/// Adds unrelated events, so that the events under test do not always have the same index.
void make_transfers(Ledger& ledger) {
  const AccountId sender = derive_hash("sender", ledger.block());
  for (unsigned i = 0; i < sender[0] % 3U; ++i) {
    ledger.begin_extrinsic();
    ledger.emit("Withdraw", {sender, 125'000U}, "Balances");
    ledger.emit("Transfer", {sender, derive_hash("receiver", i), ledger.block() * 1'000}, "Balances");
    ledger.end_extrinsic();
  }
}

}  // namespace

std::vector<std::string_view> schedule_event_args(std::string_view name) {
  static const std::map<std::string_view, std::vector<std::string_view>> table{
      {"TempoSet", {"netuid", "tempo"}},
      {"EpochTriggered", {"netuid", "by", "fires_at"}},
      {"EpochDeferred", {"netuid", "from_block", "to_block"}},
      {"EpochSkipped", {"netuid", "block"}},
      {"EpochSkippedDueToInconsistentState", {"netuid", "block"}},
      {"ActivityCutoffFactorMilliSet", {"netuid", "factor_milli"}},
      {"ImmunityPeriodSet", {"netuid", "immunity_period"}},
      {"AdminFreezeWindowSet", {"window"}},
      {"MaxEpochsPerBlockSet", {"max_epochs"}},
      {"NetworkAdded", {"netuid"}},
      {"NetworkRemoved", {"netuid"}},
      {"EpochConsensusSet", {"netuid", "consensus"}},
  };
  const auto found = table.find(name);
  return found == table.end() ? std::vector<std::string_view>{} : found->second;
}

const BlockKeys& block_keys() {
  static const BlockKeys keys;
  return keys;
}

Chain::Chain(ChainOptions options)
    : options_(std::move(options)), scenario_(make_scenario(options_.scenario)) {
  RuntimeOptions runtime = options_.runtime;
  runtimes_.try_emplace(0, runtime);
  for (const auto& [number, spec] : options_.upgrades) {
    if (number == 0 || spec <= runtime.spec) {
      throw std::invalid_argument("an upgrade comes after block 0, and raises the spec");
    }
    runtime.spec = spec;
    runtimes_.try_emplace(number, runtime);
  }
  create_genesis();
  while (best() < options_.scenario.head + kFinalityLagBlocks) grow();
}

std::optional<BlockNumber> Chain::find(const Hash& hash) const {
  if (const auto recent = numbers_.find(hash); recent != numbers_.end()) return recent->second;
  for (BlockNumber number = 0; number < oldest(); ++number) {
    if (hashes_[number] == hash) return number;
  }
  return std::nullopt;
}

Header Chain::header(BlockNumber number) const {
  constexpr std::uint8_t kPreRuntime = 6;
  constexpr std::uint8_t kSeal = 5;
  const std::uint64_t seed = options_.scenario.seed;
  Header header{.number = number,
                .state_root = derive_hash("state", seed, number),
                .extrinsics_root = derive_hash("extrinsics", seed, number)};
  if (number == 0) return header;
  if (options_.branch != 0) header.extrinsics_root = derive_hash("branch", options_.branch, number);
  header.parent_hash = hash(number - 1);
  Bytes slot;
  append_integer(slot, number, sizeof number);
  header.digest_logs = {aura_log(kPreRuntime, slot), aura_log(kSeal, blake2b(header.state_root, 64))};
  return header;
}

const Runtime& Chain::runtime_after(BlockNumber number) const {
  return std::prev(runtimes_.upper_bound(number))->second;
}

std::optional<Bytes> Chain::read(const Bytes& key, BlockNumber number) const {
  const BlockKeys& keys = block_keys();
  Bytes value;
  if (key == keys.events) {
    value = block(number).encoded_events;
  } else if (key == keys.number) {
    append_integer(value, number, sizeof(std::uint32_t));
  } else if (key == keys.parent_hash) {
    append(value, number == 0 ? Hash{} : hash(number - 1));
  } else if (key == keys.now) {
    append_integer(value, block(number).time_ms, sizeof(std::uint64_t));
  } else if (key == keys.stored_round) {
    append_integer(value, block(number).stored_round, sizeof(std::uint64_t));
  } else {
    return state_.read(key, number);
  }
  return value;
}

void Chain::plan(BlockNumber number, const Call& call) {
  if (number <= best()) {
    throw std::invalid_argument("a call has to come after the best block, " + std::to_string(best()));
  }
  options_.script.emplace(number, call);
}

std::uint64_t Chain::halted_ms(BlockNumber first, BlockNumber last) const {
  std::uint64_t total_ms = 0;
  for (const auto& [number, seconds] : options_.halts) {
    if (number >= first && number <= last) total_ms += seconds * 1'000;
  }
  return total_ms;
}

void Chain::create_genesis() {
  const BlockNumber head = options_.scenario.head;
  const std::uint64_t age_ms = (head * options_.runtime.slot_ms) + halted_ms(1, head);
  Block block{.time_ms = saturating_sub(options_.head_time_ms, age_ms),
              .encoded_events = runtime_after(0).encode_events({})};
  Ledger ledger(state_, runtime_after(0), 0, block.time_ms);
  note_runtime(ledger);
  subtensor_ = std::make_unique<Subtensor>(ledger);
  for (const Call& call : scenario_->genesis()) subtensor_->apply(ledger, call);
  const auto [first, last] = options_.script.equal_range(0);
  for (auto entry = first; entry != last; ++entry) {
    const Call& call = entry->second;
    if (const CallError error = subtensor_->apply(ledger, call)) {
      block.refusals.push_back({call.kind, call.netuid, *error});
    }
  }
  subtensor_->store(ledger);
  seal(ledger, std::move(block));
}

void Chain::grow(std::optional<std::uint64_t> time_ms) {
  const BlockNumber parent = best();
  const std::uint64_t parent_time_ms = blocks_.back().time_ms;
  const std::uint64_t due_ms = time_ms ? *time_ms + halted_ms(options_.scenario.head + 1, parent)
                                       : parent_time_ms + options_.runtime.slot_ms;
  Block block{.time_ms = std::max(parent_time_ms + 1, due_ms) + halted_ms(parent + 1, parent + 1)};

  Ledger ledger(state_, runtime_after(parent), parent + 1, block.time_ms);
  if (options_.upgrades.contains(parent)) {
    note_runtime(ledger);
    subtensor_->adopt(ledger);
  }
  for (const EpochAttempt& attempt : subtensor_->run_epochs(ledger)) {
    (attempt.verdict == Verdict::deferred ? block.deferrals : block.slots).push_back(attempt);
  }
  run_extrinsics(ledger, block);
  subtensor_->store(ledger);

  const std::vector<RuntimeEvent>& events = ledger.events();
  block.encoded_events = ledger.runtime().encode_events(events);
  for (std::uint32_t index = 0; index < events.size(); ++index) {
    if (!schedule_event_args(events[index].name).empty())
      block.schedule_events.push_back({index, events[index]});
  }
  seal(ledger, std::move(block));
  if (options_.history_blocks != 0 && best() % kForgetEveryBlocks == 0) forget_old_blocks();
}

void Chain::run_extrinsics(Ledger& ledger, Block& block) {
  ledger.begin_extrinsic();  // the extrinsic that sets the timestamp
  ledger.end_extrinsic();
  make_transfers(ledger);

  std::vector<Call> calls = scenario_->calls(subtensor_->schedule());
  const auto [first, last] = options_.script.equal_range(ledger.block());
  for (auto entry = first; entry != last; ++entry) calls.push_back(entry->second);
  options_.script.erase(first, last);
  for (const Call& call : calls) {
    ledger.begin_extrinsic();
    const CallError error = subtensor_->apply(ledger, call);
    if (error) block.refusals.push_back({call.kind, call.netuid, *error});
    ledger.end_extrinsic(!error);
  }

  if (options_.upgrades.contains(ledger.block())) {
    ledger.begin_extrinsic();
    ledger.emit("CodeUpdated", {}, "System");
    ledger.end_extrinsic();
  }
}

void Chain::seal(Ledger& ledger, Block block) {
  Records& records = ledger.records();
  block.stored_round = subtensor_->stored_round();
  block.commits = std::move(records.commits);
  block.validator_epochs = std::move(records.results);
  hashes_.push_back(hash_header(header(hashes_.size())));
  numbers_.emplace(hashes_.back(), best());
  blocks_.push_back(std::move(block));
  for (const auto& [commit, ending] : records.settlements) {
    if (commit.block >= oldest())
      blocks_[commit.block - oldest()].commits[commit.position].endings.push_back(ending);
  }
}

void Chain::forget_old_blocks() {
  while (oldest() + options_.history_blocks < finalized()) {
    numbers_.erase(hash(oldest()));
    blocks_.pop_front();
  }
  state_.forget_before(oldest());
}

}  // namespace epochwatch::devnet
