// Joins the feed, the visitor's choices and the views.

import { byId, h, render } from "./dom.js";
import { eventsView } from "./events.js";
import { Feed } from "./feed.js";
import { roundDuration } from "./format.js";
import { renderHealth } from "./health.js";
import { hotkeysView } from "./hotkeys.js";
import { netuidOfFragment, subnetFragment } from "./labels.js";
import { outlooksAt } from "./outlook.js";
import { subnetDetailView } from "./subnet_detail.js";
import { matches, sorted } from "./subnet_query.js";
import { subnetsView } from "./subnets.js";
import { Timeline } from "./timeline.js";

/** @typedef {import("./subnet_query.js").Order} Order */

const TICK_MS = 1000;
const SPANS_BLOCKS = [60, 120, 360, 720];

const search = /** @type {HTMLInputElement} */ (byId("search"));
const watchedOnly = /** @type {HTMLInputElement} */ (byId("watched-only"));
const withDeferrals = /** @type {HTMLInputElement} */ (byId("with-deferrals"));
const span = /** @type {HTMLSelectElement} */ (byId("span"));
const timeline = new Timeline(byId("timeline"));
const feed = new Feed(draw);

/** @type {Order} */
let order = { key: "netuid", descending: false };
/** @type {number | null} */
let openedNetuid = null;
let scrollToOpened = false;
/** @type {Set<string>} */
const unfoldedLists = new Set();
const defaultSpan = matchMedia("(max-width: 36rem)").matches ? 120 : 360;

function draw() {
  if (document.hidden) return;
  renderHealth(feed);
  const forecasts = feed.forecasts.value;
  if (forecasts === null) return;
  byId("panels").hidden = false;

  const now = feed.clock.now();
  const outlooks = outlooksAt(forecasts, feed.validators.value, now);
  const matching = [...outlooks.values()].filter(
    (one) => matches(one, search.value) && (one.watched || !watchedOnly.checked),
  );
  const outlook = openedNetuid === null ? undefined : outlooks.get(openedNetuid);
  const opened =
    outlook && feed.pastEpochs
      ? { netuid: outlook.subnet.netuid, detail: subnetDetailView(outlook, feed.pastEpochs, now) }
      : null;

  render(span, ...spanOptions(now.blockSeconds));
  timeline.render(matching, Number(span.value), now);
  render(byId("hotkeys"), ...hotkeysView(feed, outlooks, unfoldedLists, now));
  render(
    byId("subnet-count"),
    matching.length === outlooks.size ? `${outlooks.size}` : `${matching.length} of ${outlooks.size}`,
  );
  render(byId("subnets"), ...subnetsView(sorted(matching, order), order, opened, now));
  render(byId("events"), ...eventsView(feed.events, outlooks, withDeferrals.checked, now));

  if (scrollToOpened) {
    scrollToOpened = false;
    const toggle = document.getElementById(`toggle-${openedNetuid}`);
    toggle?.scrollIntoView({ block: "center" });
    toggle?.focus();
  }
}

/** @param {number} blockSeconds */
const spanOptions = (blockSeconds) =>
  SPANS_BLOCKS.map((blocks) =>
    h(
      "option",
      { value: blocks, selected: blocks === defaultSpan && "" },
      `${blocks} blocks (${roundDuration(blocks * blockSeconds)})`,
    ),
  );

/** @param {number | null} netuid */
function openSubnet(netuid) {
  openedNetuid = netuid;
  feed.followSubnet(netuid);
  history.replaceState(
    null,
    "",
    netuid === null ? location.pathname + location.search : subnetFragment(netuid),
  );
}

/** @param {number} netuid */
function revealSubnet(netuid) {
  search.value = "";
  watchedOnly.checked = false;
  scrollToOpened = true;
  openSubnet(netuid);
}

function followFragment() {
  const netuid = netuidOfFragment(location.hash);
  if (netuid !== null) revealSubnet(netuid);
  draw();
}

/**
 * Calls `act` with the value of `data-NAME` when an element that has it is clicked.
 * @param {string} name
 * @param {(value: string, event: MouseEvent) => void} act
 */
function onClick(name, act) {
  document.addEventListener("click", (event) => {
    const value =
      event.target instanceof Element && event.target.closest(`[data-${name}]`)?.getAttribute(`data-${name}`);
    if (!value || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    act(value, event);
    draw();
  });
}

onClick("sort", (key) => {
  order = { key: /** @type {Order["key"]} */ (key), descending: key === order.key && !order.descending };
});
onClick("toggle", (value, { target }) => {
  const selectingText = !(target instanceof HTMLButtonElement) && !getSelection()?.isCollapsed;
  if (!selectingText) openSubnet(Number(value) === openedNetuid ? null : Number(value));
});
onClick("reveal", (value) => revealSubnet(Number(value)));
onClick("unfold", (list) => {
  if (!unfoldedLists.delete(list)) unfoldedLists.add(list);
});
document.addEventListener("input", draw);
addEventListener("resize", draw);
addEventListener("hashchange", followFragment);

followFragment();
feed.start();
setInterval(draw, TICK_MS);
