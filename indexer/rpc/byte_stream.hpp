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
  /// `endpoint` must outlive the stream.
  ByteStream(const Endpoint& endpoint, const std::string& ca_file);
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  ~ByteStream();

  /// Blocks until the stream is open, or returns the failure. To give up early, set `stop` and call wake().
  [[nodiscard]] std::optional<Failure> connect(const std::atomic<bool>& stop);

  /// Only queues the bytes.
  void write(std::string_view bytes) { queued_ += bytes; }
  [[nodiscard]] std::size_t unsent_bytes() const { return queued_.size() + sending_.size() - sent_; }

  /// Sends queued bytes, and returns the bytes that have arrived, which are valid until the next call. If
  /// none have, waits for the socket, for wake() or for `limit`, and returns "". Nullopt once the stream has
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
