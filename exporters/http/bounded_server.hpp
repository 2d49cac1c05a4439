#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <stop_token>
#include <string>

namespace epochwatch {

struct HttpRequest {
  std::string path;
  std::multimap<std::string, std::string> query;
};

struct HttpResponse {
  int status = 200;
  std::string content_type;
  std::string body;
};

/// An HTTP server for GET and HEAD whose memory and waits are bounded whatever clients do: one request a
/// connection, of at most 16 KiB, with deadlines for the request and the response.
class BoundedServer {
 public:
  using Handler = std::function<HttpResponse(const HttpRequest&)>;

  /// Throws std::runtime_error if it cannot listen there. Port 0 takes any that is free.
  BoundedServer(const std::string& host, std::uint16_t port);
  BoundedServer(const BoundedServer&) = delete;
  BoundedServer& operator=(const BoundedServer&) = delete;
  ~BoundedServer();

  [[nodiscard]] std::uint16_t port() const { return port_; }

  /// `handler` is called on several threads.
  void serve(const Handler& handler, const std::stop_token& stop);

 private:
  class Server;

  std::unique_ptr<Server> server_;
  std::uint16_t port_ = 0;
};

}  // namespace epochwatch
