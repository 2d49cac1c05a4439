#include "indexer/rpc/transport.hpp"

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

namespace epochwatch {
namespace {

/// A port on loopback that takes a connection and says nothing.
class SilentPort {
 public:
  SilentPort() {
    auto* generic = reinterpret_cast<sockaddr*>(&address_);
    socklen_t size = sizeof address_;
    EXPECT_EQ(bind(listener_, generic, size), 0);
    EXPECT_EQ(listen(listener_, 1), 0);
    EXPECT_EQ(getsockname(listener_, generic, &size), 0);
  }
  SilentPort(const SilentPort&) = delete;
  SilentPort& operator=(const SilentPort&) = delete;
  ~SilentPort() {
    close(client_);
    close(listener_);
  }

  [[nodiscard]] std::string address() const {
    return "127.0.0.1:" + std::to_string(ntohs(address_.sin_port));
  }

  void wait_for_first_byte() {
    client_ = accept(listener_, nullptr, nullptr);
    char byte = 0;
    EXPECT_EQ(read(client_, &byte, 1), 1);
  }

 private:
  sockaddr_in address_{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  int listener_ = socket(AF_INET, SOCK_STREAM, 0);
  int client_ = -1;
};

TEST(Transport, EndsInMidHandshakeWithoutWaitingForATimeOut) {
  for (const std::string scheme : {"ws://", "wss://", "http://", "https://"}) {
    SilentPort port;
    const Endpoint endpoint = parse_endpoint(scheme + port.address());
    auto transport = (endpoint.websocket ? open_websocket : open_http)(
        endpoint, "", {.on_closed = [](const Failure& failure) { ADD_FAILURE() << failure.message; }});
    transport->send(1, "{}");
    port.wait_for_first_byte();
    const Clock::time_point start = Clock::now();
    transport.reset();
    EXPECT_LT(Clock::now() - start, std::chrono::seconds(10)) << scheme;  // the shortest time-out is 12 s
  }
}

}  // namespace
}  // namespace epochwatch
