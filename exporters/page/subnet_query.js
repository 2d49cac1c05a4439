// Which subnets the table shows, and in what order.

import { CAUSES } from "./format.js";

/** @typedef {import("./outlook.js").SubnetOutlook} SubnetOutlook */
/** @typedef {keyof typeof SORT_KEYS} SortKey */
/** @typedef {{key: SortKey, descending: boolean}} Order */

const NOTE_WEIGHTS = { bad: 100, warn: 10, plain: 1 };
const names = new Intl.Collator("en", { numeric: true });

/** A subnet whose key is null comes last in both directions. */
const SORT_KEYS = {
  netuid: (/** @type {SubnetOutlook} */ { subnet }) => subnet.netuid,
  name: (/** @type {SubnetOutlook} */ { subnet }) => subnet.name || null,
  tempo: (/** @type {SubnetOutlook} */ { subnet }) => subnet.tempo,
  next: (/** @type {SubnetOutlook} */ { next }) => next?.block ?? null,
  cause: (/** @type {SubnetOutlook} */ { next }) => next?.cause ?? null,
  freeze: (/** @type {SubnetOutlook} */ { next }) => next?.freeze_from_block ?? null,
  notes: (/** @type {SubnetOutlook} */ { notes }) =>
    notes.reduce((sum, note) => sum - NOTE_WEIGHTS[note.tone], 0) || null,
};

/**
 * Every word must match. A number, or "SN" and a number, means that netuid, and any other word is looked
 * for in the name and the state.
 * @param {SubnetOutlook} outlook
 * @param {string} query
 */
export function matches({ subnet, next, frozen, notes }, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length === 0) return true;
  const text = [
    subnet.name,
    next && CAUSES[next.cause],
    frozen ? "frozen" : null,
    ...notes.map((note) => note.label),
  ]
    .join(" ")
    .toLowerCase();
  const nameWords = subnet.name?.toLowerCase().split(/\s+/) ?? [];
  return words.every((word) => {
    const netuid = /^(?:sn)?(\d+)$/.exec(word)?.[1];
    return netuid === undefined
      ? text.includes(word)
      : Number(netuid) === subnet.netuid || nameWords.includes(word);
  });
}

/**
 * @param {SubnetOutlook[]} outlooks
 * @param {Order} order
 */
export function sorted(outlooks, { key, descending }) {
  return [...outlooks].sort((first, second) => {
    const [a, b] = [SORT_KEYS[key](first), SORT_KEYS[key](second)];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    const difference =
      typeof a === "number" && typeof b === "number" ? a - b : names.compare(String(a), String(b));
    return descending ? -difference : difference;
  });
}
