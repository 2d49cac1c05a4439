// A seat's recent epochs as a strip of bars, and the latest epoch in words. A bar shows the vtrust against the
// median, or a cross if the weights did not count.

import { h } from "./dom.js";
import { alpha, fullTime, number } from "./format.js";
import { STRIP_EPOCHS } from "./seat_history.js";

/** @typedef {import("./api.js").LastEpoch & Partial<import("./api.js").SeatEpoch>} ShownEpoch */

/** The same as vtrust_gap in the alerting rules. */
const LOW_VTRUST_GAP = 0.25;

/** @type {Record<string, string | undefined>} */
const REASONS = {
  no_permit: "no permit",
  no_weights: "no weights",
  no_stake: "too little stake",
  masked: "weights masked",
};

/**
 * The epochs to show, newest first. The chain's state gives the latest epoch before any is stored.
 * @param {import("./api.js").LastEpoch | null} latest
 * @param {import("./api.js").SeatEpoch[] | null} stored Null until they have been loaded.
 * @returns {ShownEpoch[] | null}
 */
export function epochsToShow(latest, stored) {
  if (latest === null || (stored?.[0]?.block ?? -1) >= latest.block) return stored;
  return [latest, ...(stored ?? [])].slice(0, STRIP_EPOCHS);
}

/**
 * On a Null subnet every vtrust is 0, and says nothing.
 * @param {ShownEpoch} epoch
 */
const hasVtrust = (epoch) => epoch.vtrust !== null && Boolean(epoch.vtrust || epoch.median_vtrust);

/**
 * In an epoch where the weights counted on some mechanisms, the others.
 * @param {ShownEpoch} epoch
 */
function uncountedMechanisms({ counted, mechanisms, counted_mechanisms: countedOn }) {
  return counted && countedOn ? [...Array(mechanisms).keys()].filter((one) => !countedOn.includes(one)) : [];
}

/** @param {ShownEpoch} epoch */
const isPartial = (epoch) => uncountedMechanisms(epoch).length > 0;

/** @param {ShownEpoch} epoch */
export function toneOfEpoch(epoch) {
  if (epoch.counted === null) return "plain";
  if (!epoch.counted || isPartial(epoch)) return "bad";
  return (epoch.median_vtrust ?? 0) - (epoch.vtrust ?? 0) > LOW_VTRUST_GAP ? "warn" : "good";
}

/** @param {ShownEpoch} epoch */
function outcome(epoch) {
  const why = epoch.reasons?.length ? `: ${epoch.reasons.map((one) => REASONS[one] ?? one).join(", ")}` : "";
  if (epoch.counted === false) return `Not counted${why}`;
  if (isPartial(epoch)) return `Mech ${uncountedMechanisms(epoch).join(", ")} not counted${why}`;
  if (!hasVtrust(epoch)) return epoch.counted ? "Counted" : "No vtrust";
  return `Vtrust ${epoch.vtrust?.toFixed(2)}, median ${epoch.median_vtrust?.toFixed(2) ?? "unknown"}`;
}

/** @param {ShownEpoch} epoch */
const earnings = ({ earned_rao: rao }) => (rao === null ? "Earnings unknown" : `Earned ${alpha(rao)}`);

/** @param {ShownEpoch} epoch */
function barView(epoch) {
  const { block, time, counted, dividends_per_stake: perStake } = epoch;
  const measured = toneOfEpoch(epoch) !== "bad" && hasVtrust(epoch);
  const lines = [
    `Block ${number(block)}${time ? `, ${fullTime(time)}` : ""}`,
    outcome(epoch),
    counted === null && "Whether its weights counted is not known",
    earnings(epoch),
    perStake !== null && `Dividends per stake ${perStake.toFixed(2)}, where 1 is par`,
  ];
  return h("span", {
    key: block,
    class: `epoch ${toneOfEpoch(epoch)}${measured ? " measured" : ""}${isPartial(epoch) ? " partial" : ""}`,
    title: lines.filter(Boolean).join("\n"),
    "--vtrust": measured ? epoch.vtrust : null,
    "--median": measured ? epoch.median_vtrust : null,
  });
}

/**
 * The strip in words, for screen readers.
 * @param {ShownEpoch[]} epochs
 */
function summarize(epochs) {
  const known = epochs.filter((epoch) => epoch.counted !== null);
  if (known.length === 0) return "Whether its weights counted is not known";
  const partial = known.filter(isPartial).length;
  const whole = known.filter((epoch) => epoch.counted).length - partial;
  return `Its weights counted in ${whole} of the last ${known.length}${partial ? `, and partly in ${partial}` : ""}`;
}

/**
 * @param {ShownEpoch[] | null} epochs The newest first.
 * @param {boolean} failed The stored epochs could not be loaded.
 * @param {boolean} hasMechanisms The subnet has several, whose rows all show the same epochs and total pay.
 */
export function stripView(epochs, failed, hasMechanisms) {
  if (epochs === null) return h("span", { class: "muted" }, failed ? "Cannot be read now" : "Loading…");
  if (epochs.length === 0) return h("span", { class: "muted" }, "No epoch since it registered");
  return h(
    "div",
    {},
    h(
      "span",
      { class: "strip", role: "img", "aria-label": summarize(epochs), "--epochs": STRIP_EPOCHS },
      ...epochs.map(barView),
    ),
    h(
      "div",
      {},
      h("p", { class: `outcome ${toneOfEpoch(epochs[0])}` }, outcome(epochs[0])),
      h("p", { class: "earnings" }, earnings(epochs[0]), hasMechanisms && ", all mechs"),
    ),
  );
}
