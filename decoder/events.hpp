#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "decoder/metadata.hpp"

namespace epochwatch {

/// The events that are decoded. All others are stepped over.
enum class EventKind : std::uint8_t {
  // Schedule events, which are stored.
  tempo_set,
  epoch_triggered,
  epoch_deferred,
  epoch_skipped,
  activity_cutoff_factor_set,
  immunity_period_set,
  freeze_window_set,
  max_epochs_set,
  network_added,
  network_removed,
  consensus_set,
  // Events that the indexer uses but does not store.
  code_updated,
  safe_mode_changed,
  incentive_emitted,
  identity_changed,
  // Events that matter only to watched hotkeys.
  neuron_registered,
  hotkey_swapped,
  weights_set,
  weights_committed,
  weights_revealed,
  salted_weights_committed,
  salted_weights_revealed,
  salted_batch_revealed,
  unnamed_round_committed,  // the first timelocked scheme, whose commits cannot be followed
  version_key_set,
  reveal_period_set,
  commit_reveal_set,
};

constexpr bool is_schedule_event(EventKind kind) {
  return kind <= EventKind::consensus_set;
}

/// Whether the event sets, commits or reveals a validator's weights. Leaves out unnamed_round_committed.
constexpr bool is_weight_event(EventKind kind) {
  return kind >= EventKind::weights_set && kind <= EventKind::salted_batch_revealed;
}

/// The chain's current name for the event.
std::string_view to_string(EventKind kind);

struct EventArg {
  std::string_view name;
  /// A single hash is held as an AccountId. The string is the name of an enum's variant.
  std::variant<std::uint64_t, AccountId, std::string, std::vector<Hash>> value;
};

struct Event {
  std::uint32_t index = 0;  // its place in System.Events
  EventKind kind = EventKind::tempo_set;
  std::vector<EventArg> args;

  [[nodiscard]] const EventArg* find(std::string_view name) const;
  [[nodiscard]] std::uint64_t number(std::string_view name) const;
  [[nodiscard]] const AccountId& account(std::string_view name) const;
  [[nodiscard]] const std::string& text(std::string_view name) const;
  [[nodiscard]] const std::vector<Hash>& hashes(std::string_view name) const;
};

/// Where a record lies in System.Events, and what it is. The names borrow the metadata.
struct EventRecord {
  std::size_t offset = 0;
  std::size_t length = 0;
  std::string_view pallet;
  std::string_view name;
};

/// Reads the System.Events of one runtime. It borrows the metadata.
class EventDecoder {
 public:
  /// Throws UnsupportedRuntime if System.Events, or one of the schedule's events, has an unexpected shape.
  explicit EventDecoder(const Metadata& metadata);

  [[nodiscard]] bool emits(EventKind kind) const;
  /// A message for each event outside the schedule whose shape is unexpected. Such events are stepped over.
  [[nodiscard]] const std::vector<std::string>& problems() const { return problems_; }
  /// False if any event in problems() is needed to watch hotkeys.
  [[nodiscard]] bool reads_hotkeys() const { return reads_hotkeys_; }

  /// decode() returns the events in EventKind, and list() locates every record. Both throw DecodeError.
  [[nodiscard]] std::vector<Event> decode(ByteView input) const;
  [[nodiscard]] std::vector<EventRecord> list(ByteView input) const;

 private:
  struct ArgSpec;
  struct WantedField {
    TypeId type = 0;
    const ArgSpec* arg = nullptr;  // null for a field that is stepped over
  };
  struct Wanted {
    EventKind kind = EventKind::tempo_set;
    std::vector<WantedField> fields;
  };
  struct PalletEvents {
    const Variant* pallet = nullptr;
    std::vector<std::optional<Wanted>> wanted;  // by event index; empty for most pallets
  };
  struct EventSpec;
  friend std::string_view to_string(EventKind kind);

  static std::span<const EventSpec> specs();
  void want(const EventSpec& spec);
  [[nodiscard]] Event build(const Wanted& wanted, std::uint32_t index, ScaleReader reader) const;

  template <typename Visit>
  void walk(ByteView input, Visit visit) const;

  const TypeRegistry* types_;
  std::vector<TypeId> record_fields_;
  std::size_t event_field_ = 0;
  std::array<PalletEvents, 256> pallets_;
  std::vector<std::string> problems_;
  bool reads_hotkeys_ = true;
};

}  // namespace epochwatch
