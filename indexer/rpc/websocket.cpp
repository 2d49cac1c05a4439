// websocketpp 0.8.2 does not compile as C++20, so this file alone includes it, and is built as C++17.

#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include <websocketpp/utf8_validator.hpp>

// websocketpp checks incoming text one byte at a time, which would be half of all our work. The JSON parser
// checks the same UTF-8 anyway, and far faster. This has to come before the library's first use of it.
template <>
inline bool websocketpp::utf8_validator::validator::decode(std::string::iterator /*begin*/,
                                                           std::string::iterator /*end*/) {
  return true;
}

#include <websocketpp/client.hpp>
#include <websocketpp/config/asio_client.hpp>

#include "base/text.hpp"
#include "indexer/rpc/http_failure.hpp"
#include "indexer/rpc/json.hpp"
#include "indexer/rpc/transport.hpp"

namespace epochwatch {
namespace {

// NOLINTBEGIN(readability-identifier-naming): the library's names
template <typename Base>
struct Config : Base {
  static constexpr std::size_t connection_read_buffer_size = 256 << 10;
  static constexpr std::size_t max_http_body_size = 64 << 10;
};
// NOLINTEND(readability-identifier-naming)
using PlainConfig = Config<websocketpp::config::asio_client>;
using TlsConfig = Config<websocketpp::config::asio_tls_client>;

template <typename ClientConfig>
class WebSocket final : public Transport {
 public:
  WebSocket(Endpoint endpoint, std::string ca_file, Listener listener)
      : endpoint_(std::move(endpoint)), ca_file_(std::move(ca_file)), listener_(std::move(listener)) {
    client_.clear_access_channels(websocketpp::log::alevel::all);
    client_.clear_error_channels(websocketpp::log::elevel::all);
    client_.init_asio(&io_);
    client_.set_user_agent("epochwatch");
    client_.set_max_message_size(kMaxReplyBytes);
    client_.set_open_handshake_timeout(0);  // the first request's deadline covers it
    client_.set_open_handler([this](const auto&) { flush_backlog(); });
    client_.set_message_handler(
        [this](const auto&, const auto& message) { listener_.on_text(message->get_payload()); });
    client_.set_fail_handler([this](const auto&) { listener_.on_closed(describe_failure()); });
    client_.set_close_handler([this](const auto&) { listener_.on_closed(describe_close()); });
    if constexpr (std::is_same_v<ClientConfig, TlsConfig>) {
      client_.set_tls_init_handler([this](const auto&) { return make_tls_context(); });
    }
    thread_ = std::thread([this] { run(); });
  }

  ~WebSocket() override {
    io_.stop();
    thread_.join();
  }

  void send(std::uint64_t /*request_id*/, std::string text) override {
    asio::post(io_, [this, text = std::move(text)]() mutable {
      backlog_.push_back(std::move(text));
      if (open_) flush_backlog();
    });
  }

 private:
  void run() {
    try {
      std::error_code error;
      connection_ = client_.get_connection(endpoint_.url, error);
      if (error) throw std::system_error(error);
      if (!endpoint_.credentials.empty()) {
        connection_->append_header("Authorization",
                                   "Basic " + websocketpp::base64_encode(endpoint_.credentials));
      }
      client_.connect(connection_);
      io_.run();
    } catch (const std::exception& error) {
      listener_.on_closed({FailureKind::connection, printable(error.what()), {}});
    }
  }

  void flush_backlog() {
    if (!std::exchange(open_, true)) {
      std::error_code ignored;
      std::ignore = connection_->get_raw_socket().set_option(asio::ip::tcp::no_delay(true), ignored);
    }
    // A send only fails once the connection is closing, which the close handler reports.
    for (const std::string& text : backlog_) std::ignore = connection_->send(text);
    backlog_.clear();
  }

  std::shared_ptr<asio::ssl::context> make_tls_context() {
    auto context = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_client);
    SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
    context->set_default_verify_paths();
    if (!ca_file_.empty()) context->load_verify_file(ca_file_);
    context->set_verify_mode(asio::ssl::verify_peer);

    const bool bracketed = endpoint_.host.front() == '[';
    const std::string host = bracketed ? endpoint_.host.substr(1, endpoint_.host.size() - 2) : endpoint_.host;
    context->set_verify_callback([this, host](bool trusted, asio::ssl::verify_context& chain) {
      if (!trusted) {
        certificate_problem_ = X509_verify_cert_error_string(X509_STORE_CTX_get_error(chain.native_handle()));
      } else if (!asio::ssl::host_name_verification(host)(trusted, chain)) {
        certificate_problem_ = "it does not match the host name " + host;
      }
      return certificate_problem_.empty();
    });
    return context;
  }

  [[nodiscard]] Failure describe_failure() const {
    if (!certificate_problem_.empty()) {
      return {FailureKind::untrusted, "its TLS certificate is refused: " + certificate_problem_, {}};
    }
    const auto status = connection_->get_response_code();
    if (status != websocketpp::http::status_code::uninitialized &&
        status != websocketpp::http::status_code::switching_protocols) {
      return http_failure(status, connection_->get_response_header("Retry-After"));
    }
    const std::error_code cause = connection_->get_transport_ec();
    return {FailureKind::connection, (cause ? cause : connection_->get_ec()).message(), {}};
  }

  [[nodiscard]] Failure describe_close() const {
    namespace status = websocketpp::close::status;
    if (connection_->get_local_close_code() == status::message_too_big) {
      return {FailureKind::past_limit, kReplyTooLarge, {}};
    }
    const status::value code = connection_->get_remote_close_code();
    if (code == status::abnormal_close) return {FailureKind::connection, "the connection was lost", {}};
    return {code == status::policy_violation ? FailureKind::rate_limited : FailureKind::connection,
            "it closed the connection with code " + std::to_string(code) + ' ' +
                printable(connection_->get_remote_close_reason()),
            {}};
  }

  Endpoint endpoint_;
  std::string ca_file_;
  Listener listener_;
  std::string certificate_problem_;
  std::vector<std::string> backlog_;
  bool open_ = false;
  asio::io_context io_{1};
  websocketpp::client<ClientConfig> client_;
  typename websocketpp::client<ClientConfig>::connection_ptr connection_;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Transport> open_websocket(const Endpoint& endpoint, const std::string& ca_file,
                                          Transport::Listener listener) {
  // websocketpp finds out the byte order on first use, without a lock. Here that happens under one.
  [[maybe_unused]] static const auto primed = websocketpp::lib::net::_htonll(0);
  if (endpoint.tls) return std::make_unique<WebSocket<TlsConfig>>(endpoint, ca_file, std::move(listener));
  return std::make_unique<WebSocket<PlainConfig>>(endpoint, ca_file, std::move(listener));
}

}  // namespace epochwatch
