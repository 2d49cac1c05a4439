#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <atomic>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "indexer/rpc/curl_connection.hpp"

namespace epochwatch {

/// A connection to a node's port, with TLS and through a proxy if need be. Only wake() may be called on a
/// second thread.
class ByteStream {
 public:
  /// `endpoint` has to outlive it.
  ByteStream(const Endpoint& endpoint, const std::string& ca_file);
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  ~ByteStream();

  /// Returns nothing once it is open. To end it sooner, set `stop` and call wake().
  [[nodiscard]] std::optional<Failure> connect(const std::atomic<bool>& stop);

  /// Only queues the bytes.
  void write(std::string_view bytes) { queued_ += bytes; }
  [[nodiscard]] std::size_t unsent_bytes() const { return queued_.size() + sending_.size() - sent_; }

  /// Sends what it can, and returns what has arrived, which is valid until the next call. If nothing has, it
  /// waits until that may have changed, for wake(), or for `limit`. Returns nothing once the stream has
  /// ended.
  [[nodiscard]] std::optional<std::string_view> exchange(Milliseconds limit);

  void wake();

 private:
  void flush();

  CurlMulti multi_{curl_multi_init(), curl_multi_cleanup};
  CurlConnection connection_;
  curl_socket_t socket_ = CURL_SOCKET_BAD;
  std::vector<char> received_;
  std::string queued_;
  std::string sending_;  // apart from the queue, as TLS has to be offered the same buffer again
  std::size_t sent_ = 0;
};

}  // namespace epochwatch
