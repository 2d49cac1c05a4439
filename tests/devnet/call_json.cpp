#include "devnet/call_json.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <limits>
#include <stdexcept>

#include <nlohmann/json.hpp>

#include "decoder/ss58.hpp"
#include "devnet/metadata_builder.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;

struct CallSpec {
  CallKind kind;
  std::string_view name;
  std::string_view amount_key;
  std::uint64_t max_amount = UINT16_MAX;
  std::string_view switch_key;
  std::string_view other_key;  // a further key that the call requires
  std::optional<std::uint64_t> default_amount;
};

constexpr std::array<CallSpec, 40> kCalls{{
    {set_max_epochs, "set_max_epochs", "max_epochs", UINT8_MAX},
    {set_freeze_window, "set_freeze_window", "window"},
    {set_safe_mode, "set_safe_mode", "until", UINT32_MAX},
    {stall_drand, "stall_drand", "blocks", UINT32_MAX},
    {set_stake_threshold, "set_stake_threshold", "stake", UINT32_MAX},
    {.kind = register_on_root, .name = "register_on_root", .other_key = "hotkey"},
    {.kind = swap_hotkey, .name = "swap_hotkey", .other_key = "hotkey"},
    {.kind = register_subnet,
     .name = "register_subnet",
     .amount_key = "tempo",
     .default_amount = kDefaultTempo},
    {dissolve_subnet, "dissolve_subnet"},
    {set_tempo, "set_tempo", "tempo"},
    {silent_set_tempo, "silent_set_tempo", "tempo"},
    {trigger, "trigger"},
    {.kind = set_consensus, .name = "set_consensus", .other_key = "consensus"},
    {.kind = set_name, .name = "set_name", .other_key = "name"},
    {break_identity, "break_identity"},
    {set_rho, "set_rho"},
    {announce_coldkey_swap, "announce_coldkey_swap"},
    {dispute_coldkey_swap, "dispute_coldkey_swap"},
    {set_cutoff_factor, "set_cutoff_factor", "factor_milli", UINT32_MAX},
    {set_immunity_period, "set_immunity_period", "immunity_period"},
    {.kind = set_inconsistent, .name = "set_inconsistent", .switch_key = "inconsistent"},
    {.kind = set_commit_reveal, .name = "set_commit_reveal", .switch_key = "enabled"},
    {set_reveal_period, "set_reveal_period", "epochs"},
    {set_version_key, "set_version_key", "version_key", UINT64_MAX},
    {set_mechanisms, "set_mechanisms", "count", kMaxMechanisms, "strangers"},
    {set_emission_split, "set_emission_split"},
    {.kind = set_owner_hotkey, .name = "set_owner_hotkey", .other_key = "hotkey"},
    {.kind = trim, .name = "trim", .amount_key = "count", .default_amount = UINT16_MAX},
    {add_validators, "add_validators", "count", UINT8_MAX},
    {.kind = register_hotkey, .name = "register_hotkey", .switch_key = "permit", .other_key = "hotkey"},
    {.kind = deregister_hotkey, .name = "deregister_hotkey", .other_key = "hotkey"},
    {.kind = set_permit, .name = "set_permit", .switch_key = "permit", .other_key = "hotkey"},
    {.kind = set_stake,
     .name = "set_stake",
     .amount_key = "stake",
     .max_amount = UINT32_MAX,
     .other_key = "hotkey"},
    {.kind = set_vtrust, .name = "set_vtrust", .amount_key = "vtrust", .other_key = "hotkey"},
    {.kind = set_weights, .name = "set_weights", .other_key = "hotkey"},
    {.kind = commit_weights,
     .name = "commit_weights",
     .amount_key = "late",
     .switch_key = "reveal",
     .other_key = "hotkey",
     .default_amount = 0},
    {.kind = delay_reveal, .name = "delay_reveal", .amount_key = "blocks", .other_key = "hotkey"},
    {.kind = commit_salted, .name = "commit_salted", .other_key = "hotkey"},
    {.kind = reveal_salted, .name = "reveal_salted", .other_key = "hotkey"},
    {.kind = batch_reveal_salted, .name = "batch_reveal_salted", .other_key = "hotkey"},
}};

