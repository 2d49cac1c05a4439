// websocketpp 0.8.2 does not compile as C++20, so this file alone has its client, and is built as C++17.

#include <array>
#include <atomic>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include <unistd.h>
#include <websocketpp/utf8_validator.hpp>

// websocketpp checks incoming text one byte at a time, which would be half of all our work. The JSON parser
// checks the same UTF-8 anyway, and far faster. This has to come before the library's first use of it.
template <>
inline bool websocketpp::utf8_validator::validator::decode(std::string::iterator /*begin*/,
                                                           std::string::iterator /*end*/) {
  return true;
}
#include <websocketpp/client.hpp>
#include <websocketpp/config/core_client.hpp>

#include "base/text.hpp"
#include "indexer/rpc/byte_stream.hpp"
#include "indexer/rpc/http_body.hpp"
#include "indexer/rpc/http_failure.hpp"
#include "indexer/rpc/json.hpp"
#include "indexer/rpc/transport.hpp"

namespace epochwatch {
namespace {

/// Draws frame masks in bulk. websocketpp's own generator draws each mask from the processor, which takes a
/// twentieth of a backfill's time.
class Masks {
 public:
  std::uint32_t operator()() {
    if (left_ == 0) {
      if (getentropy(masks_.data(), sizeof masks_) != 0)
        throw std::system_error(errno, std::generic_category(), "getentropy");
      left_ = masks_.size();
    }
    return masks_.at(--left_);
  }

