#include "indexer/rpc/byte_stream.hpp"

#include <utility>

namespace epochwatch {

ByteStream::ByteStream(const Endpoint& endpoint, const std::string& ca_file)
    : connection_(endpoint, ca_file), received_(std::size_t{256} << 10U) {
  // The scheme decides on TLS, on the default port and on the proxy's variable.
  const std::string url = (endpoint.tls ? "https" : "http") + endpoint.label.substr(endpoint.label.find(':'));
  CURL* handle = connection_.handle();
  curl_easy_setopt(handle, CURLOPT_URL, url.c_str());
  curl_easy_setopt(handle, CURLOPT_CONNECT_ONLY, 1L);
  curl_easy_setopt(handle, CURLOPT_BUFFERSIZE, static_cast<long>(received_.size()));  // caps each read
  curl_easy_setopt(handle, CURLOPT_HTTPPROXYTUNNEL, 1L);
  curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, static_cast<long>(CURL_HTTP_VERSION_1_1));
  connection_.limit_connect_time();
  curl_multi_add_handle(multi_.get(), handle);
}

ByteStream::~ByteStream() {
  curl_multi_remove_handle(multi_.get(), connection_.handle());
}

std::optional<Failure> ByteStream::connect(const std::atomic<bool>& stop) {
  while (!stop) {
    int count = 0;
    curl_multi_perform(multi_.get(), &count);
    if (const CURLMsg* done = curl_multi_info_read(multi_.get(), &count)) {
      if (done->data.result != CURLE_OK) return connection_.describe(done->data.result);
      curl_easy_getinfo(connection_.handle(), CURLINFO_ACTIVESOCKET, &socket_);
      return std::nullopt;
    }
    curl_multi_poll(multi_.get(), nullptr, 0, 1000, nullptr);
  }
  return Failure{FailureKind::connection, "it was stopped while connecting"};
}

std::optional<std::string_view> ByteStream::exchange(Milliseconds limit) {
  flush();
  std::size_t size = 0;
  const CURLcode result = curl_easy_recv(connection_.handle(), received_.data(), received_.size(), &size);
  if (result == CURLE_OK && size > 0) return std::string_view(received_.data(), size);
  if (result != CURLE_AGAIN) return std::nullopt;

  curl_waitfd watch{.fd = socket_, .events = CURL_WAIT_POLLIN};
  if (unsent_bytes() > 0) watch.events |= CURL_WAIT_POLLOUT;
  curl_multi_poll(multi_.get(), &watch, 1, static_cast<int>(limit.count()), nullptr);
  return std::string_view();
}

void ByteStream::wake() {
  curl_multi_wakeup(multi_.get());
}

void ByteStream::flush() {
  while (unsent_bytes() > 0) {
    if (sent_ == sending_.size()) {
      sending_ = std::exchange(queued_, {});
      sent_ = 0;
    }
    std::size_t size = 0;
    const CURLcode result =
        curl_easy_send(connection_.handle(), sending_.data() + sent_, sending_.size() - sent_, &size);
    if (result == CURLE_AGAIN) return;
    // A failed send is dropped. The next read reports the break, after any last bytes from the node.
    sent_ = result == CURLE_OK ? sent_ + size : sending_.size();
  }
}

}  // namespace epochwatch
