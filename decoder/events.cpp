#include "decoder/events.hpp"

#include <algorithm>

#include "base/invariant.hpp"
#include "base/text.hpp"
#include "decoder/storage.hpp"

namespace epochwatch {
namespace {

enum class ArgType : std::uint8_t { number, account, variant_name, hashes };

constexpr std::string_view kSubtensor = "SubtensorModule";

bool fits(ArgType wanted, const Type& type) {
  switch (wanted) {
    case ArgType::number: return type.kind == TypeKind::unsigned_integer || type.kind == TypeKind::compact;
    case ArgType::account: return type.kind == TypeKind::array && type.size == sizeof(AccountId);
    case ArgType::variant_name: return type.kind == TypeKind::variant;
    case ArgType::hashes: return type.kind == TypeKind::sequence;
  }
  return false;
}

std::vector<Hash> read_hashes(const Value& list) {
  std::vector<Hash> hashes;
  for (const Value& item : list.items()) hashes.push_back(to_hash(item.as_bytes()));
  return hashes;
}

template <typename Alternative>
const Alternative& arg_as(const Event& event, std::string_view name) {
  return std::get<Alternative>(present(event.find(name), "the event has the argument").value);
}

}  // namespace

struct EventDecoder::ArgSpec {
  std::string_view name;
  ArgType type = ArgType::number;
};

/// Each argument comes from the event's field of the same name, or else the field in the same position.
struct EventDecoder::EventSpec {
  EventKind kind;
  std::string_view name;
  std::vector<ArgSpec> args;
  std::string_view pallet = kSubtensor;
};

std::span<const EventDecoder::EventSpec> EventDecoder::specs() {
  using enum EventKind;
  using enum ArgType;
  static const std::vector<EventSpec> table{
      {tempo_set, "TempoSet", {{"netuid"}, {"tempo"}}},
      {epoch_triggered, "EpochTriggered", {{"netuid"}, {"by", account}, {"fires_at"}}},
      {epoch_deferred, "EpochDeferred", {{"netuid"}, {"from_block"}, {"to_block"}}},
      {epoch_skipped, "EpochSkipped", {{"netuid"}, {"block"}}},
      {epoch_skipped, "EpochSkippedDueToInconsistentState", {{"netuid"}, {"block"}}},
      {activity_cutoff_factor_set, "ActivityCutoffFactorMilliSet", {{"netuid"}, {"factor_milli"}}},
      {immunity_period_set, "ImmunityPeriodSet", {{"netuid"}, {"immunity_period"}}},
      {freeze_window_set, "AdminFreezeWindowSet", {{"window"}}},
      {max_epochs_set, "MaxEpochsPerBlockSet", {{"max_epochs"}}},
      {network_added, "NetworkAdded", {{"netuid"}}},
      {network_removed, "NetworkRemoved", {{"netuid"}}},
      {consensus_set, "EpochConsensusSet", {{"netuid"}, {"consensus", variant_name}}},
      {incentive_emitted, "IncentiveAlphaEmittedToMiners", {{"netuid"}}},
      {identity_changed, "SubnetIdentitySet", {}},
      {identity_changed, "SubnetIdentityRemoved", {}},
      {code_updated, "CodeUpdated", {}, "System"},
      {safe_mode_changed, "Entered", {}, "SafeMode"},
      {safe_mode_changed, "Extended", {}, "SafeMode"},
      {safe_mode_changed, "Exited", {}, "SafeMode"},
      {neuron_registered, "NeuronRegistered", {{"netuid"}, {"uid"}, {"who", account}}},
      {hotkey_swapped,
       "HotkeySwapped",
       {{"coldkey", account}, {"old_hotkey", account}, {"new_hotkey", account}}},
      {hotkey_swapped,
       "HotkeySwappedOnSubnet",
       {{"coldkey", account}, {"old_hotkey", account}, {"new_hotkey", account}, {"netuid"}}},
      {weights_set, "WeightsSet", {{"netuid"}, {"uid"}}},
      {weights_committed,
       "TimelockedWeightsCommitted",
       {{"who", account}, {"netuid"}, {"hash", account}, {"round"}}},
      {weights_revealed, "TimelockedWeightsRevealed", {{"netuid"}, {"who", account}}},
      {salted_weights_committed, "WeightsCommitted", {{"who", account}, {"netuid"}, {"hash", account}}},
      {salted_weights_revealed, "WeightsRevealed", {{"who", account}, {"netuid"}, {"hash", account}}},
      {salted_batch_revealed, "WeightsBatchRevealed", {{"who", account}, {"netuid"}, {"hashes", hashes}}},
      {unnamed_round_committed, "CRV3WeightsCommitted", {{"who", account}, {"netuid"}}},
      {version_key_set, "WeightsVersionKeySet", {{"netuid"}, {"version_key"}}},
      {reveal_period_set, "CommitRevealPeriodsSet", {{"netuid"}, {"epochs"}}},
      {commit_reveal_set, "CommitRevealEnabled", {{"netuid"}}},
  };
  return table;
}

std::string_view to_string(EventKind kind) {
  const auto specs = EventDecoder::specs();
  const auto spec = std::ranges::find(specs, kind, &EventDecoder::EventSpec::kind);
  invariant(spec != specs.end(), "every kind of event has a name");
  return spec->name;
}

const EventArg* Event::find(std::string_view name) const {
  const auto found = std::ranges::find(args, name, &EventArg::name);
  return found == args.end() ? nullptr : &*found;
}

std::uint64_t Event::number(std::string_view name) const {
  return arg_as<std::uint64_t>(*this, name);
}

const AccountId& Event::account(std::string_view name) const {
  return arg_as<AccountId>(*this, name);
}

const std::string& Event::text(std::string_view name) const {
  return arg_as<std::string>(*this, name);
}

const std::vector<Hash>& Event::hashes(std::string_view name) const {
  return arg_as<std::vector<Hash>>(*this, name);
}

EventDecoder::EventDecoder(const Metadata& metadata) : types_(&metadata.types) {
  const auto unexpected = [] { return UnsupportedRuntime("System.Events is not a list of event records"); };
  const Type& records =
      types_->at(types_->unwrap(StorageItem::require(metadata, "System", "Events").value_type()));
  const std::vector<Field>& fields = types_->at(records.element).fields;
  const auto event = std::ranges::find(fields, "event", &Field::name);
  if (records.kind != TypeKind::sequence || event == fields.end()) throw unexpected();
  event_field_ = event - fields.begin();
  for (const Field& field : fields) record_fields_.push_back(field.type);

  // An event is an enum of pallets, each of which holds an enum of that pallet's events.
  const Type& outer = types_->at(event->type);
  if (outer.kind != TypeKind::variant) throw unexpected();
  for (const Variant& pallet : outer.variants) {
    if (pallet.fields.size() != 1 || types_->at(pallet.fields[0].type).kind != TypeKind::variant ||
        pallets_.at(pallet.index).pallet != nullptr) {
      throw unexpected();
    }
    pallets_.at(pallet.index).pallet = &pallet;
  }
  for (const EventSpec& spec : specs()) want(spec);
}

void EventDecoder::want(const EventSpec& spec) {
  auto* owner = std::ranges::find_if(pallets_, [&](const PalletEvents& events) {
    return events.pallet != nullptr && events.pallet->name == spec.pallet;
  });
  if (owner == pallets_.end()) return;
  const Variant* variant = types_->at(owner->pallet->fields[0].type).find_variant(spec.name);
  if (variant == nullptr) return;

  Wanted wanted{.kind = spec.kind};
  for (const Field& field : variant->fields) wanted.fields.push_back({.type = field.type});
  for (std::size_t position = 0; position < spec.args.size(); ++position) {
    const ArgSpec& arg = spec.args[position];
    const auto named = std::ranges::find(variant->fields, arg.name, &Field::name);
    const std::size_t place = named != variant->fields.end() ? named - variant->fields.begin() : position;
    if (place >= wanted.fields.size() || wanted.fields[place].arg != nullptr ||
        !fits(arg.type, types_->at(types_->unwrap(wanted.fields[place].type)))) {
      const std::string problem =
          "the event " + std::string(spec.name) + " lacks its field " + std::string(arg.name);
      if (is_schedule_event(spec.kind)) throw UnsupportedRuntime(problem);
      problems_.push_back(problem);
      if (spec.kind >= EventKind::neuron_registered) reads_hotkeys_ = false;
      return;
    }
    wanted.fields[place].arg = &arg;
  }
  owner->wanted.resize(std::max<std::size_t>(owner->wanted.size(), variant->index + 1U));
  owner->wanted[variant->index] = std::move(wanted);
}

bool EventDecoder::emits(EventKind kind) const {
  return std::ranges::any_of(pallets_, [&](const PalletEvents& events) {
    return std::ranges::any_of(events.wanted,
                               [&](const auto& wanted) { return wanted && wanted->kind == kind; });
  });
}

/// Calls `visit(index, record's offset, event's offset, record's end)` once a record has been checked.
template <typename Visit>
void EventDecoder::walk(ByteView input, Visit visit) const {
  ScaleReader reader(input);
  Skipper skipper(*types_, reader);
  const std::size_t count = reader.length();
  for (std::uint32_t index = 0; index < count; ++index) {
    const std::size_t record_offset = reader.offset();
    std::size_t event_offset = 0;
    for (std::size_t field = 0; field < record_fields_.size(); ++field) {
      if (field == event_field_) event_offset = reader.offset();
      skipper.skip(record_fields_[field]);
    }
    visit(index, record_offset, event_offset, reader.offset());
  }
  reader.expect_end();
}

Event EventDecoder::build(const Wanted& wanted, std::uint32_t index, ScaleReader reader) const {
  Event event{.index = index, .kind = wanted.kind};
  for (const auto& [type, arg] : wanted.fields) {
    const Value value = Value::read(*types_, type, reader);
    if (arg == nullptr) continue;
    switch (arg->type) {
      case ArgType::number: event.args.push_back({arg->name, value.as_integer()}); break;
      case ArgType::account: event.args.push_back({arg->name, to_hash(value.as_bytes())}); break;
      case ArgType::variant_name: event.args.push_back({arg->name, printable(value.variant_name())}); break;
      case ArgType::hashes: event.args.push_back({arg->name, read_hashes(value)}); break;
    }
  }
  return event;
}

std::vector<Event> EventDecoder::decode(ByteView input) const {
  std::vector<Event> events;
  walk(input, [&](std::uint32_t index, std::size_t, std::size_t event_offset, std::size_t) {
    const auto& candidates = pallets_[input[event_offset]].wanted;
    const std::uint8_t event_index = input[event_offset + 1];
    if (event_index >= candidates.size()) return;
    if (const auto& wanted = candidates[event_index]) {
      events.push_back(build(*wanted, index, ScaleReader(input, event_offset + 2)));
    }
  });
  return events;
}

std::vector<EventRecord> EventDecoder::list(ByteView input) const {
  std::vector<EventRecord> records;
  walk(input, [&](std::uint32_t, std::size_t offset, std::size_t event_offset, std::size_t end) {
    const Variant& pallet = present(pallets_[input[event_offset]].pallet, "a checked record has a pallet");
    const Variant& event = present(types_->at(pallet.fields[0].type).find_variant(input[event_offset + 1]),
                                   "a checked record has an event");
    records.push_back({.offset = offset, .length = end - offset, .pallet = pallet.name, .name = event.name});
  });
  return records;
}

}  // namespace epochwatch
