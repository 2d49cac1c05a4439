#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "indexer/chain/chain.hpp"
#include "predictor/validator.hpp"

namespace epochwatch {

struct Hotkey {
  AccountId account{};
  std::string address;  // SS58

  bool operator==(const Hotkey&) const = default;
};

std::vector<std::string> addresses_of(std::span<const Hotkey> hotkeys);
std::vector<Hotkey> to_hotkeys(std::span<const std::string> addresses);

/// Where to look for seats: for each netuid, the hotkeys' addresses and accounts.
using SeatSearch = std::map<Netuid, std::map<std::string, AccountId>>;

/// The seats that `search` finds after a block, sorted by netuid, hotkey and mechanism. Their subnets'
/// registered blocks are not filled in. Takes one request if `guess` has exactly these seats and uids.
std::vector<Seat> read_seats(Chain& chain, const Block& block, const SeatSearch& search,
                             std::vector<Seat> guess, const ExtraKeys& extra_keys = {});

/// read_seats() one request at a time, for a caller that sends the requests itself.
class SeatReading {
 public:
  SeatReading(std::shared_ptr<const Runtime> runtime, SeatSearch search, std::vector<Seat> guess)
      : runtime_(std::move(runtime)), search_(std::move(search)), seats_(std::move(guess)) {}

  void want(StorageQuery& query);
  /// Call after each read. Returns true if seats() is final. If not, the corrected guess needs another round.
  bool settle();

  [[nodiscard]] const std::vector<Seat>& seats() const { return seats_; }

 private:
  std::shared_ptr<const Runtime> runtime_;
  SeatSearch search_;  // emptied by the first round
  std::vector<Seat> seats_;
  std::map<std::pair<Netuid, std::string>, Uid> uids_;
  std::map<Netuid, Mechanism> mechanism_counts_;
};

/// By address, a hint for each of `hotkeys` that is really a coldkey or is registered on root.
std::map<std::string, std::string> explain_seatless(Chain& chain, const Block& block,
                                                    std::span<const Hotkey> hotkeys);

}  // namespace epochwatch
