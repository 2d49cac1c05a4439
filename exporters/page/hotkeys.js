// The seats of all watched hotkeys in one table, the worst first.

import { h } from "./dom.js";
import { stripView, toneOfEpoch } from "./epoch_strip.js";
import { countdown, counted, number, relative, timeLeft } from "./format.js";
import { noticesOn, noticeView } from "./hotkey_notices.js";
import { badge, hotkeyLabel, placeholder, subnetLink } from "./labels.js";
import { hasCutoff, verdictOn } from "./verdict.js";

/** @typedef {import("./api.js").Registration} Registration */
/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./outlook.js").SubnetOutlook} SubnetOutlook */
/** @typedef {import("./verdict.js").WeightsVerdict} WeightsVerdict */

/**
 * @typedef {object} Row
 * @property {import("./api.js").Hotkey} hotkey
 * @property {Registration} registration
 * @property {SubnetOutlook | undefined} outlook
 * @property {import("./api.js").SeatEpoch[] | null} epochs
 * @property {WeightsVerdict} verdict
 */

const FOLDED_ROWS = 8;
const FOLDED_NOTICES = 3;
const WORST_FIRST = ["warn", "bad", "plain", "good"];

/** @type {WeightsVerdict} */
const UNKNOWN = { tone: "plain", answer: "Unknown", reason: "The data is not current" };

/**
 * @typedef {object} Figure
 * @property {string} title
 * @property {string} help
 * @property {(row: Row, now: Present) => string | null} cell
 * @property {(row: Row) => number | null | undefined} block The exact value, for a tooltip.
 */

/** @type {Figure[]} */
const FIGURES = [
  {
    title: "Next epoch",
    help: "Until the subnet's next epoch",
    cell: ({ outlook }, now) =>
      outlook?.next && !outlook.subnet.skipping ? countdown(outlook.next.block, now) : null,
    block: ({ outlook }) => outlook?.next?.block,
  },
  {
    title: "If sent now",
    help: "When weights that are sent now would first count",
    cell: ({ registration: { weights_count_from_block: block }, outlook }, now) =>
      block === null || outlook?.subnet.skipping
        ? null
        : `counts ${relative(Math.max(block, now.head + 1), now)}`,
    block: ({ registration }) => registration.weights_count_from_block,
  },
  {
    title: "Last update",
    help: "Its latest commit, plain weights or registration",
    cell: ({ registration }, now) => relative(registration.last_update_block, now),
    block: ({ registration }) => registration.last_update_block,
  },
  {
    title: "May set",
    help: "When the rate limit lets it send weights again",
    cell: ({ registration: { weights_allowed_from_block: block } }, now) =>
      block > now.head + 1 ? relative(block, now) : "now",
    block: ({ registration }) => registration.weights_allowed_from_block,
  },
  {
    title: "Cutoff",
    help: "When it becomes inactive without new weights",
    cell: ({ registration, outlook }, now) =>
      hasCutoff(outlook?.subnet) ? relative(registration.inactive_from_block, now) : null,
    block: ({ registration }) => registration.inactive_from_block,
  },
  {
    title: "Reveal",
    help: "When its oldest waiting commit can be revealed",
    cell: ({ registration }, now) => nextReveal(registration, now),
    block: ({ registration }) => registration.pending_commits[0]?.reveal_from_block,
  },
];

/**
 * @param {import("./feed.js").Feed} feed
 * @param {Map<number, SubnetOutlook>} outlooks
 * @param {Set<string>} unfolded The lists that show all their items.
 * @param {Present} now
 */
export function hotkeysView(feed, outlooks, unfolded, now) {
  const hotkeys = feed.validators.value?.hotkeys;
  if (!hotkeys) return [placeholder("The watched hotkeys are not known yet.")];
  if (hotkeys.length === 0) return [placeholder("No hotkey is watched. Start epochwatch with --watch HOTKEY.")];

  const rows = rowsOf(feed, hotkeys, outlooks);
  const notices = fold(noticesOn(hotkeys), FOLDED_NOTICES, "notices", unfolded);
  const seats = fold(rows, FOLDED_ROWS, "registrations", unfolded);
  const several = hotkeys.length > 1;
  return [
    h(
      "div",
      { class: "hotkey-summary" },
      h("h3", {}, several ? counted(hotkeys.length, "hotkey") : hotkeyLabel(hotkeys[0], hotkeys[0].hotkey)),
      ...tally(rows),
    ),
    h("ul", {}, ...notices.shown.map(noticeView)),
    notices.button,
    rows.length > 0 &&
      h(
        "table",
        { class: "seats", "aria-labelledby": "hotkeys-title" },
        headView(several),
        h("tbody", {}, ...seats.shown.map((row) => rowView(row, several, feed.seatHistory.failed, now))),
      ),
    seats.button,
  ];
}

