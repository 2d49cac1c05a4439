#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "devnet/call_json.hpp"
#include "devnet/chain.hpp"
#include "devnet/faults.hpp"

namespace epochwatch::devnet {

inline constexpr int kMethodNotFound = -32601;
inline constexpr int kResponseTooBig = -32008;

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

  /// Throws RpcError. Any other exception means invalid parameters.
  Json call(std::string_view method, const Json& params);
  [[nodiscard]] Json header(BlockNumber number) const;

  /// The heads that this node shows, which can lie below the chain's.
  [[nodiscard]] BlockNumber finalized() const;
  [[nodiscard]] BlockNumber best() const { return finalized() + kFinalityLagBlocks; }
  /// How many keys state_queryStorageAt has answered for.
  [[nodiscard]] std::uint64_t storage_keys() const { return storage_keys_; }

 private:
  Json health();
  [[nodiscard]] Json block_hash(const Json& number) const;
  [[nodiscard]] std::optional<BlockNumber> find_block(const Json& hash) const;
  BlockNumber find_state(const Json& hash, std::size_t keys = 1);
  std::optional<Bytes> read(const Bytes& key, BlockNumber number);
  Json query_storage(const Json& params);
  Json keys_paged(const Json& params);

  const Chain* chain_;
  Faults* faults_;
  std::uint64_t storage_keys_ = 0;
};

}  // namespace epochwatch::devnet
