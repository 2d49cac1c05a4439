#include "devnet/neurons.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace epochwatch::devnet {
namespace {

constexpr Uid kFounders = 2;
constexpr BlockNumber kRevealDelayBlocks = 3;

template <typename List>
Bytes encode_list(const List& list, std::size_t width) {
  Bytes out;
  append_compact(out, list.size());
  for (const auto item : list) append_integer(out, item, width);
  return out;
}

}  // namespace

Neurons::Neurons(Ledger& ledger, Netuid netuid) : netuid_(netuid) {
  for (Uid uid = 0; uid < kFounders; ++uid) seat(ledger, uid, stranger(ledger, uid), uid == 0);
}

CallError Neurons::apply(Ledger& ledger, const Schedule& schedule, const Call& call) {
  switch (call.kind) {
    case CallKind::set_inconsistent:
      inconsistent_ = call.on;
      ledger.put("Keys", {netuid_, 1U}, hotkeys_[call.on ? 0 : 1]);
      return {};
    case CallKind::set_commit_reveal:
      commit_reveal_ = call.on;
      ledger.put("CommitRevealWeightsEnabled", {netuid_}, call.on);
      ledger.emit("CommitRevealEnabled", {netuid_, call.on});
      return {};
    case CallKind::set_reveal_period:
      reveal_period_epochs_ = call.amount;
      ledger.put("RevealPeriodEpochs", {netuid_}, call.amount);
      ledger.emit("CommitRevealPeriodsSet", {netuid_, call.amount});
      return {};
    case CallKind::set_mechanisms:
      if (call.amount == 0 || netuid_ >= kNetuidsPerMechanism) return "InvalidValue";
      set_mechanisms(ledger, call.amount);
      return {};
    case CallKind::register_hotkey:
      if (find(call.hotkey)) return "HotKeyAlreadyRegisteredInSubNet";
      seat(ledger, static_cast<Uid>(hotkeys_.size()), call.hotkey, call.on);
      return {};
    default: return apply_to_hotkey(ledger, schedule, call);
  }
}

CallError Neurons::apply_to_hotkey(Ledger& ledger, const Schedule& schedule, const Call& call) {
  const std::optional<Uid> uid = find(call.hotkey);
  if (!uid) return "HotKeyNotRegisteredInSubNet";
  if (call.kind == CallKind::deregister_hotkey) {
    // A hotkey only ever leaves because another takes its uid.
    ledger.erase("Uids", {netuid_, call.hotkey});
    seat(ledger, *uid, stranger(ledger, *uid), false);
  } else if (call.kind == CallKind::set_permit) {
    permits_[*uid] = call.on;
    store_lists(ledger);
  } else {
    return submit_weights(ledger, schedule, call, *uid);
  }
  return {};
}

CallError Neurons::submit_weights(Ledger& ledger, const Schedule& schedule, const Call& call, Uid uid) {
  const bool is_commit = call.kind == CallKind::commit_weights;
  if (call.mechanism >= last_updates_.size()) return "MechanismDoesNotExist";
  if (is_commit != commit_reveal_) return commit_reveal_ ? "CommitRevealEnabled" : "CommitRevealDisabled";

  last_updates_[call.mechanism][uid] = ledger.block();
  store_lists(ledger);
  const std::uint32_t index = mechanism_index(netuid_, call.mechanism);
  if (!is_commit) {
    ledger.emit("WeightsSet", {index, uid});
    return {};
  }
  std::vector<Datum> fields{call.hotkey, index, derive_hash("commit", index, ledger.block()), ledger.block()};
  if (ledger.runtime().options().odd_commit_event) std::swap(fields[0], fields[1]);
  ledger.emit("TimelockedWeightsCommitted", std::move(fields));
  if (call.on) {
    const Subnet& subnet = schedule.at(netuid_);
    commits_.push_back({.hotkey = call.hotkey,
                        .mechanism = call.mechanism,
                        .epoch = commit_epoch(schedule, subnet),
                        .wait_blocks = std::min(kRevealDelayBlocks, saturating_sub(subnet.tempo, 1))});
  }
  return {};
}

