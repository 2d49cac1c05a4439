#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "devnet/transport.hpp"

namespace epochwatch::devnet {

struct ServerOptions {
  std::uint16_t port = 0;  // 0 takes any that is free
  std::string certificate_file;
  std::string key_file;
};

/// WebSocket and HTTP on one loopback port, all on the thread that calls run().
class Server : public Transport {
 public:
  [[nodiscard]] virtual std::string url() const = 0;
  /// Returns on SIGTERM or SIGINT.
  virtual void run(Service& service) = 0;
};

/// Binds the port, or throws.
std::unique_ptr<Server> make_server(const ServerOptions& options);

}  // namespace epochwatch::devnet
