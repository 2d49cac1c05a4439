#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "devnet/call_json.hpp"
#include "devnet/chain.hpp"
#include "devnet/faults.hpp"

namespace epochwatch::devnet {

inline constexpr int kMethodNotFound = -32601;

class RpcError : public std::runtime_error {
 public:
  RpcError(int code, const std::string& message) : std::runtime_error(message), code_(code) {}

  [[nodiscard]] int code() const { return code_; }

 private:
  int code_;
};

/// Substrate's methods that read the chain, with the faults that change what they find.
class ChainMethods {
 public:
  ChainMethods(const Chain& chain, Faults& faults) : chain_(&chain), faults_(&faults) {}

  /// Throws RpcError, or anything else for parameters that make no sense.
  Json call(std::string_view method, const Json& params);
  [[nodiscard]] Json header(BlockNumber number) const;

 private:
  [[nodiscard]] Json block_hash(const Json& number) const;
  [[nodiscard]] std::optional<BlockNumber> find_block(const Json& hash) const;
  BlockNumber find_state(const Json& hash);
  std::optional<Bytes> read(const Bytes& key, BlockNumber number);
  Json query_storage(const Json& params);
  Json keys_paged(const Json& params);

  const Chain* chain_;
  Faults* faults_;
};

}  // namespace epochwatch::devnet
