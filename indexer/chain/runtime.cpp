#include "indexer/chain/runtime.hpp"

#include <algorithm>
#include <string>

#include "base/containers.hpp"
#include "base/log.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kPallet = "SubtensorModule";
constexpr std::size_t kMaxCachedRuntimes = 8;

/// A runtime that has only some of the stateful scheduler's items is broken, not legacy.
bool stores_anchor(const Runtime& runtime) {
  return runtime.find_item("LastEpochBlock") != nullptr || runtime.find_item("PendingEpochAt") != nullptr;
}

std::map<std::string_view, StorageItem> index_items(const Metadata& metadata) {
  std::map<std::string_view, StorageItem> items;
  if (const Pallet* pallet = metadata.find_pallet(kPallet)) {
    for (const StorageEntry& entry : pallet->storage)
      items.emplace(entry.name, StorageItem(metadata, *pallet, entry));
  }
  return items;
}

std::chrono::milliseconds read_slot_duration(const Metadata& metadata) {
  std::uint64_t duration = 0;
  if (const auto slot = metadata.find_constant("Aura", "SlotDuration")) {
    duration = slot->as_integer();
  } else if (const auto half_slot = metadata.find_constant("Timestamp", "MinimumPeriod")) {
    duration = 2 * half_slot->as_integer();
  }
  return std::chrono::milliseconds(std::clamp<std::uint64_t>(duration, 1, 3'600'000));
}

}  // namespace

Runtime::Runtime(SpecVersion spec, ByteView metadata, RulesChoice choice)
    : spec_(spec),
      metadata_(parse_metadata(metadata)),
      items_(index_items(metadata_)),
      safe_mode_(StorageItem::find(metadata_, "SafeMode", "EnteredUntil")),
      events_(metadata_),
      rules_(select_rules(spec, stores_anchor(*this), choice)),
      default_limits_(read_default_limits()),
      slot_duration_(read_slot_duration(metadata_)),
      witnesses_epochs_(events_.emits(EventKind::incentive_emitted)) {
  for (const std::string& problem : events_.problems()) warn_once(problem + ", so it is ignored");
}

Limits Runtime::read_default_limits() const {
  const auto constant = [&](std::string_view name) {
    if (const auto value = metadata_.find_constant(kPallet, name))
      return static_cast<Tempo>(value->as_integer());
    throw UnsupportedRuntime("the runtime lacks the constant SubtensorModule." + std::string(name));
  };
  const auto default_of = [&](std::string_view name) {
    const auto value = item(name).decode(std::nullopt);
    return value ? value->as_integer() : 0;
  };
  Limits limits{.freeze_window = has_freeze_window() ? default_of("AdminFreezeWindow") : 0};
  if (rules_.cadence == Cadence::anchored) {
    limits.max_epochs_per_block = static_cast<std::uint32_t>(default_of("MaxEpochsPerBlock"));
    limits.min_tempo = constant("MinTempo");
    limits.max_tempo = constant("MaxTempo");
  }
  return limits;
}

bool Runtime::has_call(std::string_view extrinsic) const {
  const std::size_t dot = extrinsic.find('.');
  const Pallet* pallet = metadata_.find_pallet(extrinsic.substr(0, dot));
  return pallet != nullptr && pallet->calls &&
         types().at(*pallet->calls).find_variant(extrinsic.substr(dot + 1)) != nullptr;
}

bool Runtime::has_freeze_window() const {
  return rules_.cadence == Cadence::anchored ||
         (spec_ >= kFirstSpecWithFreeze && find_item("AdminFreezeWindow") != nullptr);
}

bool Runtime::skips_silently() const {
  return rules_.cadence == Cadence::grid && spec_ >= kFirstSpecWithSkips;
}

const StorageItem& Runtime::item(std::string_view name) const {
  if (const StorageItem* found = find_item(name)) return *found;
  throw UnsupportedRuntime("the runtime lacks the storage item SubtensorModule." + std::string(name));
}

const StorageItem* Runtime::find_item(std::string_view name) const {
  return find_value(items_, name);
}

std::shared_ptr<const Runtime> RuntimeCache::find(SpecVersion spec) {
  const std::scoped_lock lock(mutex_);
  const auto found = std::ranges::find(runtimes_, spec, &Runtime::spec);
  if (found == runtimes_.end()) return nullptr;
  runtimes_.splice(runtimes_.begin(), runtimes_, found);
  return runtimes_.front();
}

std::shared_ptr<const Runtime> RuntimeCache::add(SpecVersion spec, ByteView metadata) {
  auto runtime = std::make_shared<const Runtime>(spec, metadata, choice_);
  const std::scoped_lock lock(mutex_);
  runtimes_.push_front(runtime);
  if (runtimes_.size() > kMaxCachedRuntimes) runtimes_.pop_back();
  return runtime;
}

}  // namespace epochwatch
