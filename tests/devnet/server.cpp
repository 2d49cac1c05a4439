#include "devnet/server.hpp"

#include <chrono>
#include <csignal>
#include <map>
#include <type_traits>

#include <websocketpp/config/asio.hpp>
#include <websocketpp/server.hpp>

namespace epochwatch::devnet {
namespace {

namespace http_status = websocketpp::http::status_code;
using Handle = websocketpp::connection_hdl;

constexpr std::uint64_t kPingEveryMs = 30'000;
constexpr std::uint64_t kHoldUnansweredMs = 600'000;

struct Identified {
  ConnectionId id = 0;
};

template <typename Base>
struct Config : Base {
  using connection_base = Identified;
};

template <typename Base>
class SocketServer final : public Server {
 public:
  explicit SocketServer(const ServerOptions& options) {
    endpoint_.clear_access_channels(websocketpp::log::alevel::all);
    endpoint_.clear_error_channels(websocketpp::log::elevel::all);
    endpoint_.init_asio(&io_);
    endpoint_.set_reuse_addr(true);
    endpoint_.set_max_message_size(kMaxMessageBytes);
    endpoint_.set_max_http_body_size(kMaxMessageBytes);
    if constexpr (kSecure) {
      auto context = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
      context->use_certificate_chain_file(options.certificate_file);
      context->use_private_key_file(options.key_file, asio::ssl::context::pem);
      endpoint_.set_tls_init_handler([context](const Handle&) { return context; });
    }
    set_handlers();

    asio::error_code error;
    endpoint_.listen(asio::ip::tcp::endpoint(asio::ip::address_v4::loopback(), options.port), error);
    if (error) throw std::system_error(error, "cannot listen on port " + std::to_string(options.port));
    port_ = endpoint_.get_local_endpoint(error).port();
  }

  [[nodiscard]] std::string url() const override {
    return (kSecure ? "wss://127.0.0.1:" : "ws://127.0.0.1:") + std::to_string(port_);
  }

  void run(Service& service) override {
    service_ = &service;
    signals_.async_wait([this](const asio::error_code&, int) { io_.stop(); });
    endpoint_.start_accept();
    ping_all();
    io_.run();
  }

  void send(ConnectionId connection, const std::string& text) override {
    const auto found = open_.find(connection);
    if (found != open_.end()) found->second->send(text);
  }

  void after(std::uint64_t delay_ms, std::function<void()> action) override {
    auto timer = std::make_shared<asio::steady_timer>(io_, std::chrono::milliseconds(delay_ms));
    timer->async_wait([timer, action = std::move(action)](const asio::error_code&) { action(); });
  }

 private:
  using Endpoint = websocketpp::server<Config<Base>>;
  using Connection = typename Endpoint::connection_ptr;
  static constexpr bool kSecure = std::is_same_v<Base, websocketpp::config::asio_tls>;

  void set_handlers() {
    endpoint_.set_tcp_pre_init_handler([this](const Handle& handle) {
      asio::error_code ignored;
      endpoint_.get_con_from_hdl(handle)->get_raw_socket().set_option(asio::ip::tcp::no_delay(true), ignored);
    });
    endpoint_.set_validate_handler([this](const Handle& handle) {
      const std::optional<Reply> refusal = service_->on_handshake();
      if (refusal) set_too_many_requests(endpoint_.get_con_from_hdl(handle), *refusal);
      return !refusal;
    });
    endpoint_.set_open_handler([this](const Handle& handle) {
      const Connection connection = endpoint_.get_con_from_hdl(handle);
      connection->id = ++last_id_;
      open_.emplace(connection->id, connection);
    });
    endpoint_.set_close_handler([this](const Handle& handle) {
      const ConnectionId id = endpoint_.get_con_from_hdl(handle)->id;
      open_.erase(id);
      service_->on_close(id);
    });
    endpoint_.set_message_handler(
        [this](const Handle& handle, const typename Endpoint::message_ptr& message) {
          const Connection connection = endpoint_.get_con_from_hdl(handle);
          deliver(connection, service_->on_request(connection->id, message->get_payload()));
        });
    endpoint_.set_http_handler([this](const Handle& handle) { on_http(endpoint_.get_con_from_hdl(handle)); });
  }

  void on_http(const Connection& connection) {
    connection->append_header("Connection", "close");
    if (connection->get_request().get_method() != "POST") {
      connection->set_status(http_status::method_not_allowed);
      return;
    }
    connection->defer_http_response();
    Reply reply = service_->on_request(std::nullopt, connection->get_request_body());
    // The timer is all that keeps a deferred connection open.
    if (reply.kind == Reply::Kind::silence) reply.delay_ms = kHoldUnansweredMs;
    after(reply.delay_ms, [connection, reply] { answer_http(connection, reply); });
  }

  void deliver(const Connection& connection, Reply reply) {
    const std::uint64_t delay_ms = reply.delay_ms;
    if (delay_ms == 0) {
      answer_frame(connection, reply);
    } else {
      after(delay_ms, [connection, reply = std::move(reply)] { answer_frame(connection, reply); });
    }
  }

  static void answer_frame(const Connection& connection, const Reply& reply) {
    std::error_code ignored;
    switch (reply.kind) {
      case Reply::Kind::answer:
        connection->send(reply.body);
        if (!reply.notification.empty()) connection->send(reply.notification);
        break;
      case Reply::Kind::too_many_requests:
        connection->close(websocketpp::close::status::policy_violation, "Too many requests", ignored);
        break;
      case Reply::Kind::drop: cut(connection); break;
      case Reply::Kind::silence: break;
    }
  }

  static void answer_http(const Connection& connection, const Reply& reply) {
    if (reply.kind == Reply::Kind::answer) {
      connection->set_status(http_status::ok);
      connection->append_header("Content-Type", "application/json");
      connection->set_body(reply.body);
    } else if (reply.kind == Reply::Kind::too_many_requests) {
      set_too_many_requests(connection, reply);
    } else {
      cut(connection);
      return;
    }
    std::error_code ignored;
    connection->send_http_response(ignored);
  }

  static void set_too_many_requests(const Connection& connection, const Reply& reply) {
    connection->set_status(http_status::too_many_requests);
    connection->set_body("Too many requests\n");
    if (reply.retry_after_seconds != 0) {
      connection->append_header("Retry-After", std::to_string(reply.retry_after_seconds));
    }
  }

  static void cut(const Connection& connection) {
    asio::error_code ignored;
    connection->get_raw_socket().shutdown(asio::socket_base::shutdown_both, ignored);
  }

  void ping_all() {
    std::error_code ignored;
    for (const auto& [id, connection] : open_) connection->ping("", ignored);
    after(kPingEveryMs, [this] { ping_all(); });
  }

  asio::io_context io_;
  asio::signal_set signals_{io_, SIGTERM, SIGINT};
  Endpoint endpoint_;
  std::uint16_t port_ = 0;
  Service* service_ = nullptr;
  ConnectionId last_id_ = 0;
  std::map<ConnectionId, Connection> open_;
};

}  // namespace

std::unique_ptr<Server> make_server(const ServerOptions& options) {
  if (options.certificate_file.empty())
    return std::make_unique<SocketServer<websocketpp::config::asio>>(options);
  return std::make_unique<SocketServer<websocketpp::config::asio_tls>>(options);
}

}  // namespace epochwatch::devnet
