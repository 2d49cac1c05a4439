#pragma once

#include <chrono>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "decoder/events.hpp"
#include "decoder/storage.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch {

/// One spec version: its metadata, and what follows from it for the schedule.
class Runtime {
 public:
  /// Throws DecodeError, and UnsupportedRuntime naming what is missing.
  Runtime(SpecVersion spec, ByteView metadata, RulesChoice choice);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime() = default;

  [[nodiscard]] SpecVersion spec() const { return spec_; }
  [[nodiscard]] const Rules& rules() const { return rules_; }
  [[nodiscard]] const TypeRegistry& types() const { return metadata_.types; }
  [[nodiscard]] const EventDecoder& events() const { return events_; }
  /// The scheduler's limits: the runtime's constants, and the default of each limit that is a storage item.
  [[nodiscard]] const Limits& default_limits() const { return default_limits_; }
  [[nodiscard]] std::chrono::milliseconds slot_duration() const { return slot_duration_; }

  /// By a name such as "AdminUtils.sudo_set_rho".
  [[nodiscard]] bool has_call(std::string_view extrinsic) const;
  [[nodiscard]] bool has_freeze_window() const;
  /// Whether an inconsistent subnet is skipped with no event.
  [[nodiscard]] bool skips_silently() const;
  /// Whether every epoch of a Yuma subnet leaves an event.
  [[nodiscard]] bool witnesses_epochs() const { return witnesses_epochs_; }

  /// An item of SubtensorModule. Throws UnsupportedRuntime if it is not there.
  [[nodiscard]] const StorageItem& item(std::string_view name) const;
  [[nodiscard]] const StorageItem* find_item(std::string_view name) const;
  /// SafeMode.EnteredUntil, if the runtime has it.
  [[nodiscard]] const StorageItem* safe_mode_item() const { return safe_mode_ ? &*safe_mode_ : nullptr; }

 private:
  [[nodiscard]] Limits read_default_limits() const;

  SpecVersion spec_;
  Metadata metadata_;
  std::map<std::string_view, StorageItem> items_;
  std::optional<StorageItem> safe_mode_;
  EventDecoder events_;
  Rules rules_;
  Limits default_limits_;
  std::chrono::milliseconds slot_duration_;
  bool witnesses_epochs_;
};

/// The runtimes used most recently. A chain has had hundreds, and they are met in order. Thread-safe.
class RuntimeCache {
 public:
  explicit RuntimeCache(RulesChoice choice) : choice_(choice) {}

  std::shared_ptr<const Runtime> find(SpecVersion spec);
  std::shared_ptr<const Runtime> add(SpecVersion spec, ByteView metadata);

 private:
  RulesChoice choice_;
  std::mutex mutex_;
  std::list<std::shared_ptr<const Runtime>> runtimes_;
};

}  // namespace epochwatch
