// What an opened subnet shows: its coming epochs and its recent ones.

import { h } from "./dom.js";
import { CAUSES, clockTime, counted, fullTime, number, relative, roundDuration } from "./format.js";
import { badge, fact, placeholder, subnetName, tableHead } from "./labels.js";

/** @typedef {import("./api.js").PastEpoch} PastEpoch */
/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./feed.js").Resource<PastEpoch[]>} PastEpochs */

/**
 * @param {import("./outlook.js").SubnetOutlook} outlook
 * @param {PastEpochs} past
 * @param {Present} now
 */
export function subnetDetailView({ subnet, coming }, past, now) {
  const last = subnet.last_epoch_block;
  return h(
    "div",
    { class: "subnet-detail" },
    h(
      "div",
      { class: "about" },
      subnetName(subnet.name),
      h(
        "dl",
        {},
        fact(
          "Tempo",
          `${counted(subnet.tempo, "block")} (${roundDuration(subnet.tempo * now.blockSeconds)})`,
        ),
        fact("Consensus", subnet.consensus),
        fact("Last ran", last === null ? "never" : `${number(last)} (${relative(last, now)})`),
      ),
    ),
    h(
      "div",
      { class: "coming" },
      h("h3", {}, "Coming epochs"),
      comingView(subnet.skipping ? subnet.epochs : coming, now),
    ),
    h("div", { class: "past" }, h("h3", {}, "Recent epochs"), pastView(past, now)),
  );
}

/**
 * @param {import("./api.js").ComingEpoch[]} epochs
 * @param {Present} now
 */
function comingView(epochs, now) {
  if (epochs.length === 0) return placeholder("None is forecast.");
  const rows = epochs.map((epoch) =>
    epochRow(
      epoch,
      epoch.deferred_blocks,
      now,
      epoch.freeze_from_block === null ? "none" : number(epoch.freeze_from_block),
    ),
  );
  return h("table", {}, tableHead(["Block", "At", "Cause", "Freeze from"]), h("tbody", {}, ...rows));
}

/**
 * @param {PastEpochs} past
 * @param {Present} now
 */
function pastView({ value: epochs, failed }, now) {
  if (epochs === null) return placeholder(failed ? "The history cannot be read at the moment." : "Loading…");
  if (epochs.length === 0) return placeholder("None has been indexed yet.");
  const rows = epochs.map((epoch) => {
    const outcome = epoch.outcome === "ran" ? "Ran" : badge("bad", "Skipped");
    const former = epoch.registered_block !== epochs[0].registered_block && " (former subnet)";
    return epochRow(epoch, epoch.block - (epoch.due_block ?? epoch.block), now, outcome, former);
  });
  return h("table", {}, tableHead(["Block", "At", "Cause", "Outcome"]), h("tbody", {}, ...rows));
}

/**
 * @param {{block: number, time: string, cause: import("./api.js").Cause}} epoch
 * @param {number | null} deferredBlocks
 * @param {Present} now
 * @param {...import("./dom.js").Child} lastCell
 */
const epochRow = ({ block, time, cause }, deferredBlocks, now, ...lastCell) =>
  h(
    "tr",
    { key: block },
    h("td", {}, number(block)),
    h("td", { title: fullTime(time) }, clockTime(time, now)),
    h("td", {}, CAUSES[cause], deferredBlocks ? `, deferred by ${number(deferredBlocks)}` : null),
    h("td", {}, ...lastCell),
  );
