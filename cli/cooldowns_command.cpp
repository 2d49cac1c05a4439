#include <algorithm>
#include <limits>
#include <tuple>

#include "cli/forecast_text.hpp"
#include "cli/one_shot.hpp"
#include "cli/terminal.hpp"

namespace epochwatch {

std::string make_report(const CooldownsCommand& command, const Tracker& tracker) {
  const Outlook outlook = tracker.outlook(/*epochs=*/0);
  if (!command.at) warn_of_head_age(outlook);
  const auto [owner, calls] = tracker.read_owner_calls(require_subnet(outlook.schedule, command.netuid));
  const std::vector<Admission> admissions =
      foresee_admissions(outlook.schedule, command.netuid, calls, owner);

  std::vector<CallAnswer> answers(calls.size());
  for (std::size_t i = 0; i < calls.size(); ++i) answers[i] = {calls[i], admissions[i]};
  std::ranges::sort(answers, {}, [](const CallAnswer& answer) {
    return std::tuple{!answer.admission.refusal,
                      answer.admission.accepted_from_block.value_or(std::numeric_limits<BlockNumber>::max()),
                      answer.terms.extrinsic};
  });
  return command.json ? cooldowns_json(outlook, command.netuid, answers) + '\n'
                      : cooldowns_text(outlook, command.netuid, answers, choose_now(command.at, outlook));
}

void execute(const CooldownsCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  OneShot nodes(flags, stop.get_token());
  print_result(make_report(command, nodes.read(command.at)));
}

}  // namespace epochwatch