 private:
  std::array<std::uint32_t, 64> masks_{};
  std::size_t left_ = 0;
};

// NOLINTBEGIN(readability-identifier-naming): the library's names
struct Config : websocketpp::config::core_client {
  using rng_type = Masks;
  static constexpr std::size_t connection_read_buffer_size = 256 << 10;
};
// NOLINTEND(readability-identifier-naming)
using Client = websocketpp::client<Config>;
using State = websocketpp::session::state::value;

constexpr Milliseconds kIdleWait{60'000};
constexpr Milliseconds kRefusalBodyTime{2000};
/// Pings go unanswered while this many bytes are unsent, so a node that never reads cannot fill our memory.
constexpr std::size_t kMaxUnsentForPong = 1 << 20;

/// websocketpp makes the handshake and the frames, and a ByteStream carries them.
class WebSocket final : public Transport {
 public:
  WebSocket(Endpoint endpoint, const std::string& ca_file, Listener listener)
      : endpoint_(std::move(endpoint)), listener_(std::move(listener)), stream_(endpoint_, ca_file) {
    client_.clear_access_channels(websocketpp::log::alevel::all);
    client_.clear_error_channels(websocketpp::log::elevel::all);
    client_.set_secure(endpoint_.tls);
    client_.set_user_agent("epochwatch");
    client_.set_max_message_size(kMaxReplyBytes);
    client_.set_write_handler([this](const auto&, const char* data, std::size_t size) {
      stream_.write({data, size});
      return std::error_code();
    });
    client_.set_open_handler([this](const auto&) { opened_ = true; });
    client_.set_ping_handler(
        [this](const auto&, const auto&) { return stream_.unsent_bytes() < kMaxUnsentForPong; });
    client_.set_message_handler(
        [this](const auto&, const auto& message) { listener_.on_text(message->get_payload()); });
    thread_ = std::thread([this] { run(); });
  }

  ~WebSocket() override {
    stop_ = true;
    stream_.wake();
    thread_.join();
  }

  void send(std::uint64_t /*request_id*/, std::string text) override {
    std::unique_lock lock(mutex_);
    outgoing_.push_back(std::move(text));
    const bool first = outgoing_.size() == 1;
    lock.unlock();
    if (first) stream_.wake();
  }

 private:
  void run() {
    std::optional<Failure> failure;
    try {
      failure = stream_.connect(stop_);
      if (!failure) failure = converse();
    } catch (const std::exception& error) {
      failure = {FailureKind::connection, printable(error.what()), {}};
    }
    if (connection_) connection_->eof();  // an unanswered handshake refers to itself, and would leak
    if (!stop_) listener_.on_closed(*failure);
  }

  /// Runs the connection, and returns why it ended. The first request's deadline covers the handshake.
  Failure converse() {
    start_handshake();
    while (!stop_ && connection_->get_state() <= State::open) {
      if (opened_) send_outgoing();
      const auto bytes = stream_.exchange(kIdleWait);
      if (!bytes) break;
      if (!opened_) response_ += *bytes;
      if (!bytes->empty()) connection_->read_all(bytes->data(), bytes->size());
    }
    if (!opened_) return describe_refusal();
    std::ignore = stream_.exchange(Milliseconds(0));  // sends our side of a close
    return describe_close();
  }

  void start_handshake() {
    // The library's own parser takes the brackets off an IPv6 address, and the Host header needs them.
    const websocketpp::uri parsed(endpoint_.url);
    std::error_code error;
    connection_ =
        client_.get_connection(std::make_shared<websocketpp::uri>(endpoint_.tls, endpoint_.host,
                                                                  parsed.get_port(), parsed.get_resource()),
                               error);
    if (error) throw std::system_error(error);
    if (!endpoint_.credentials.empty()) {
      connection_->append_header("Authorization",
                                 "Basic " + websocketpp::base64_encode(endpoint_.credentials));
    }
    client_.connect(connection_);
  }

  void send_outgoing() {
    std::unique_lock lock(mutex_);
    const std::vector<std::string> texts = std::exchange(outgoing_, {});
    lock.unlock();
    // A send only fails once the connection is closing, which ends the conversation.
    for (const std::string& text : texts) std::ignore = connection_->send(text);
  }

  Failure describe_refusal() {
    const auto status = connection_->get_response_code();
    if (status == websocketpp::http::status_code::uninitialized) {
      const std::string what =
          response_.empty() ? "it closed the connection without an answer" : "its answer is not HTTP";
      return {FailureKind::connection, what + (endpoint_.tls ? "" : suggest_other_scheme(endpoint_)), {}};
    }
    if (status == websocketpp::http::status_code::switching_protocols) {
      const std::error_code cause = connection_->get_ec();
      return {FailureKind::connection,
              "the WebSocket handshake failed: " + (cause ? cause.message() : "the connection was lost"),
              {}};
    }
    return http_failure(status, connection_->get_response_header("Retry-After"), read_refusal_body(),
                        endpoint_);
  }

  std::string read_refusal_body() {
    for (const auto deadline = Clock::now() + kRefusalBodyTime;;) {
      const HttpBody body = find_http_body(response_, connection_->get_response_header("Content-Length"),
                                           connection_->get_response_header("Transfer-Encoding"));
      const auto left = std::chrono::ceil<Milliseconds>(deadline - Clock::now());
      if (body.complete || response_.size() > kMaxErrorBodyBytes || left.count() <= 0 || stop_)
        return body.text;
      const auto bytes = stream_.exchange(left);
      if (!bytes) return body.text;
      response_ += *bytes;
    }
  }

  [[nodiscard]] Failure describe_close() const {
    namespace status = websocketpp::close::status;
    if (const status::value code = connection_->get_remote_close_code(); code != status::abnormal_close) {
      Failure failure{FailureKind::connection,
                      trim("it closed the connection with code " + std::to_string(code) + ' ' +
                           quote_node(endpoint_, connection_->get_remote_close_reason())),
                      {}};
      if (code == status::policy_violation) failure.kind = FailureKind::rate_limited;
      if (code == status::message_too_big) failure.kind = FailureKind::too_large;
      return failure;
    }
    const status::value ours = connection_->get_local_close_code();
    if (ours == status::message_too_big) return {FailureKind::past_limit, kReplyTooLarge, {}};
    if (ours == status::abnormal_close) return {FailureKind::connection, "the connection was lost", {}};
    return {FailureKind::connection, "it sent a bad frame: " + connection_->get_local_close_reason(), {}};
  }

  Endpoint endpoint_;
  Listener listener_;
  ByteStream stream_;
  Client client_;
  Client::connection_ptr connection_;
  std::string response_;  // to the handshake
  bool opened_ = false;
  std::mutex mutex_;
  std::vector<std::string> outgoing_;
  std::atomic<bool> stop_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Transport> open_websocket(const Endpoint& endpoint, const std::string& ca_file,
                                          Transport::Listener listener) {
  // websocketpp finds out the byte order on first use, without a lock. A static's initializer is thread-safe.
  [[maybe_unused]] static const auto primed = websocketpp::lib::net::_htonll(0);
  return std::make_unique<WebSocket>(endpoint, ca_file, std::move(listener));
}

}  // namespace epochwatch
