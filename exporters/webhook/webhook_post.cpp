#include "exporters/webhook/webhook_post.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <memory>

#include <curl/curl.h>

#include "base/text.hpp"

namespace epochwatch {
namespace {

std::size_t keep_reply_start(char* bytes, std::size_t /*always_one*/, std::size_t size, void* target) {
  constexpr std::size_t kMostBytes = 8192;
  auto& body = *static_cast<std::string*>(target);
  body.append(bytes, std::min(size, kMostBytes - body.size()));
  return size;
}

std::optional<double> number_in_header(CURL* easy, const char* name) {
  curl_header* header = nullptr;
  if (curl_easy_header(easy, name, 0, CURLH_HEADER, -1, &header) != CURLHE_OK) return std::nullopt;
  const std::string text = trim(header->value);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc{} && *end == '\0' && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

void read_reply_head(CURL* easy, WebhookReply& reply) {
  curl_off_t seconds_until_date = 0;
  curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &reply.status);
  curl_easy_getinfo(easy, CURLINFO_RETRY_AFTER, &seconds_until_date);
  reply.retry_after = number_in_header(easy, "Retry-After").value_or(static_cast<double>(seconds_until_date));
  reply.requests_left = number_in_header(easy, "X-RateLimit-Remaining");
  reply.reset_after_seconds = number_in_header(easy, "X-RateLimit-Reset-After");
}

}  // namespace

WebhookReply post(const Webhook& webhook, const PostBody& body, const std::stop_token& stop) {
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers(
      curl_slist_append(nullptr, ("Content-Type: " + body.content_type).c_str()), curl_slist_free_all);
  if (!body.idempotency_key.empty())
    curl_slist_append(headers.get(), ("Idempotency-Key: " + body.idempotency_key).c_str());
  const curl_xferinfo_callback is_stopped = [](void* token, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
    return static_cast<int>(static_cast<const std::stop_token*>(token)->stop_requested());
  };

  WebhookReply reply;
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> request(curl_easy_init(), curl_easy_cleanup);
  CURL* easy = request.get();
  curl_easy_setopt(easy, CURLOPT_URL, webhook.url.c_str());
  curl_easy_setopt(easy, CURLOPT_USERAGENT, "epochwatch");
  curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(easy, CURLOPT_POSTFIELDS, body.content.c_str());
  curl_easy_setopt(easy, CURLOPT_TIMEOUT, static_cast<long>(kWebhookTimeout.count()));
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, keep_reply_start);
  curl_easy_setopt(easy, CURLOPT_WRITEDATA, &reply.body);
  curl_easy_setopt(easy, CURLOPT_XFERINFOFUNCTION, is_stopped);
  curl_easy_setopt(easy, CURLOPT_XFERINFODATA, &stop);
  curl_easy_setopt(easy, CURLOPT_NOPROGRESS, 0L);
  if (!webhook.ca_file.empty()) curl_easy_setopt(easy, CURLOPT_CAINFO, webhook.ca_file.c_str());
  if (webhook.loopback) curl_easy_setopt(easy, CURLOPT_NOPROXY, "*");
  if (const CURLcode result = curl_easy_perform(easy); result != CURLE_OK)
    return {.body = curl_easy_strerror(result)};
  read_reply_head(easy, reply);
  return reply;
}

}  // namespace epochwatch