/**
 * @param {import("./feed.js").Feed} feed
 * @param {import("./api.js").Hotkey[]} hotkeys
 * @param {Map<number, SubnetOutlook>} outlooks
 * @returns {Row[]}
 */
function rowsOf({ validators, status, seatHistory }, hotkeys, outlooks) {
  // A "Yes" from old data would be worse than no answer.
  const current =
    !validators.failed && !status.failed && status.value?.ready && !status.value.finality_stalled;
  const drandStalled = validators.value?.drand_stalled ?? false;
  const rows = hotkeys.flatMap((hotkey) =>
    hotkey.registrations.map((registration) => {
      const outlook = outlooks.get(registration.netuid);
      const epochs = seatHistory.of(hotkey.hotkey, registration.netuid);
      const verdict = current ? verdictOn(registration, outlook, epochs?.[0], drandStalled) : UNKNOWN;
      return { hotkey, registration, outlook, epochs, verdict };
    }),
  );
  return rows.sort(
    (a, b) =>
      WORST_FIRST.indexOf(a.verdict.tone) - WORST_FIRST.indexOf(b.verdict.tone) ||
      countTroubles(b) - countTroubles(a) ||
      a.registration.netuid - b.registration.netuid,
  );
}

/** @param {Row} row */
function countTroubles({ registration, epochs }) {
  const hadBadEpoch = epochs?.[0] && toneOfEpoch(epochs[0]) !== "good";
  const current = [hadBadEpoch, hasLateCommit(registration)].filter(Boolean).length;
  return 2 * current + Math.min(registration.missed_reveals, 1);
}

/** @param {Registration} registration */
const hasLateCommit = (registration) => registration.pending_commits.some((commit) => commit.late);

/**
 * @template T
 * @param {T[]} items
 * @param {number} limit
 * @param {string} name
 * @param {Set<string>} unfolded
 */
function fold(items, limit, name, unfolded) {
  const open = unfolded.has(name);
  const attributes = { class: "more", "data-unfold": name, "aria-expanded": String(open) };
  const label = open ? "Show fewer" : `Show all ${items.length} ${name}`;
  return {
    shown: open ? items : items.slice(0, limit),
    button: items.length > limit && h("button", attributes, label),
  };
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

/** @param {boolean} withHotkey */
const headView = (withHotkey) =>
  h(
    "thead",
    {},
    h(
      "tr",
      {},
      h("th", { scope: "col", class: "where" }, "Subnet"),
      withHotkey && h("th", { scope: "col", class: "who" }, "Hotkey"),
      h("th", { scope: "col" }, "At the next epoch"),
      h("th", { scope: "col", class: "recent" }, "Recent epochs, and the latest"),
      ...FIGURES.map(({ title, help }) => h("th", { scope: "col", "data-figure": title, title: help }, title)),
    ),
  );

/**
 * @param {Row} row
 * @param {boolean} withHotkey
 * @param {boolean} historyFailed
 * @param {Present} now
 */
function rowView(row, withHotkey, historyFailed, now) {
  const { netuid, mechanism, uid, missed_reveals: missed, immune_until_block: immuneUntil } = row.registration;
  const { tone, answer, reason } = row.verdict;
  /** @param {string} text */
  const tag = (text) => h("span", { class: "tag warn" }, text);
  const cells = FIGURES.map(({ title, cell, block }) => {
    const [text, exact] = [cell(row, now), block(row)];
    if (text === null) return h("td", { class: "blank" }, "–");
    return h("td", { "data-title": title, title: exact ? `Block ${number(exact)}` : null }, text);
  });
  return h(
    "tr",
    { key: `${row.hotkey.hotkey}/${netuid}/${mechanism}`, "data-seat": netuid },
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
    withHotkey && h("td", { class: "who" }, hotkeyLabel(row.hotkey, row.hotkey.name ? "" : undefined)),
    h(
      "td",
      { class: "verdict" },
      h(
        "div",
        {},
        badge(tone, answer),
        h(
          "span",
          {},
          ` ${reason} `,
          hasLateCommit(row.registration) && tag("A commit will expire"),
          " ",
          missed > 0 && tag(`${counted(missed, "reveal")} missed`),
          " ",
          immuneUntil > now.head &&
            h("span", { class: "tag plain" }, `Immunity: ${timeLeft(immuneUntil, now)}`),
        ),
      ),
    ),
    h("td", { class: "recent" }, stripView(row.epochs, historyFailed)),
    ...cells,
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
