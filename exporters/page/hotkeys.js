// The watched hotkeys, each with its registrations, the worst first.

import { h } from "./dom.js";
import { countdown, counted, number, relative, timeLeft } from "./format.js";
import { badge, placeholder, subnetLink, tableHead } from "./labels.js";
import { verdictOn } from "./verdict.js";

/** @typedef {import("./api.js").Registration} Registration */
/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./outlook.js").SubnetOutlook} SubnetOutlook */
/** @typedef {import("./verdict.js").WeightsVerdict} WeightsVerdict */
/** @typedef {{registration: Registration, outlook: SubnetOutlook | undefined, verdict: WeightsVerdict}} Row */

const FOLDED_ROWS = 6;
const WORST_FIRST = ["warn", "bad", "plain", "good"];

/** @type {WeightsVerdict} */
const UNKNOWN = { tone: "plain", answer: "Unknown", reason: "The data is not current" };

/**
 * @typedef {object} Figure
 * @property {string} title
 * @property {(row: Row, now: Present) => string | null} cell
 * @property {(row: Row) => number | null | undefined} block The exact value, for a tooltip.
 */

/** @type {Figure[]} */
const FIGURES = [
  {
    title: "Next epoch",
    cell: ({ outlook }, now) =>
      outlook?.next && !outlook.subnet.skipping ? countdown(outlook.next.block, now) : null,
    block: ({ outlook }) => outlook?.next?.block,
  },
  {
    title: "Last update",
    cell: ({ registration }, now) => relative(registration.last_update_block, now),
    block: ({ registration }) => registration.last_update_block,
  },
  {
    title: "May set",
    cell: ({ registration: { weights_allowed_from_block: block } }, now) =>
      block > now.head + 1 ? relative(block, now) : "now",
    block: ({ registration }) => registration.weights_allowed_from_block,
  },
  {
    title: "Cutoff",
    cell: ({ registration }, now) => relative(registration.inactive_from_block, now),
    block: ({ registration }) => registration.inactive_from_block,
  },
  {
    title: "Reveal",
    cell: ({ registration }, now) => nextReveal(registration, now),
    block: ({ registration }) => registration.pending_commits[0]?.reveal_from_block,
  },
  {
    title: "Immunity",
    cell: ({ registration: { immune_until_block: block } }, now) =>
      block > now.head ? timeLeft(block, now) : null,
    block: ({ registration }) => registration.immune_until_block,
  },
];

/**
 * @param {import("./feed.js").Feed} feed
 * @param {Map<number, SubnetOutlook>} outlooks
 * @param {Set<string>} unfolded The hotkeys that show all their rows.
 * @param {Present} now
 */
export function hotkeysView({ validators, status }, outlooks, unfolded, now) {
  if (!validators.value) return [placeholder("The watched hotkeys are not known yet.")];
  if (validators.value.hotkeys.length === 0)
    return [placeholder("No hotkey is watched. Start epochwatch with --watch HOTKEY.")];

  // A "Yes" from old data would be worse than no answer.
  const current =
    !validators.failed && !status.failed && status.value?.ready && !status.value.finality_stalled;
  const block = validators.value.block;
  return validators.value.hotkeys.map((hotkey) => {
    const rows = hotkey.registrations.map((registration) => {
      const outlook = outlooks.get(registration.netuid);
      return { registration, outlook, verdict: current ? verdictOn(registration, outlook, block) : UNKNOWN };
    });
    rows.sort(
      (a, b) =>
        WORST_FIRST.indexOf(a.verdict.tone) - WORST_FIRST.indexOf(b.verdict.tone) ||
        b.registration.missed_reveals - a.registration.missed_reveals,
    );
    return hotkeyView(hotkey, rows, unfolded.has(hotkey.hotkey), now);
  });
}

/**
 * @param {import("./api.js").Hotkey} hotkey
 * @param {Row[]} rows
 * @param {boolean} unfolded
 * @param {Present} now
 */
function hotkeyView({ hotkey, lost_netuids: lost }, rows, unfolded, now) {
  const shown = unfolded ? rows : rows.slice(0, FOLDED_ROWS);
  return h(
    "article",
    { key: hotkey, class: "hotkey" },
    h(
      "div",
      { class: "hotkey-summary" },
      h("h3", {}, hotkey),
      rows.length === 0 && badge("bad", "Registered on no subnet"),
      lost.length > 0 && badge("bad", `Lost its uid on ${lost.map((netuid) => `SN${netuid}`).join(", ")}`),
      ...tally(rows),
    ),
    rows.length > 0 &&
      h(
        "table",
        { "aria-label": `Registrations of ${hotkey}` },
        tableHead(["Subnet", "At the next epoch", ...FIGURES.map((figure) => figure.title)]),
        h("tbody", {}, ...shown.map((row) => rowView(row, now))),
      ),
    rows.length > FOLDED_ROWS &&
      h(
        "button",
        { class: "more", "data-unfold": hotkey, "aria-expanded": String(unfolded) },
        unfolded ? "Show fewer" : `Show all ${rows.length}`,
      ),
  );
}

/** @param {Row[]} rows */
function tally(rows) {
  return WORST_FIRST.map((tone) => {
    const alike = rows.filter((row) => row.verdict.tone === tone);
    return (
      alike.length > 0 &&
      badge(alike[0].verdict.tone, `${alike[0].verdict.answer}: ${alike.length} of ${rows.length}`)
    );
  });
}

/**
 * @param {Row} row
 * @param {Present} now
 */
function rowView(row, now) {
  const { netuid, mechanism, uid, missed_reveals: missed } = row.registration;
  const { tone, answer, reason } = row.verdict;
  const missedTag = missed > 0 && h("span", { class: "tag warn" }, `${counted(missed, "reveal")} missed`);
  const figures = FIGURES.map(({ title, cell, block }) => {
    const [text, exact] = [cell(row, now), block(row)];
    if (text === null) return h("td", { class: "blank" }, "–");
    return h("td", { "data-title": title, title: exact ? `Block ${number(exact)}` : null }, text);
  });
  return h(
    "tr",
    { key: `${netuid}/${mechanism}` },
    h(
      "th",
      { scope: "row" },
      h(
        "div",
        { class: "place" },
        subnetLink(netuid, row.outlook?.subnet),
        h("span", { class: "muted" }, mechanism > 0 ? ` mech ${mechanism}, uid ${uid}` : ` uid ${uid}`),
      ),
    ),
    h("td", { class: "verdict" }, h("div", {}, badge(tone, answer), h("span", {}, ` ${reason} `, missedTag))),
    ...figures,
  );
}

/**
 * @param {Registration} registration
 * @param {Present} now
 */
function nextReveal({ pending_commits: commits }, now) {
  if (commits.length === 0) return null;
  const { reveal_from_block: from, reveal_to_block: to } = commits[0];
  const others = commits.length > 1 ? `, +${commits.length - 1}` : "";
  if (from === null) return `pending${others}`;
  if (from > now.head) return relative(from, now) + others;
  return (to !== null && to > now.head ? timeLeft(to, now) : "due") + others;
}
