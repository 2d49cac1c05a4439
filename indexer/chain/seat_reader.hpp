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

/// The seats that are held there after a block, in the order of netuid, hotkey and mechanism, without
/// their subnets' registered blocks. It takes one request if those are the uids in `guess`.
std::vector<Seat> read_seats(Chain& chain, const Block& block, const SeatSearch& search,
                             std::vector<Seat> guess, const Rider& rider = {});

/// The rounds of read_seats(), for a caller that sends the requests itself.
class SeatReading {
 public:
  SeatReading(std::shared_ptr<const Runtime> runtime, SeatSearch search, std::vector<Seat> guess)
      : runtime_(std::move(runtime)), search_(std::move(search)), seats_(std::move(guess)) {}

  void want(StorageQuery& query);
  /// Follows the read. Returns whether the guess was right, or else makes a better one for another round.
  bool settle();

  [[nodiscard]] const std::vector<Seat>& seats() const { return seats_; }

 private:
  std::shared_ptr<const Runtime> runtime_;
  SeatSearch search_;  // emptied by the first round
  std::vector<Seat> seats_;
  std::map<std::pair<Netuid, std::string>, Uid> uids_;
  std::map<Netuid, Mechanism> mechanism_counts_;
};

/// For those of `hotkeys` that are a coldkey or are registered on root, a sentence that says so, by address.
std::map<std::string, std::string> explain_seatless(Chain& chain, const Block& block,
                                                    std::span<const Hotkey> hotkeys);

}  // namespace epochwatch
