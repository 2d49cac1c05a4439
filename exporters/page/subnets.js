// The subnet table.

import { h } from "./dom.js";
import { CAUSES, clockTime, countdown, number } from "./format.js";
import { placeholder, subnetName } from "./labels.js";

/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./dom.js").View} View */
/** @typedef {import("./outlook.js").SubnetOutlook} SubnetOutlook */
/** @typedef {import("./subnet_query.js").Order} Order */

/** @type {{name: string, title: string, sort?: Order["key"]}[]} */
const COLUMNS = [
  { name: "netuid", title: "SN", sort: "netuid" },
  { name: "title", title: "Name", sort: "name" },
  { name: "tempo", title: "Tempo", sort: "tempo" },
  { name: "next", title: "Epoch in", sort: "next" },
  { name: "block", title: "Block" },
  { name: "time", title: "At" },
  { name: "cause", title: "Cause", sort: "cause" },
  { name: "freeze-in", title: "Freeze in", sort: "freeze" },
  { name: "notes", title: "Notes", sort: "notes" },
];

/**
 * @param {SubnetOutlook[]} outlooks Filtered and sorted.
 * @param {Order} order
 * @param {{netuid: number, detail: View} | null} opened
 * @param {Present} now
 */
export function subnetsView(outlooks, order, opened, now) {
  const rows = outlooks.flatMap((outlook) => {
    const open = outlook.subnet.netuid === opened?.netuid;
    return open
      ? [rowView(outlook, true, now), fullRow("detail", opened.detail)]
      : [rowView(outlook, false, now)];
  });
  if (rows.length === 0) rows.push(fullRow("empty", placeholder("No subnet matches.")));
  return [
    h("thead", {}, h("tr", {}, ...COLUMNS.map((column) => headerView(column, order)))),
    h("tbody", {}, ...rows),
  ];
}

/**
 * @param {string} kind
 * @param {View} content
 */
const fullRow = (kind, content) =>
  h("tr", { key: kind, class: kind }, h("td", { colspan: COLUMNS.length }, content));

/**
 * @param {(typeof COLUMNS)[number]} column
 * @param {Order} order
 */
function headerView({ name, title, sort }, order) {
  const direction = sort === order.key && (order.descending ? "descending" : "ascending");
  const arrow = h(
    "span",
    { class: "arrow", "aria-hidden": "true" },
    direction && (order.descending ? "↓" : "↑"),
  );
  return h(
    "th",
    { class: name, scope: "col", "aria-sort": direction },
    sort ? h("button", { "data-sort": sort }, title, arrow) : title,
  );
}

/**
 * @param {SubnetOutlook} outlook
 * @param {boolean} open
 * @param {Present} now
 */
function rowView(outlook, open, now) {
  const { subnet, watched, next, notes } = outlook;
  const { netuid } = subnet;
  const unusualCause = next !== null && next.cause !== "tempo";
  const toggle = { id: `toggle-${netuid}`, "aria-expanded": String(open), "aria-label": `Subnet ${netuid}` };
  return h(
    "tr",
    { key: netuid, class: open ? "subnet open" : "subnet", "data-toggle": netuid },
    h("th", { class: "netuid", scope: "row" }, h("button", toggle, String(netuid))),
    h(
      "td",
      { class: "title" },
      h(
        "div",
        { class: "place" },
        subnetName(subnet.name),
        watched && h("span", { class: "star", role: "img", "aria-label": "watched" }, "★"),
      ),
    ),
    h("td", { class: "tempo" }, number(subnet.tempo)),
    h(
      "td",
      { class: "next" },
      next === null ? "never" : subnet.skipping ? "skipped" : countdown(next.block, now),
    ),
    h("td", { class: "block" }, next && number(next.block)),
    h("td", { class: "time" }, next && clockTime(next.time, now)),
    h("td", { class: unusualCause ? "cause unusual" : "cause" }, next && CAUSES[next.cause]),
    h("td", { class: "freeze-in" }, freezeView(outlook, now)),
    h("td", { class: "notes" }, ...notes.map(noteView)),
  );
}

/**
 * @param {SubnetOutlook} outlook
 * @param {Present} now
 */
function freezeView({ next, frozen }, now) {
  if (frozen) return h("span", { class: "tag frozen" }, "Frozen");
  if (next === null) return null;
  if (next.freeze_from_block === null) return "none";
  // A call made now lands in the next block, so the freeze is felt one block early.
  const felt = next.freeze_from_block - 1;
  return felt > now.head ? countdown(felt, now) : "over";
}

/** @param {import("./outlook.js").Note} note */
const noteView = ({ tone, label, detail }) =>
  h("span", { key: label, class: "note" }, h("span", { class: `tag ${tone}` }, label), ` ${detail} `);