void Neurons::emit_incentives(Ledger& ledger) const {
  const Bytes emissions = encode_list(std::vector<std::uint64_t>(hotkeys_.size(), 1'000'000), 8);
  for (Mechanism mechanism = 0; mechanism < static_cast<Mechanism>(last_updates_.size()); ++mechanism) {
    ledger.emit("IncentiveAlphaEmittedToMiners", {mechanism_index(netuid_, mechanism), emissions});
  }
}

void Neurons::reveal_commits(Ledger& ledger, const Schedule& schedule) {
  const std::uint64_t epoch = current_epoch(schedule, schedule.at(netuid_));
  std::vector<Commit> waiting;
  for (Commit commit : commits_) {
    const std::uint64_t reveal_epoch = commit.epoch + reveal_period_epochs_;
    const std::optional<Uid> uid = find(commit.hotkey);
    if (!uid || epoch > reveal_epoch) continue;
    if (epoch < reveal_epoch || commit.wait_blocks-- > 0) {
      waiting.push_back(commit);
      continue;
    }
    const std::uint32_t index = mechanism_index(netuid_, commit.mechanism);
    ledger.emit("WeightsSet", {index, *uid});
    ledger.emit("TimelockedWeightsRevealed", {index, commit.hotkey});
  }
  commits_ = std::move(waiting);
}

void Neurons::erase(Ledger& ledger) const {
  for (std::size_t uid = 0; uid < hotkeys_.size(); ++uid) {
    ledger.erase("Uids", {netuid_, hotkeys_[uid]});
    ledger.erase("Keys", {netuid_, uid});
    ledger.erase("BlockAtRegistration", {netuid_, uid});
  }
  for (Mechanism mechanism = 0; mechanism < static_cast<Mechanism>(last_updates_.size()); ++mechanism) {
    ledger.erase("LastUpdate", {mechanism_index(netuid_, mechanism)});
  }
  for (const char* item :
       {"ValidatorPermit", "CommitRevealWeightsEnabled", "RevealPeriodEpochs", "MechanismCountCurrent"}) {
    ledger.erase(item, {netuid_});
  }
}

std::optional<Uid> Neurons::find(const AccountId& hotkey) const {
  const auto found = std::ranges::find(hotkeys_, hotkey);
  if (found == hotkeys_.end()) return std::nullopt;
  return static_cast<Uid>(found - hotkeys_.begin());
}

AccountId Neurons::stranger(const Ledger& ledger, Uid uid) const {
  return derive_hash("hotkey", ledger.block(), (std::uint64_t{netuid_} << 16U) | uid);
}

void Neurons::seat(Ledger& ledger, Uid uid, const AccountId& hotkey, bool permit) {
  const std::size_t count = std::max<std::size_t>(hotkeys_.size(), uid + 1U);
  hotkeys_.resize(count);
  hotkeys_[uid] = hotkey;
  permits_.resize(count);
  permits_[uid] = permit;
  for (std::vector<BlockNumber>& updates : last_updates_) {
    updates.resize(count);
    updates[uid] = ledger.block();
  }
  ledger.put("Uids", {netuid_, hotkey}, uid);
  ledger.put("Keys", {netuid_, uid}, hotkey);
  ledger.put("BlockAtRegistration", {netuid_, uid}, ledger.block());
  store_lists(ledger);
  if (uid >= kFounders) ledger.emit("NeuronRegistered", {netuid_, uid, hotkey});
}

void Neurons::set_mechanisms(Ledger& ledger, std::size_t count) {
  for (auto mechanism = static_cast<Mechanism>(count);
       mechanism < static_cast<Mechanism>(last_updates_.size()); ++mechanism) {
    ledger.erase("LastUpdate", {mechanism_index(netuid_, mechanism)});
  }
  last_updates_.resize(count, std::vector<BlockNumber>(hotkeys_.size()));
  std::erase_if(commits_, [&](const Commit& commit) { return commit.mechanism >= count; });
  ledger.put("MechanismCountCurrent", {netuid_}, count);
  store_lists(ledger);
}

void Neurons::store_lists(Ledger& ledger) const {
  ledger.put("ValidatorPermit", {netuid_}, encode_list(permits_, 1));
  for (Mechanism mechanism = 0; mechanism < static_cast<Mechanism>(last_updates_.size()); ++mechanism) {
    ledger.put("LastUpdate", {mechanism_index(netuid_, mechanism)}, encode_list(last_updates_[mechanism], 8));
  }
}

}  // namespace epochwatch::devnet
