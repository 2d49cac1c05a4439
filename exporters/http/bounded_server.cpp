#include "exporters/http/bounded_server.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <future>
#include <list>
#include <system_error>

#include <httplib.h>
#include <poll.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tasks/clock.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMaxRequestBytes = 16 << 10;
constexpr Clock::duration kRequestTime = 3s;
constexpr Clock::duration kResponseTime = 10s;
constexpr Clock::duration kLingerTime = 200ms;
constexpr std::size_t kMaxOpenConnections = 64;
constexpr int kListenBacklog = 128;
constexpr int kPollSliceMs = 100;

constexpr const char* kContentSecurityPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'";

bool wait_for(int socket, short events, Clock::time_point deadline, const std::stop_token& stop) {
  pollfd watch{.fd = socket, .events = events};
  while (Clock::now() < deadline && !stop.stop_requested()) {
    if (poll(&watch, 1, kPollSliceMs) > 0) return true;
  }
  return false;
}

/// One connection. cpp-httplib bounds neither a request's size nor its time, so the request is read here
/// first. The stream's methods carry no `override`, as the set of them differs between the library's
/// versions.
// NOLINTBEGIN(modernize-use-override,clang-diagnostic-inconsistent-missing-override)
class Exchange final : public httplib::Stream {
 public:
  Exchange(int socket, std::stop_token stop) : socket_(socket), stop_(std::move(stop)) {}
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;

  ~Exchange() {
    // Closing with input unread resets the connection, and the client may lose the response.
    shutdown(socket_, SHUT_WR);
    for (const auto deadline = Clock::now() + kLingerTime; receive(deadline);) request_.clear();
    close(socket_);
  }

  /// Reads to the end of the headers. Returns false if they are too long (431), too slow (408) or never sent.
  bool read_request() {
    const Clock::time_point deadline = Clock::now() + kRequestTime;
    while (request_.find("\r\n\r\n") > kMaxRequestBytes) {
      if (request_.size() > kMaxRequestBytes) return refuse("431 Request Header Fields Too Large");
      if (!receive(deadline)) return !request_.empty() && refuse("408 Request Timeout");
    }
    return true;
  }

  [[nodiscard]] bool is_readable() const { return true; }
  [[nodiscard]] bool is_writable() const { return true; }
  [[nodiscard]] socket_t socket() const { return socket_; }
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const {}
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const {}

  ssize_t read(char* out, size_t size) {
    const std::size_t count = request_.copy(out, size, offset_);
    offset_ += count;
    return static_cast<ssize_t>(count);
  }

  ssize_t write(const char* data, size_t size) {
    for (std::size_t sent = 0; sent < size;) {
      if (!wait_for(socket_, POLLOUT, response_deadline_, stop_)) return -1;
      const ssize_t count = send(socket_, data + sent, size - sent, MSG_NOSIGNAL | MSG_DONTWAIT);
      if (count < 0 && errno != EAGAIN) return -1;
      sent += std::max<ssize_t>(count, 0);
    }
    return static_cast<ssize_t>(size);
  }
  // NOLINTEND(modernize-use-override,clang-diagnostic-inconsistent-missing-override)

 private:
  bool receive(Clock::time_point deadline) {
    if (!wait_for(socket_, POLLIN, deadline, stop_)) return false;
    std::array<char, 4096> buffer{};
    const ssize_t count = recv(socket_, buffer.data(), buffer.size(), 0);
    request_.append(buffer.data(), std::max<ssize_t>(count, 0));
    return count > 0;
  }

  bool refuse(const std::string& status) {
    const std::string response = "HTTP/1.1 " + status + "\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
    write(response.data(), response.size());
    return false;
  }

  int socket_;
  std::stop_token stop_;
  std::string request_;
  std::size_t offset_ = 0;
  Clock::time_point response_deadline_ = Clock::now() + kResponseTime;
};

