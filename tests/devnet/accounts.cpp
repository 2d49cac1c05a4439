#include "devnet/accounts.hpp"

#include <algorithm>

namespace epochwatch::devnet {

void link_hotkey(Ledger& ledger, Netuid netuid, Uid uid, const AccountId& hotkey) {
  ledger.put("Uids", {netuid, hotkey}, uid);
  ledger.put("Keys", {netuid, uid}, hotkey);
  ledger.put("IsNetworkMember", {hotkey, netuid}, true);
}

void unlink_hotkey(Ledger& ledger, Netuid netuid, const AccountId& hotkey) {
  ledger.erase("Uids", {netuid, hotkey});
  ledger.erase("IsNetworkMember", {hotkey, netuid});
}

std::optional<AccountId> Accounts::owner(const AccountId& hotkey) const {
  const auto found = owners_.find(hotkey);
  if (found == owners_.end()) return std::nullopt;
  return found->second;
}

bool Accounts::on_root(const AccountId& hotkey) const {
  return std::ranges::find(root_, hotkey) != root_.end();
}

void Accounts::set_stake_threshold(Ledger& ledger, std::uint64_t alpha) {
  stake_threshold_ = alpha;
  ledger.put("StakeThreshold", {}, alpha * kRaoInAlpha);
  ledger.emit("StakeThresholdSet", {alpha * kRaoInAlpha});
}

void Accounts::assign(Ledger& ledger, const AccountId& hotkey, const AccountId& coldkey) {
  if (owners_.contains(hotkey)) disown(ledger, hotkey);
  adopt(ledger, hotkey, coldkey);
}

void Accounts::adopt(Ledger& ledger, const AccountId& hotkey, const std::optional<AccountId>& coldkey) {
  if (owners_.contains(hotkey)) return;
  const AccountId owner = coldkey.value_or(to_hash(blake2b(hotkey, sizeof(AccountId))));
  owners_.emplace(hotkey, owner);
  hotkeys_[owner].push_back(hotkey);
  ledger.put("Owner", {hotkey}, owner);
  store_owned(ledger, owner);
}

CallError Accounts::register_on_root(Ledger& ledger, const Call& call) {
  if (on_root(call.hotkey)) return kAlreadyRegistered;
  const auto uid = static_cast<Uid>(root_.size());
  root_.push_back(call.hotkey);
  adopt(ledger, call.hotkey, call.coldkey);
  link_hotkey(ledger, kRoot, uid, call.hotkey);
  ledger.put("BlockAtRegistration", {kRoot, uid}, ledger.block());
  ledger.emit("NeuronRegistered", {kRoot, uid, call.hotkey});
  return {};
}

void Accounts::disown(Ledger& ledger, const AccountId& hotkey) {
  const AccountId coldkey = owners_.at(hotkey);
  owners_.erase(hotkey);
  std::erase(hotkeys_[coldkey], hotkey);
  ledger.erase("Owner", {hotkey});
  store_owned(ledger, coldkey);
}

void Accounts::retire(Ledger& ledger, const AccountId& hotkey, const AccountId& successor) {
  disown(ledger, hotkey);
  const auto seat = std::ranges::find(root_, hotkey);
  if (seat == root_.end()) return;
  *seat = successor;
  unlink_hotkey(ledger, kRoot, hotkey);
  link_hotkey(ledger, kRoot, static_cast<Uid>(seat - root_.begin()), successor);
}

void Accounts::store_owned(Ledger& ledger, const AccountId& coldkey) {
  Bytes list;
  append_compact(list, hotkeys_[coldkey].size());
  for (const AccountId& hotkey : hotkeys_[coldkey]) append(list, hotkey);
  ledger.put("OwnedHotkeys", {coldkey}, list);
}

}  // namespace epochwatch::devnet
