#pragma once

#include <map>
#include <optional>
#include <vector>

#include "devnet/ledger.hpp"

namespace epochwatch::devnet {

inline constexpr Netuid kRoot = 0;
inline constexpr std::uint64_t kRaoInAlpha = 1'000'000'000;

/// Writes, and erases, the keys that tie a hotkey to its uid.
void link_hotkey(Ledger& ledger, Netuid netuid, Uid uid, const AccountId& hotkey);
void unlink_hotkey(Ledger& ledger, Netuid netuid, const AccountId& hotkey);

/// What the chain knows of hotkeys outside the subnets: who owns them, which are on root, and what stake a
/// validator needs.
class Accounts {
 public:
  [[nodiscard]] std::optional<AccountId> owner(const AccountId& hotkey) const;
  [[nodiscard]] bool on_root(const AccountId& hotkey) const;
  [[nodiscard]] std::uint64_t stake_threshold() const { return stake_threshold_; }

  void set_stake_threshold(Ledger& ledger, std::uint64_t alpha);
  /// Gives the hotkey an owner, unless it has one. Without a `coldkey`, the owner is derived from the hotkey.
  void adopt(Ledger& ledger, const AccountId& hotkey, const std::optional<AccountId>& coldkey);
  /// Makes `coldkey` the hotkey's owner, replacing any other.
  void assign(Ledger& ledger, const AccountId& hotkey, const AccountId& coldkey);
  CallError register_on_root(Ledger& ledger, const Call& call);
  /// Takes an owned hotkey from its owner, and gives its uid on root to its successor.
  void retire(Ledger& ledger, const AccountId& hotkey, const AccountId& successor);

 private:
  void disown(Ledger& ledger, const AccountId& hotkey);
  void store_owned(Ledger& ledger, const AccountId& coldkey);

  std::map<AccountId, AccountId> owners_;                // by hotkey
  std::map<AccountId, std::vector<AccountId>> hotkeys_;  // by coldkey
  std::vector<AccountId> root_;                          // by uid
  std::uint64_t stake_threshold_ = 0;                    // in alpha
};

}  // namespace epochwatch::devnet
