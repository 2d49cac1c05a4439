// The seats of all watched hotkeys in one table, the worst first.

import { h } from "./dom.js";
import { epochsToShow, stripView, toneOfEpoch } from "./epoch_strip.js";
import { countdown, counted, number, relative, timeLeft } from "./format.js";
import { noticesOn, noticeView } from "./hotkey_notices.js";
import { badge, hotkeyLabel, placeholder, subnetLink } from "./labels.js";
import { answerOf, ANSWERS, hasLateCommit, standingView } from "./standing.js";

/** @typedef {import("./api.js").Registration} Registration */
/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./outlook.js").SubnetOutlook} SubnetOutlook */

/**
 * @typedef {object} Row
 * @property {import("./api.js").Hotkey} hotkey
 * @property {Registration} registration
 * @property {SubnetOutlook | undefined} outlook
 * @property {import("./epoch_strip.js").ShownEpoch[] | null} epochs
 * @property {import("./api.js").Standing | null} standing Null while the page's data is not current.
 */

const FOLDED_ROWS = 8;
const FOLDED_NOTICES = 3;
const ACTIVITY_TONES = { active: null, near_cutoff: "warn", inactive: "bad" };

/**
 * @typedef {object} Figure A column of times.
 * @property {string} title
 * @property {string} help
 * @property {(row: Row, now: Present) => string | null} cell
 * @property {(row: Row) => number | null | undefined} block The exact value, for a tooltip.
 * @property {(row: Row) => string | null} [tone]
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
    cell: ({ registration }, now) =>
      registration.standing.activity && relative(registration.inactive_from_block, now),
    block: ({ registration }) => registration.inactive_from_block,
    tone: ({ standing }) => ACTIVITY_TONES[standing?.activity ?? "active"],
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
  const rows = hotkeys.flatMap((hotkey) =>
    hotkey.registrations.map((registration) => {
      const outlook = outlooks.get(registration.netuid);
      const epochs = epochsToShow(registration.last_epoch, seatHistory.of(hotkey.hotkey, registration.netuid));
      return { hotkey, registration, outlook, epochs, standing: current ? registration.standing : null };
    }),
  );
  return rows.sort(
    (a, b) =>
      ANSWERS.indexOf(answerOf(a.standing)) - ANSWERS.indexOf(answerOf(b.standing)) ||
      countTroubles(b) - countTroubles(a) ||
      a.registration.netuid - b.registration.netuid,
  );
}

/**
 * Orders the rows that have the same answer. A present trouble weighs more than any past missed reveals.
 * @param {Row} row
 */
function countTroubles({ registration, epochs }) {
  const present = [
    epochs?.[0] && ["warn", "bad"].includes(toneOfEpoch(epochs[0])),
    hasLateCommit(registration),
    registration.standing.activity === "near_cutoff",
  ];
  return 2 * present.filter(Boolean).length + Math.min(registration.missed_reveals, 1);
}

/**
 * The first `limit` items of a long list, and a button that shows the rest.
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
  return ANSWERS.map((answer) => {
    const count = rows.filter((row) => answerOf(row.standing) === answer).length;
    return count > 0 && badge(answer.tone, `${answer.word}: ${count} of ${rows.length}`);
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
  const { netuid, mechanism, uid } = row.registration;
  const hasMechanisms = row.hotkey.registrations.some((seat) => seat.netuid === netuid && seat.mechanism > 0);
  const cells = FIGURES.map(({ title, cell, block, tone }) => {
    const [text, exact] = [cell(row, now), block(row)];
    if (text === null) return h("td", { class: "blank" }, "–");
    const tooltip = exact ? `Block ${number(exact)}` : null;
    return h("td", { "data-title": title, title: tooltip, class: tone?.(row) }, text);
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
    h("td", { class: "standing" }, standingView(row.registration, row.standing, now)),
    h("td", { class: "recent" }, stripView(row.epochs, historyFailed, hasMechanisms)),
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
