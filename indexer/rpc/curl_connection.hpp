#pragma once

// How libcurl connects to a node, for both transports, and what its errors mean.

#include <array>
#include <memory>
#include <string>

#include <curl/curl.h>

#include "indexer/rpc/endpoint.hpp"
#include "indexer/rpc/failure.hpp"

namespace epochwatch {

using CurlMulti = std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)>;

/// A handle that verifies the node's certificate, and uses the proxy that the environment names.
class CurlConnection {
 public:
  /// `endpoint` must outlive the handle. `ca_file`, if not empty, is trusted beside the system's authorities.
  CurlConnection(const Endpoint& endpoint, const std::string& ca_file);
  CurlConnection(const CurlConnection&) = delete;
  CurlConnection& operator=(const CurlConnection&) = delete;

  [[nodiscard]] CURL* handle() const { return handle_.get(); }

  /// After half of the limit, libcurl also moves on from an IP address that hangs to the host's next address.
  void limit_connect_time();

  [[nodiscard]] Failure describe(CURLcode result) const;

 private:
  [[nodiscard]] std::string describe_timeout(const std::string& detail) const;
  [[nodiscard]] std::string describe_unreachable(const std::string& detail) const;

  const Endpoint& endpoint_;
  std::array<char, CURL_ERROR_SIZE> error_{};
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle_{curl_easy_init(), curl_easy_cleanup};
};

}  // namespace epochwatch
