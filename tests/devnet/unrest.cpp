#include "devnet/unrest.hpp"

#include <algorithm>

namespace epochwatch::devnet {

std::vector<Call> Unrest::genesis() {
  std::vector<Tempo> tempos(options_.subnets);
  std::ranges::generate(tempos, [&] { return roll_tempo(); });
  std::vector<Call> calls = found_subnets(options_, tempos);
  for (Netuid netuid = 1; netuid <= options_.subnets; ++netuid) {
    calls.push_back({.kind = CallKind::set_commit_reveal, .netuid = netuid, .on = false});
  }
  return calls;
}

std::vector<Call> Unrest::calls(const Schedule& schedule) {
  if (!schedule.subnets.empty()) stir(schedule);
  const auto later = planned_.upper_bound(schedule.block);
  std::vector<Call> calls;
  for (auto entry = planned_.begin(); entry != later; ++entry) calls.push_back(entry->second);
  planned_.erase(planned_.begin(), later);
  return calls;
}

const Subnet& Unrest::pick(const Schedule& schedule) {
  return schedule.subnets[dice_.between(0, schedule.subnets.size() - 1)];
}

void Unrest::change_cap(const Schedule& schedule, std::uint64_t lowest) {
  plan(schedule.block,
       {.kind = CallKind::set_max_epochs, .amount = dice_.between(lowest, 4) + (options_.subnets / 32U)});
}

void Unrest::change_cutoff(const Schedule& schedule) {
  plan(schedule.block, {CallKind::set_cutoff_factor, pick(schedule).netuid, dice_.between(1'000, 50'000)});
}

void Unrest::change_immunity(const Schedule& schedule) {
  plan(schedule.block, {CallKind::set_immunity_period, pick(schedule).netuid, dice_.between(0, 7'200)});
}

void Unrest::trigger_burst(const Schedule& schedule) {
  for (std::uint64_t left = dice_.between(1, 12); left > 0; --left) {
    plan(schedule.block, {.kind = CallKind::trigger, .netuid = pick(schedule).netuid, .checked = true});
  }
}

void Unrest::break_subnet(const Schedule& schedule) {
  const Netuid netuid = pick(schedule).netuid;
  plan(schedule.block, {.kind = CallKind::set_inconsistent, .netuid = netuid});
  plan(schedule.block + dice_.between(20, 80),
       {.kind = CallKind::set_inconsistent, .netuid = netuid, .on = false});
}

void Unrest::replace_subnet(const Schedule& schedule) {
  Netuid netuid = pick(schedule).netuid;
  plan(schedule.block,
       {.kind = CallKind::dissolve_subnet, .netuid = netuid, .linger = schedule.block % 2 == 0});
  // Above 255, storage order differs from netuid order, which tests the order of visits.
  const auto high = static_cast<Netuid>((256 * dice_.between(1, 3)) + (netuid % 4U));
  if (dice_.one_in(2) && schedule.find(high) == nullptr) netuid = high;

  const BlockNumber block = schedule.block + (dice_.one_in(2) ? 0 : dice_.between(1, 20));
  plan(block, {CallKind::register_subnet, netuid, roll_tempo()});
  plan(block, {.kind = CallKind::set_commit_reveal, .netuid = netuid, .on = false});
}

}  // namespace epochwatch::devnet
