#include "schema/socket_deadline.hpp"

#include <condition_variable>
#include <mutex>

#include <sys/socket.h>
#include <unistd.h>

namespace epochwatch {

// It holds a copy, as the socket's owner may close it and the number go to another.
SocketDeadline::SocketDeadline(int socket, std::chrono::seconds limit)
    : thread_([copy = dup(socket), limit](const std::stop_token& stop) {
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any().wait_for(lock, stop, limit, [] { return false; });
        if (!stop.stop_requested()) shutdown(copy, SHUT_RDWR);
        close(copy);
      }) {}

}  // namespace epochwatch
