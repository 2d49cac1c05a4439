#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "devnet/chain_methods.hpp"
#include "devnet/transport.hpp"

namespace epochwatch::devnet {

std::uint64_t wall_clock_ms();

/// JSON-RPC in front of a chain: subscriptions, the devnet_ methods, and the faults that spoil an exchange.
class Node final : public Service {
 public:
  /// With a `block_ms` of 0, the head moves only by devnet_set.
  Node(Chain& chain, Transport& transport, FaultSettings faults, std::uint64_t block_ms);

  std::optional<Reply> on_handshake() override;
  Reply on_request(std::optional<ConnectionId> connection, const std::string& text) override;
  void on_close(ConnectionId connection) override;

 private:
  struct Request;
  struct Subscription {
    ConnectionId connection = 0;
    bool finalized = false;
  };

  Reply answer(const Request& request);
  Reply answer_with_faults(const Request& request);
  std::optional<std::string> spoiled_body(const Request& request);
  Reply refuse_request(const Request& request);
  Reply too_many_requests();

  Reply subscribe(const Request& request);
  std::string notification(const std::string& id, const Subscription& subscription);

  Json control(const std::string& method, const Json& params);
  Json change_settings(const Json& changes);
  [[nodiscard]] Json settings() const;
  [[nodiscard]] Json stats() const;

  void advance_to(BlockNumber head);
  void announce();
  void set_pace(std::uint64_t block_ms);
  void await_slot(Faults::Clock::time_point last_slot);

  Chain* chain_;
  Transport* transport_;
  Faults faults_;
  ChainMethods methods_;
  BlockNumber announced_ = methods_.finalized();
  std::uint64_t block_ms_ = 0;
  std::uint64_t pace_changes_ = 0;  // tells a timer that it belongs to an earlier pace
  std::map<std::string, Subscription> subscriptions_;
  std::uint64_t last_subscription_ = 0;
  std::uint64_t connections_ = 0;
  std::uint64_t refused_ = 0;
  std::map<std::string, std::uint64_t> requests_;  // by method
};

}  // namespace epochwatch::devnet
