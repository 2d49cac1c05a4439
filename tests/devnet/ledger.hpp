#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "devnet/records.hpp"
#include "devnet/runtime.hpp"
#include "devnet/state.hpp"

namespace epochwatch::devnet {

/// Collects one block's writes, events and ground truth. Ignores items and events that the runtime lacks.
class Ledger {
 public:
  Ledger(State& state, const Runtime& runtime, BlockNumber block, std::uint64_t time_ms)
      : state_(&state), runtime_(&runtime), block_(block), time_ms_(time_ms) {}

  [[nodiscard]] const Runtime& runtime() const { return *runtime_; }
  [[nodiscard]] BlockNumber block() const { return block_; }
  [[nodiscard]] const std::vector<RuntimeEvent>& events() const { return events_; }
  [[nodiscard]] std::uint64_t time_ms() const { return time_ms_; }
  Records& records() { return records_; }

  /// A value equal to the default leaves the key absent, which a reader has to cope with.
  void put(std::string_view item, const std::vector<KeyPart>& key, const Datum& value);
  void put_ramp(std::string_view item, const std::vector<KeyPart>& key, Ramp ramp);
  void erase(std::string_view item, const std::vector<KeyPart>& key);

  void emit(std::string_view name, std::vector<Datum> fields, std::string_view pallet = kSubtensor);

  /// The events between these two belong to one extrinsic.
  void begin_extrinsic();
  void end_extrinsic(bool succeeded = true);

 private:
  State* state_;
  const Runtime* runtime_;
  BlockNumber block_;
  std::uint64_t time_ms_;
  Records records_;
  std::optional<std::uint32_t> extrinsic_;
  std::vector<RuntimeEvent> events_;
};

}  // namespace epochwatch::devnet
