#include "cli/forecast_text.hpp"

#include <algorithm>
#include <limits>
#include <set>

#include <fmt/format.h>

#include "base/text.hpp"
#include "cli/terminal.hpp"

namespace epochwatch {
namespace {

using std::to_string;

constexpr std::size_t kNameCharacters = 20;

struct Row {
  const SubnetForecast* forecast;
  const ForecastEpoch* epoch;  // null for a subnet with no forecast epoch

  [[nodiscard]] BlockNumber block() const {
    return epoch != nullptr ? epoch->block : std::numeric_limits<BlockNumber>::max();
  }
};

std::string describe_notes(const Outlook& outlook, const Row& row) {
  const Subnet& subnet = row.forecast->subnet;
  std::vector<std::string> notes;
  if (row.epoch == nullptr)
    notes.emplace_back(subnet.tempo == 0 ? "never runs" : "always deferred by the per-block cap");
  if (row.epoch != nullptr && subnet.past.skipping) notes.emplace_back("expected to be skipped");
  if (row.epoch != nullptr && row.epoch->due.block != row.epoch->block) {
    const auto due = row.epoch->due.block;
    notes.push_back(due ? "deferred by " + format_blocks(row.epoch->block - *due) : "deferred");
  }
  if (row.epoch == row.forecast->next()) {
    if (const auto amount = outlook.held_back(subnet.netuid))
      notes.push_back(format_alpha(*amount) + " held back");
    if (outlook.is_frozen(subnet.netuid)) notes.emplace_back("frozen now");
    if (const auto error = node_api_mismatch(outlook.schedule.rules, *row.forecast)) {
      notes.push_back(fmt::format("the node's API says {}: {}", error->block, error->reason));
    }
  }
  return fmt::to_string(fmt::join(notes, "; "));
}

std::vector<Row> list_rows(const Outlook& outlook, std::span<const Netuid> only) {
  std::vector<Row> rows;
  for (const SubnetForecast& forecast : outlook.forecasts) {
    if (!is_selected(only, forecast.subnet.netuid)) continue;
    for (const ForecastEpoch& epoch : forecast.epochs) rows.push_back({&forecast, &epoch});
    if (forecast.epochs.empty()) rows.push_back({&forecast, nullptr});
  }
  std::ranges::stable_sort(rows, {}, &Row::block);
  return rows;
}

std::string epoch_table(const Outlook& outlook, std::span<const Netuid> only, Timestamp now) {
  using enum Table::Align;
  Table table({{"NETUID", right},
               {"NAME"},
               {"TEMPO", right},
               {"EPOCH", right},
               {"IN", right},
               {"AT (UTC)"},
               {"CAUSE"},
               {"FREEZE FROM", right},
               {"NOTE"}});
  for (const Row& row : list_rows(outlook, only)) {
    const Subnet& subnet = row.forecast->subnet;
    std::vector<std::string> cells{to_string(subnet.netuid),
                                   printable(outlook.name(subnet.netuid), kNameCharacters),
                                   to_string(subnet.tempo)};
    if (const ForecastEpoch* epoch = row.epoch) {
      const Timestamp time = outlook.estimate_time(epoch->block);
      cells.insert(cells.end(), {to_string(epoch->block), countdown(time, now), format_short_time(time),
                                 std::string(to_string(epoch->due.cause)),
                                 epoch->freeze_from_block ? to_string(*epoch->freeze_from_block) : "none"});
    } else {
      cells.insert(cells.end(), 5, "-");
    }
    cells.push_back(describe_notes(outlook, row));
    table.add_row(std::move(cells));
  }
  return table.text();
}

std::string headline(const Outlook& outlook) {
  return fmt::format("After block {} ({} UTC): spec {}, {} rules, {} s a block.\n\n", outlook.block(),
                     format_short_time(outlook.time), outlook.spec_version, outlook.schedule.rules.name,
                     std::chrono::duration<double>(outlook.block_time).count());
}

std::string explain_refusal(Refusal refusal, const CallOutlook& result, Timestamp now) {
  const Outlook& outlook = result.without_call;
  std::string text = fmt::format("refused with {}: {}", to_string(refusal), explain(refusal));
  if (refusal == Refusal::tempo_out_of_bounds) {
    text += fmt::format(", which are {} and {}", outlook.schedule.limits.min_tempo,
                        outlook.schedule.limits.max_tempo);
  }
  if (!result.accepted_from_block) return text + ".\nWaiting will not change that.\n";
  const auto wait = std::max(outlook.estimate_time(*result.accepted_from_block) - now, Timestamp::duration{});
  return text + fmt::format(".\nIt would be accepted from block {}, in about {}.\n",
                            *result.accepted_from_block, format_duration(wait));
}

std::vector<std::string> cooldown_row(const Outlook& outlook, const CallAnswer& answer, Timestamp now) {
  const auto& [terms, admission] = answer;
  std::vector<std::string> cells{terms.extrinsic,
                                 std::string(admission.refusal ? to_string(*admission.refusal) : "accepted")};
  if (const auto block = admission.accepted_from_block; block && admission.refusal) {
    const Timestamp time = outlook.estimate_time(*block);
    cells.insert(cells.end(), {to_string(*block), countdown(time, now), format_short_time(time)});
  } else {
    cells.insert(cells.end(), {block ? "" : "never", "", ""});
  }
  cells.push_back(terms.cooldown.empty() ? "none" : to_string(terms.cooldown_blocks));
  cells.push_back(terms.last_block == 0 ? "" : to_string(terms.last_block));
  return cells;
}

}  // namespace

std::string forecast_text(const Outlook& outlook, std::span<const Netuid> only, Timestamp now) {
  if (outlook.forecasts.empty()) return headline(outlook) + "There are no subnets.\n";
  return headline(outlook) + epoch_table(outlook, only, now);
}

std::string what_if_text(const Outlook& base, const CallOutlook& result, Timestamp now) {
  const OwnerCall& call = result.call;
  const std::span only(&call.netuid, 1);
  const std::string action =
      call.new_tempo ? fmt::format("Setting subnet {}'s tempo to {}", call.netuid, *call.new_tempo)
                     : fmt::format("Triggering subnet {}'s epoch", call.netuid);
  const std::string opening = fmt::format("{}{} with {} in block {} would be ", headline(base), action,
                                          result.extrinsic, result.with_call.block());
  const std::string without_call = "\nWithout the call:\n" + epoch_table(result.without_call, only, now);
  if (result.refusal) return opening + explain_refusal(*result.refusal, result, now) + without_call;

  std::string text = opening + "accepted.\n" + without_call + "\nWith the call:\n" +
                     epoch_table(result.with_call, only, now);
  const ForecastEpoch* next = forecast_of(result.with_call.forecasts, call.netuid).next();
  if (next != nullptr && next->due.cause == Cause::safety_net) {
    text += fmt::format(
        "\nThe safety net counts from the last epoch, not from the call, so it forces an early epoch at "
        "block "
        "{}{}.\n",
        next->block, next->freeze_from_block ? "" : ", with no freeze before it");
  }
  const auto cutoff = result.activity_cutoff(result.with_call);
  if (const auto before = result.activity_cutoff(result.without_call); cutoff && before && cutoff != before) {
    text += fmt::format("\nThe validators' activity cutoff changes from {} to {} blocks, at once.\n", *before,
                        *cutoff);
  }
  if (call.new_tempo && result.extrinsic != "SubtensorModule.set_tempo")
    text += "\nDo not use SubtensorModule.set_tempo, which takes its fee and does nothing.\n";
  return text;
}

std::string cooldowns_text(const Outlook& outlook, Netuid netuid, std::span<const CallAnswer> answers,
                           Timestamp now) {
  using enum Table::Align;
  Table table({{"CALL"},
               {"RESULT"},
               {"FROM BLOCK", right},
               {"IN", right},
               {"AT (UTC)"},
               {"COOLDOWN", right},
               {"LAST CALL", right}});
  std::set<Refusal> refusals;
  for (const CallAnswer& answer : answers) {
    table.add_row(cooldown_row(outlook, answer, now));
    for (const auto& refusal : {answer.admission.refusal, answer.admission.lasting_refusal}) {
      if (refusal) refusals.insert(*refusal);
    }
  }
  std::string text =
      fmt::format("{}What subnet {}'s owner would get in block {}, given a valid value:\n\n{}{}",
                  headline(outlook), netuid, outlook.block() + 1, table.text(), refusals.empty() ? "" : "\n");
  for (const Refusal refusal : refusals)
    text += fmt::format("{}: {}.\n", to_string(refusal), explain(refusal));
  return text;
}

}  // namespace epochwatch
