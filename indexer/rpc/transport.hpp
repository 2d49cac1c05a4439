#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "indexer/rpc/endpoint.hpp"
#include "indexer/rpc/failure.hpp"

namespace epochwatch {

/// Carries text to and from one node, on a thread that ends with the transport. It never reconnects.
class Transport {
 public:
  /// Called on the transport's thread.
  struct Listener {
    std::function<void(const std::string& text)> on_text;
    std::function<void(std::uint64_t request_id, const Failure&)> on_request_failed;
    std::function<void(const Failure&)> on_closed;
  };

  Transport() = default;
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport() = default;

  /// Never blocks. Text is queued until the connection is open.
  virtual void send(std::uint64_t request_id, std::string text) = 0;
};

/// `ca_file`, if not empty, is trusted beside the system's authorities.
std::unique_ptr<Transport> open_websocket(const Endpoint& endpoint, const std::string& ca_file,
                                          Transport::Listener listener);
std::unique_ptr<Transport> open_http(const Endpoint& endpoint, const std::string& ca_file,
                                     Transport::Listener listener);

}  // namespace epochwatch
