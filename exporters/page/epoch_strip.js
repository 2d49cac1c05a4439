// A seat's recent epochs: a bar of its vtrust against the median where its weights counted, else a cross.

import { h } from "./dom.js";
import { fullTime, number } from "./format.js";
import { STRIP_EPOCHS } from "./seat_history.js";

/** @typedef {import("./api.js").SeatEpoch} SeatEpoch */

/** As vtrust_gap in the alerting rules. */
const LOW_VTRUST_GAP = 0.25;
const RAO_PER_ALPHA = 1e9;

/** @type {Record<string, string | undefined>} */
const REASONS = {
  inactive: "inactive",
  no_permit: "no permit",
  no_weights: "no weights",
  no_stake: "too little stake",
};

/**
 * On a Null subnet everyone's is 0.
 * @param {SeatEpoch} epoch
 */
const hasVtrust = (epoch) => Boolean(epoch.vtrust || epoch.median_vtrust);

/** @param {SeatEpoch} epoch */
export function toneOfEpoch({ counted, vtrust, median_vtrust: median }) {
  if (!counted) return counted === null ? "plain" : "bad";
  return (median ?? 0) - (vtrust ?? 0) > LOW_VTRUST_GAP ? "warn" : "good";
}

/** @param {SeatEpoch} epoch */
function outcome(epoch) {
  if (epoch.counted === null) return "No result";
  if (!epoch.counted) return `Not counted: ${epoch.reasons.map((one) => REASONS[one] ?? one).join(", ")}`;
  if (!hasVtrust(epoch)) return "Counted";
  return `Vtrust ${epoch.vtrust?.toFixed(2)}, median ${epoch.median_vtrust?.toFixed(2) ?? "unknown"}`;
}

/** @param {SeatEpoch} epoch */
function barView(epoch) {
  const { block, time, emission_rao: paid } = epoch;
  const earnings = paid === null ? "" : `\nEarned ${number(paid / RAO_PER_ALPHA)} alpha`;
  const measured = epoch.counted && hasVtrust(epoch);
  return h("span", {
    key: block,
    class: `epoch ${toneOfEpoch(epoch)}${measured ? " measured" : ""}`,
    title: `Block ${number(block)}, ${fullTime(time)}\n${outcome(epoch)}${earnings}`,
    "--vtrust": measured ? epoch.vtrust : null,
    "--median": measured ? epoch.median_vtrust : null,
  });
}

/**
 * @param {SeatEpoch[] | null} epochs The newest first.
 * @param {boolean} failed
 */
export function stripView(epochs, failed) {
  if (epochs === null) return h("span", { class: "muted" }, failed ? "Cannot be read now" : "Loading…");
  if (epochs.length === 0) return h("span", { class: "muted" }, "None recorded yet");
  const good = epochs.filter((one) => one.counted).length;
  const label = `Its weights counted in ${good} of the last ${epochs.length}`;
  return h(
    "div",
    {},
    h(
      "span",
      { class: "strip", role: "img", "aria-label": label, "--epochs": STRIP_EPOCHS },
      ...epochs.map(barView),
    ),
    h("span", { class: `outcome ${toneOfEpoch(epochs[0])}` }, outcome(epochs[0])),
  );
}
