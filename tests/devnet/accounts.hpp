#pragma once

#include <map>
#include <optional>
#include <vector>

#include "devnet/ledger.hpp"

namespace epochwatch::devnet {

inline constexpr Netuid kRoot = 0;

/// Writes, and erases, the keys that tie a hotkey to its uid.
void link_hotkey(Ledger& ledger, Netuid netuid, Uid uid, const AccountId& hotkey);
void unlink_hotkey(Ledger& ledger, Netuid netuid, const AccountId& hotkey);

/// What the chain knows of hotkeys outside the subnets: who owns them, and which are on root.
class Accounts {
 public:
  [[nodiscard]] std::optional<AccountId> owner(const AccountId& hotkey) const;
  [[nodiscard]] bool on_root(const AccountId& hotkey) const;

  /// A hotkey that has an owner keeps it. Without a `coldkey`, it gets one of its own.
  void adopt(Ledger& ledger, const AccountId& hotkey, const std::optional<AccountId>& coldkey);
  CallError register_on_root(Ledger& ledger, const Call& call);
  /// Takes an owned hotkey from its owner, and gives its uid on root to its successor.
  void retire(Ledger& ledger, const AccountId& hotkey, const AccountId& successor);

 private:
  void store_owned(Ledger& ledger, const AccountId& coldkey);

  std::map<AccountId, AccountId> owners_;                // by hotkey
  std::map<AccountId, std::vector<AccountId>> hotkeys_;  // by coldkey
  std::vector<AccountId> root_;                          // by uid
};

}  // namespace epochwatch::devnet