Consensus parse_consensus(const std::string& name) {
  for (const Consensus consensus : {Consensus::yuma, Consensus::null}) {
    if (name == epochwatch::to_string(consensus)) return consensus;
  }
  throw std::invalid_argument("the consensus is Yuma or Null");
}

template <typename Number>
std::vector<Number> parse_list(const Json& list, const std::string& key) {
  if (!list.is_array()) throw std::invalid_argument(key + " is a list of numbers");
  std::vector<Number> numbers;
  for (const Json& item : list) {
    numbers.push_back(
        static_cast<Number>(parse_number(item, "each of " + key, std::numeric_limits<Number>::max())));
  }
  return numbers;
}

void parse_member(const CallSpec& spec, const std::string& key, const Json& value, Call& call) {
  if (key == "netuid") {
    call.netuid = static_cast<Netuid>(parse_number(value, key, UINT16_MAX));
  } else if (key == spec.amount_key) {
    call.amount = parse_number(value, key, spec.max_amount);
  } else if (key == spec.switch_key) {
    call.on = value.get<bool>();
  } else if (key == "consensus") {
    call.consensus = parse_consensus(value.get<std::string>());
  } else if (key == "name") {
    call.name = as_text(from_hex(value.get<std::string>()));
  } else if (key == "hotkey") {
    call.hotkey = from_ss58(value.get<std::string>());
  } else if (key == "new_hotkey") {
    call.new_hotkey = from_ss58(value.get<std::string>());
  } else if (key == "coldkey") {
    call.coldkey = from_ss58(value.get<std::string>());
  } else if (key == "self_weight") {
    call.self_weight = value.get<bool>();
  } else if (key == "uids") {
    call.uids = parse_list<Uid>(value, key);
  } else if (key == "split") {
    call.split = parse_list<std::uint16_t>(value, key);
  } else if (key == "commit_blocks") {
    call.commit_blocks = parse_list<BlockNumber>(value, key);
  } else if (key == "linger") {
    call.linger = value.get<bool>();
  } else if (key == "mechanism" && spec.kind != batch_reveal_salted) {
    call.mechanism = static_cast<Mechanism>(parse_number(value, key, kMaxMechanisms - 1));
  } else if (key == "owner") {
    call.owner = value.get<bool>();
  } else if (key == "checked") {
    call.checked = value.get<bool>();
  } else if (key != "call" && key != "block") {
    throw std::invalid_argument(std::string(spec.name) + " takes no " + key);
  }
}

}  // namespace

std::string_view to_string(CallKind kind) {
  return std::ranges::find(kCalls, kind, &CallSpec::kind)->name;
}

std::uint64_t parse_number(const Json& value, std::string_view name, std::uint64_t max) {
  if (!value.is_number_unsigned() || value.get<std::uint64_t>() > max) {
    throw std::invalid_argument(std::string(name) + " is a whole number up to " + std::to_string(max));
  }
  return value.get<std::uint64_t>();
}

Call parse_call(const Json& object) {
  const auto name = object.at("call").get<std::string>();
  const auto* spec = std::ranges::find(kCalls, name, &CallSpec::name);
  if (spec == kCalls.end()) throw std::invalid_argument("there is no call " + name);

  Call call{.kind = spec->kind, .amount = spec->default_amount.value_or(0)};
  for (const auto& [key, value] : object.items()) parse_member(*spec, key, value, call);
  const auto require = [&](std::string_view key) {
    if (!key.empty() && !object.contains(key))
      throw std::invalid_argument(name + " needs " + std::string(key));
  };
  require(spec->other_key);
  if (!spec->default_amount) require(spec->amount_key);
  if (call.kind == swap_hotkey) require("new_hotkey");
  if (call.kind >= register_subnet && call.netuid == 0) {
    throw std::invalid_argument(name + " needs a netuid above 0");
  }
  return call;
}

std::multimap<BlockNumber, Call> read_script(const std::string& path) {
  std::ifstream file(path);
  const Json entries = Json::parse(file);
  if (!entries.is_array()) throw std::invalid_argument("a script is a list of calls");
  std::multimap<BlockNumber, Call> script;
  for (const Json& entry : entries) {
    script.emplace(parse_number(entry.at("block"), "block", UINT32_MAX), parse_call(entry));
  }
  return script;
}

}  // namespace epochwatch::devnet
