#include "devnet/ground_truth.hpp"

#include <nlohmann/json.hpp>

#include "base/numbers.hpp"
#include "decoder/ss58.hpp"

namespace epochwatch::devnet {
namespace {

Json or_null(const std::optional<std::uint64_t>& number) {
  return number ? Json(*number) : Json();
}

Json describe(const Datum& datum) {
  if (const auto* number = std::get_if<std::uint64_t>(&datum)) return *number;
  if (const auto* account = std::get_if<AccountId>(&datum)) return to_ss58(*account);
  return std::get<std::string_view>(datum);
}

void list_block(const Chain& chain, BlockNumber number, Json& rows) {
  rows.push_back({{"number", number},
                  {"hash", to_hex(chain.hash(number))},
                  {"time_ms", chain.block(number).time_ms},
                  {"spec_version", chain.runtime_after(saturating_sub(number, 1)).spec()}});
}

void list_epochs(const Chain& chain, BlockNumber number, Json& rows) {
  for (const EpochAttempt& slot : chain.block(number).slots) {
    rows.push_back({{"netuid", slot.netuid},
                    {"block", number},
                    {"outcome", to_string(slot.verdict)},
                    {"cause", to_string(slot.due.cause)},
                    {"due_block", or_null(slot.due.block)},
                    {"epoch_index", or_null(slot.epoch_index)},
                    {"tempo", slot.tempo}});
  }
}

void list_deferrals(const Chain& chain, BlockNumber number, Json& rows) {
  for (const EpochAttempt& attempt : chain.block(number).deferrals) {
    rows.push_back({{"netuid", attempt.netuid},
                    {"block", number},
                    {"cause", to_string(attempt.due.cause)},
                    {"due_block", or_null(attempt.due.block)}});
  }
}

void list_events(const Chain& chain, BlockNumber number, Json& rows) {
  for (const auto& [index, event] : chain.block(number).schedule_events) {
    Json args;
    const std::vector<std::string_view> keys = schedule_event_args(event.name);
    for (std::size_t i = 0; i < keys.size(); ++i) args[std::string(keys[i])] = describe(event.fields[i]);
    const std::string_view name = event.name.starts_with("EpochSkipped") ? "EpochSkipped" : event.name;
    rows.push_back({{"block", number}, {"event_index", index}, {"name", name}, {"args", args}});
  }
}

void list_refusals(const Chain& chain, BlockNumber number, Json& rows) {
  for (const auto& [kind, netuid, error] : chain.block(number).refusals) {
    rows.push_back({{"block", number}, {"call", to_string(kind)}, {"netuid", netuid}, {"error", error}});
  }
}

void list_commits(const Block& block, BlockNumber as_of, Json& rows) {
  for (const CommitRecord& commit : block.commits) {
    const std::optional<Ending> ending = commit.ending_at(as_of);
    rows.push_back({{"hotkey", to_ss58(commit.hotkey)},
                    {"netuid", commit.netuid},
                    {"mechanism", commit.mechanism},
                    {"block", commit.block},
                    {"event_index", commit.event_index},
                    {"epoch", commit.epoch},
                    {"kind", commit.kind()},
                    {"round", or_null(commit.round)},
                    {"status", commit.status_at(as_of)},
                    {"settled_block", ending ? Json(ending->block) : Json()},
                    {"reason", ending && !ending->reason.empty() ? Json(ending->reason) : Json()}});
  }
}

void list_validator_epochs(const Chain& chain, BlockNumber number, Json& rows) {
  for (const EpochResult& result : chain.block(number).validator_epochs) {
    rows.push_back({{"hotkey", to_ss58(result.hotkey)},
                    {"netuid", result.netuid},
                    {"block", number},
                    {"uid", result.uid},
                    {"active", result.active},
                    {"permit", result.permit},
                    {"has_weights", result.has_weights},
                    {"counted", result.counted},
                    {"counted_mechanisms", result.counted_mechanisms},
                    {"reasons", result.reasons},
                    {"stake_weight", result.stake_weight},
                    {"vtrust", result.vtrust},
                    {"dividends", result.dividends},
                    {"emission", result.emission},
                    {"earned", result.earned},
                    {"erased", result.erased}});
  }
}

}  // namespace

Json ground_truth(const Chain& chain, std::string_view method, const Json& params) {
  static const std::map<std::string_view, void (*)(const Chain&, BlockNumber, Json&)> listings{
      {"devnet_blocks", list_block},        {"devnet_epochs", list_epochs},
      {"devnet_deferrals", list_deferrals}, {"devnet_events", list_events},
      {"devnet_refusals", list_refusals},   {"devnet_validator_epochs", list_validator_epochs}};
  const auto listing = listings.find(method);
  const bool commits = method == "devnet_commits";
  if (listing == listings.end() && !commits) return {};

  const BlockNumber first = parse_number(params.at(0), "from", chain.best());
  const BlockNumber last = parse_number(params.at(1), "to", chain.best());
  if (first < chain.oldest()) throw std::invalid_argument("those blocks have been forgotten");
  Json rows = Json::array();
  for (BlockNumber number = first; number <= last; ++number) {
    if (commits) {
      list_commits(chain.block(number), last, rows);
    } else {
      listing->second(chain, number, rows);
    }
  }
  return rows;
}

}  // namespace epochwatch::devnet
