#include <map>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "indexer/rpc/curl_connection.hpp"
#include "indexer/rpc/http_failure.hpp"
#include "indexer/rpc/json.hpp"
#include "indexer/rpc/transport.hpp"

namespace epochwatch {
namespace {

constexpr long kMaxConnections = 16;

/// One POST for each request, several at a time, over connections that are kept alive.
class Http final : public Transport {
 public:
  Http(Endpoint endpoint, std::string ca_file, Listener listener)
      : endpoint_(std::move(endpoint)), ca_file_(std::move(ca_file)), listener_(std::move(listener)) {
    curl_multi_setopt(multi_.get(), CURLMOPT_MAX_HOST_CONNECTIONS, kMaxConnections);
    curl_multi_setopt(multi_.get(), CURLMOPT_MAXCONNECTS, kMaxConnections);
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }

  void send(std::uint64_t request_id, std::string text) override {
    {
      const std::scoped_lock lock(mutex_);
      outgoing_.emplace_back(request_id, std::move(text));
    }
    curl_multi_wakeup(multi_.get());
  }

 private:
  struct Post {
    Post(std::uint64_t id, const Endpoint& endpoint, const std::string& ca_file)
        : request_id(id), connection(endpoint, ca_file) {}

    std::uint64_t request_id;
    std::string reply;
    CurlConnection connection;
  };

  static std::size_t receive(char* data, std::size_t /*unit*/, std::size_t size, void* context) {
    std::string& reply = static_cast<Post*>(context)->reply;
    if (reply.size() + size > kMaxReplyBytes) return 0;
    reply.append(data, size);
    return size;
  }

  void run(const std::stop_token& stop) {
    const std::stop_callback wake(stop, [this] { curl_multi_wakeup(multi_.get()); });
    while (!stop.stop_requested()) {
      for (const auto& [request_id, text] : take_outgoing()) start(request_id, text);
      int count = 0;
      curl_multi_perform(multi_.get(), &count);
      while (const CURLMsg* done = curl_multi_info_read(multi_.get(), &count)) {
        finish(done->easy_handle, done->data.result);
      }
      curl_multi_poll(multi_.get(), nullptr, 0, 1000, nullptr);
    }
    for (const auto& [easy, post] : posts_) curl_multi_remove_handle(multi_.get(), easy);
  }

  std::vector<std::pair<std::uint64_t, std::string>> take_outgoing() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(outgoing_, {});
  }

  void start(std::uint64_t request_id, const std::string& text) {
    auto post = std::make_unique<Post>(request_id, endpoint_, ca_file_);
    // Requests past the limit wait for a free connection, and that wait must not count as connect time.
    if (std::ssize(posts_) < kMaxConnections) post->connection.limit_connect_time();
    CURL* easy = post->connection.handle();
    curl_easy_setopt(easy, CURLOPT_URL, endpoint_.url.c_str());
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers_.get());
    curl_easy_setopt(easy, CURLOPT_COPYPOSTFIELDS, text.c_str());
    curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "");
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, post.get());
    if (!endpoint_.credentials.empty())
      curl_easy_setopt(easy, CURLOPT_USERPWD, endpoint_.credentials.c_str());
    posts_.emplace(easy, std::move(post));
    curl_multi_add_handle(multi_.get(), easy);
  }

  void finish(CURL* easy, CURLcode result) {
    const std::unique_ptr<Post> post = std::move(posts_.extract(easy).mapped());
    curl_multi_remove_handle(multi_.get(), easy);
    if (result != CURLE_OK) {
      listener_.on_closed(describe(result, *post));
      return;
    }
    answered_ = true;
    long status = 0;
    curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
    if (status / 100 == 2) {
      listener_.on_text(post->reply);
      return;
    }
    curl_header* retry_after = nullptr;
    const bool has_wait =
        curl_easy_header(easy, "Retry-After", 0, CURLH_HEADER, -1, &retry_after) == CURLHE_OK;
    const Failure failure = http_failure(status, has_wait ? retry_after->value : "", post->reply, endpoint_);
    if (failure.kind == FailureKind::connection) {
      listener_.on_closed(failure);
    } else {
      listener_.on_request_failed(post->request_id, failure);
    }
  }

  [[nodiscard]] Failure describe(CURLcode result, const Post& post) const {
    if (result == CURLE_WRITE_ERROR) return {FailureKind::past_limit, kReplyTooLarge};
    Failure failure = post.connection.describe(result);
    const bool no_http =
        result == CURLE_GOT_NOTHING || result == CURLE_RECV_ERROR || result == CURLE_UNSUPPORTED_PROTOCOL;
    if (no_http && !answered_ && !endpoint_.tls) failure.message += suggest_other_scheme(endpoint_);
    return failure;
  }

  Endpoint endpoint_;
  std::string ca_file_;
  Listener listener_;
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_{
      curl_slist_append(curl_slist_append(nullptr, "Content-Type: application/json"), "Expect:"),
      curl_slist_free_all};
  CurlMulti multi_{curl_multi_init(), curl_multi_cleanup};
  std::map<CURL*, std::unique_ptr<Post>> posts_;
  bool answered_ = false;
  std::mutex mutex_;
  std::vector<std::pair<std::uint64_t, std::string>> outgoing_;
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<Transport> open_http(const Endpoint& endpoint, const std::string& ca_file,
                                     Transport::Listener listener) {
  return std::make_unique<Http>(endpoint, ca_file, std::move(listener));
}

}  // namespace epochwatch