void respond(const BoundedServer::Handler& handler, const httplib::Request& request,
             httplib::Response& response) {
  HttpResponse answer{.status = 405, .content_type = "text/plain", .body = "only GET and HEAD are served\n"};
  try {
    if (request.method == "GET" || request.method == "HEAD") answer = handler({request.path, request.params});
  } catch (const std::exception& error) {
    spdlog::error("an HTTP request failed: {}", error.what());
    answer = {.status = 500, .content_type = "text/plain", .body = "internal error\n"};
  }
  response.status = answer.status;
  response.set_content(answer.body, answer.content_type);
  response.set_header("Allow", "GET, HEAD");
  response.set_header("Cache-Control", "no-store");
  response.set_header("Content-Security-Policy", kContentSecurityPolicy);
  response.set_header("X-Content-Type-Options", "nosniff");
}

/// Allows only gzip, because cpp-httplib's Brotli is slower than sending a page uncompressed. Ignores Range.
void simplify(httplib::Request& request) {
  const bool takes_gzip = request.get_header_value("Accept-Encoding").find("gzip") != std::string::npos;
  request.headers.erase("Accept-Encoding");
  if (takes_gzip) request.set_header("Accept-Encoding", "gzip");
  request.ranges.clear();
}

}  // namespace

class BoundedServer::Server : public httplib::Server {
 public:
  Server() = default;
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() override {
    if (svr_sock_ != INVALID_SOCKET) close(svr_sock_);
  }

  /// Beyond kMaxOpenConnections, clients wait in the kernel's backlog.
  void accept_connections(const std::stop_token& stop) {
    ::listen(svr_sock_, kListenBacklog);
    std::list<std::future<void>> open;
    while (wait_for(svr_sock_, POLLIN, Clock::time_point::max(), stop)) {
      open.remove_if(
          [](const auto& connection) { return connection.wait_for(0s) == std::future_status::ready; });
      const int socket =
          open.size() < kMaxOpenConnections ? accept4(svr_sock_, nullptr, nullptr, SOCK_CLOEXEC) : -1;
      if (socket < 0) {
        std::this_thread::sleep_for(10ms);
        continue;
      }
      try {
        open.push_back(std::async(std::launch::async, [this, socket, stop] { answer(*this, socket, stop); }));
      } catch (const std::system_error&) {
        close(socket);
      }
    }
  }

 private:
  /// A template, because process_request() gained parameters in the library's version 0.18.
  template <typename Self>
  static void answer(Self& self, int socket, const std::stop_token& stop) {
    Exchange exchange(socket, stop);
    if (!exchange.read_request()) return;
    bool closed = false;
    if constexpr (requires { self.process_request(exchange, true, closed, simplify); }) {
      self.process_request(exchange, true, closed, simplify);
    } else {
      self.process_request(exchange, "", 0, "", 0, true, closed, simplify);
    }
  }
};

BoundedServer::BoundedServer(const std::string& host, std::uint16_t port)
    : server_(std::make_unique<Server>()) {
  // The default is SO_REUSEPORT, under which a second process would silently get half of the scrapes.
  server_->set_socket_options([](socket_t socket) {
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  server_->set_tcp_nodelay(true);
  errno = 0;
  const int bound = port == 0 ? server_->bind_to_any_port(host)
                              : static_cast<int>(server_->bind_to_port(host, port)) * port;
  if (bound <= 0) {
    const std::string reason = errno == 0 ? "unknown host" : std::generic_category().message(errno);
    throw std::runtime_error(
        fmt::format("cannot listen on {}:{}: {}. Choose another address with --listen", host, port, reason));
  }
  port_ = static_cast<std::uint16_t>(bound);
}

BoundedServer::~BoundedServer() = default;

void BoundedServer::serve(const Handler& handler, const std::stop_token& stop) {
  server_->set_pre_routing_handler([&handler](const httplib::Request& request, httplib::Response& response) {
    respond(handler, request, response);
    return httplib::Server::HandlerResponse::Handled;
  });
  server_->accept_connections(stop);
}

}  // namespace epochwatch
