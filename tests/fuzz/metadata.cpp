// Any bytes as metadata. If they parse, the types that they define are used as the indexer would use them.

#include <tuple>

#include "indexer/chain/runtime.hpp"

namespace epochwatch {
namespace {

template <typename Action>
void may_refuse(Action action) {
  try {
    action();
  } catch (const DecodeError&) {         // NOLINT(bugprone-empty-catch): a refusal is a right answer
  } catch (const UnsupportedRuntime&) {  // NOLINT(bugprone-empty-catch)
  }
}

void use_value(const Value& value) {
  may_refuse([&] { std::ignore = value.as_integer(); });
  may_refuse([&] { std::ignore = value.as_bool(); });
  may_refuse([&] { std::ignore = value.as_bytes(); });
  may_refuse([&] { std::ignore = value.variant_name(); });
  may_refuse([&] { std::ignore = value.field("subnet_name"); });
  may_refuse([&] { std::ignore = value.items(); });
}

void use_runtime(ByteView input) {
  const Runtime runtime(483, input, RulesChoice::automatic);
  // The input's tail stands in for what a node would send under this metadata.
  const ByteView data = input.last(std::min<std::size_t>(input.size(), 48));
  may_refuse([&] { std::ignore = runtime.events().decode(data); });
  for (const char* name :
       {"Tempo", "NetworksAdded", "SubnetEpochConsensus", "LastUpdate", "SubnetIdentitiesV3"}) {
    may_refuse([&] {
      const StorageItem& item = runtime.item(name);
      if (const auto value = item.decode(std::nullopt)) use_value(*value);
      use_value(item.first_key_part(item.key({std::uint64_t{1}})));
    });
  }
  std::ignore = runtime.item("LastRateLimitedBlock")
                    .key({KeyEnum{"OwnerHyperparamUpdate", {1UL, KeyEnum{"TriggerEpoch"}}}});
}

}  // namespace
}  // namespace epochwatch

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  epochwatch::may_refuse([&] { epochwatch::use_runtime({data, size}); });
  return 0;
}
