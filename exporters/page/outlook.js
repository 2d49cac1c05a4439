// A subnet's forecast as seen from the estimated head, which is past the block that it was made at.

import { alpha, counted, number } from "./format.js";

/** @typedef {import("./api.js").Subnet} Subnet */
/** @typedef {import("./api.js").ComingEpoch} ComingEpoch */
/** @typedef {{tone: "bad" | "warn" | "plain", label: string, detail: string}} Note */

/**
 * @typedef {object} SubnetOutlook
 * @property {Subnet} subnet
 * @property {boolean} watched A watched hotkey is registered on it.
 * @property {ComingEpoch[]} coming
 * @property {ComingEpoch | null} next The last one forecast, if the head has passed them all.
 * @property {boolean} frozen
 * @property {Note[]} notes
 */

/**
 * @param {import("./api.js").Forecasts} forecasts
 * @param {import("./api.js").Validators | null} validators
 * @param {import("./clock.js").Present} now
 * @returns {Map<number, SubnetOutlook>} By netuid.
 */
export function outlooksAt(forecasts, validators, now) {
  const watched = new Set(
    validators?.hotkeys.flatMap((hotkey) => hotkey.registrations.map((one) => one.netuid)),
  );
  const head = Math.floor(now.head);
  return new Map(
    forecasts.subnets.map((subnet) => {
      const coming = subnet.epochs.filter((epoch) => epoch.block > head);
      const next = coming[0] ?? subnet.epochs.at(-1) ?? null;
      const frozen = head === forecasts.block || next === null ? subnet.frozen : freezes(next, head + 1);
      const notes = notesOn(subnet, next);
      return [subnet.netuid, { subnet, watched: watched.has(subnet.netuid), coming, next, frozen, notes }];
    }),
  );
}

/**
 * @param {ComingEpoch} epoch
 * @param {number} block
 */
const freezes = (epoch, block) =>
  epoch.freeze_from_block !== null && epoch.freeze_from_block <= block && block < epoch.block;

/**
 * @param {Subnet} subnet
 * @param {ComingEpoch | null} next
 */
function notesOn(subnet, next) {
  /** @type {Note[]} */
  const notes = [];
  if (subnet.skipping) {
    const overdue = subnet.safety_net_overdue_blocks;
    const detail = overdue > 0 ? `${counted(overdue, "block")} overdue` : "its state is inconsistent";
    notes.push({ tone: "bad", label: "Skipping", detail });
  }
  if (subnet.held_back_rao !== null) {
    notes.push({ tone: "warn", label: "Held back", detail: alpha(subnet.held_back_rao) });
  }
  if (subnet.tempo === 0) notes.push({ tone: "plain", label: "Never runs", detail: "its tempo is 0" });
  else if (next === null)
    notes.push({ tone: "bad", label: "Starved", detail: "the per-block cap leaves it no room" });
  if (next?.deferred_blocks) {
    notes.push({ tone: "plain", label: "Deferred", detail: `by ${counted(next.deferred_blocks, "block")}` });
  }
  // The node's answer is about the first slot only.
  if (subnet.node_api && (subnet.skipping || next === (subnet.epochs[0] ?? null))) {
    const { next_epoch_block: block, reason } = subnet.node_api;
    const tone = next?.cause === "safety_net" ? "warn" : "plain";
    notes.push({ tone, label: "Node API wrong", detail: `says ${number(block)}: ${reason}` });
  }
  if (subnet.consensus !== "Yuma")
    notes.push({ tone: "plain", label: `${subnet.consensus} consensus`, detail: "" });
  return notes;
}
