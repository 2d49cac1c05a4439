#include "indexer/replay/batch_rows.hpp"

#include "decoder/ss58.hpp"
#include "indexer/replay/block_checks.hpp"

namespace epochwatch {
namespace {

EventRow to_row(const Block& block, const Event& event) {
  EventRow row{.block = block.id.number, .event_index = event.index, .name = to_string(event.kind)};
  for (const EventArg& arg : event.args) {
    if (const auto* account = std::get_if<AccountId>(&arg.value)) {
      row.args.emplace_back(arg.name, to_ss58(*account));
    } else if (const auto* text = std::get_if<std::string>(&arg.value)) {
      row.args.emplace_back(arg.name, *text);
    } else {
      row.args.emplace_back(arg.name, std::get<std::uint64_t>(arg.value));
    }
  }
  if (event.find("netuid") != nullptr) row.netuid = static_cast<Netuid>(event.number("netuid"));
  return row;
}

}  // namespace

Batch begin_batch(const BlockId& parent, const Schedule& schedule) {
  Batch batch{.parent_hash = to_hex(parent.hash)};
  for (const Subnet& subnet : schedule.subnets)
    batch.subnets.push_back({subnet.netuid, subnet.registered_block});
  return batch;
}

void add_block(Batch& batch, const Block& block) {
  batch.blocks.push_back({block.id.number, to_hex(block.id.hash), block.time, block.runtime->spec()});
  for (const Event& event : block.events) {
    if (is_schedule_event(event.kind)) batch.events.push_back(to_row(block, event));
  }
}

void add_subnet_changes(Batch& batch, const Schedule& before, const Schedule& after, const Block& block) {
  for (const Subnet& subnet : before.subnets) {
    if (is_replaced(subnet, after, block))
      batch.subnets.push_back({subnet.netuid, subnet.registered_block, after.block});
  }
  for (const Subnet& subnet : after.subnets) {
    const Subnet* known = before.find(subnet.netuid);
    if (known == nullptr || is_replaced(*known, after, block))
      batch.subnets.push_back({subnet.netuid, subnet.registered_block});
  }
}

}  // namespace epochwatch
