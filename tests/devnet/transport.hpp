#pragma once

// The interfaces between the node and its socket server. This header is also compiled as C++17.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace epochwatch::devnet {

inline constexpr std::size_t kMaxMessageBytes = std::size_t{15} << 20U;

using ConnectionId = std::uint64_t;

struct Reply {
  enum class Kind : std::uint8_t {
    answer,
    silence,
    drop,               // cut the connection without a word
    too_many_requests,  // HTTP 429, or close code 1008 on a WebSocket
  };

  Kind kind = Kind::answer;
  std::string body;
  std::string notification;  // follows the answer, on a WebSocket
  std::uint64_t delay_ms = 0;
  std::uint64_t retry_after_seconds = 0;  // 0 names no wait
};

class Service {
 public:
  virtual ~Service() = default;

  /// Returns a refusal, or nothing to accept the WebSocket.
  virtual std::optional<Reply> on_handshake() = 0;
  /// A request over HTTP has no connection.
  virtual Reply on_request(std::optional<ConnectionId> connection, const std::string& text) = 0;
  virtual void on_close(ConnectionId connection) = 0;
};

class Transport {
 public:
  virtual ~Transport() = default;

  virtual void send(ConnectionId connection, const std::string& text) = 0;
  virtual void after(std::uint64_t delay_ms, std::function<void()> action) = 0;
};

}  // namespace epochwatch::devnet
