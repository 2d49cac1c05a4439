// The header and the banners: how far the rest of the page can be trusted.

import { byId, h, render } from "./dom.js";
import { counted, fullTime, number, relative, roughDuration } from "./format.js";
import { badge, fact } from "./labels.js";

/** @typedef {import("./feed.js").Feed} Feed */

/**
 * @typedef {object} Banner
 * @property {string} kind
 * @property {import("./labels.js").Tone} tone
 * @property {string} state A word or two for the header and the tab.
 * @property {string} headline
 * @property {string} detail
 */

/** @param {Feed} feed */
export function renderHealth(feed) {
  const banners = [staleness(feed) ?? skew(feed), drandStall(feed), divergence(feed), gaps(feed)].flatMap(
    (banner) => banner ?? [],
  );
  const worst = banners.find((banner) => banner.tone !== "plain");
  const calm = feed.forecasts.value ? badge("good", "Live") : badge("plain", "Loading");
  document.title = worst ? `${worst.state} · epochwatch` : "epochwatch";
  render(byId("health"), worst ? badge(worst.tone, worst.state) : calm);
  render(byId("banners"), ...banners.map(bannerView));
  // Only the headlines are announced, since the details change with every block.
  render(byId("announcement"), banners.map((banner) => banner.headline).join(" "));
  render(byId("chain"), ...chainFacts(feed));
  render(byId("history"), feed.status.value && describeHistory(feed.status.value));
  render(byId("version"), feed.status.value && `epochwatch ${feed.status.value.version}`);
}

/** @param {Banner} banner */
const bannerView = ({ kind, tone, headline, detail }) =>
  h("p", { key: kind, class: `banner ${tone}`, "data-kind": kind }, h("strong", {}, headline), " ", detail);

/** @param {Feed} feed */
function chainFacts({ status: { value: status }, forecasts: { value: forecasts } }) {
  if (!status || !forecasts) return [];
  const seconds = Number(forecasts.block_time_seconds.toPrecision(3));
  const cap = forecasts.max_epochs_per_block;
  const up = status.nodes.filter((node) => node.up);
  const syncing = up.filter((node) => node.syncing).length;
  return [
    fact("Finalized", number(Math.max(forecasts.block, status.finalized_block ?? 0))),
    fact("Block time", seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds} s`),
    fact("Runtime", String(forecasts.spec_version)),
    cap !== null && fact("Cap", `${counted(cap, "epoch")} a block`),
    fact("Nodes up", `${up.length} of ${status.nodes.length}${syncing ? `, ${syncing} syncing` : ""}`),
    status.inferred_blocks > 0 && fact("Inferred", counted(status.inferred_blocks, "block")),
  ];
}

/** @param {import("./api.js").Status} status */
function describeHistory({ first_indexed_block: first, indexed_block: last, inferred_blocks: inferred }) {
  if (first === null || last === null) return "";
  const extent = `The history begins at block ${number(first)}.`;
  if (inferred === 0) return extent;
  return (
    `${extent} Of its ${counted(last - first + 1, "block")}, ${number(inferred)} are inferred: ` +
    "their epochs were worked out from the chain's rules, and not read block by block."
  );
}

/**
 * @param {Feed} feed
 * @returns {Banner | null}
 */
function staleness({ status, forecasts }) {
  /** @type {(headline: string, ...details: string[]) => Banner} */
  const stale = (headline, ...details) => ({
    kind: "stale",
    tone: "bad",
    state: "Stale",
    headline,
    detail: details.join(" "),
  });
  const shown = forecasts.value;
  const paused = shown
    ? `Countdowns are paused after block ${number(shown.block)} (${fullTime(shown.time)}).`
    : "";
  if (status.failed) return stale("The monitor does not answer.", paused, "This page keeps trying.");
  if (!status.value) return null;

  const { problems, nodes } = status.value;
  const up = nodes.filter((node) => node.up);
  if (!status.value.ready && up.length > 0 && up.every((node) => node.syncing)) {
    const detail = "Until it has caught up with the chain, this page shows the past.";
    return { ...stale("The node is syncing.", detail), state: "Syncing" };
  }
  if (status.value.finality_stalled)
    return stale("Finality has stalled.", "No node has a newer finalized block.", paused, ...problems);
  if (!shown && !forecasts.failed)
    return { ...stale("Waiting for the first block.", ...problems), tone: "warn", state: "Starting" };
  if (!status.value.ready) return stale("The data is not current.", ...problems);
  if (forecasts.failed) return stale("The forecasts could not be loaded.", paused, "This page keeps trying.");
  return null;
}

/**
 * @param {Feed} feed
 * @returns {Banner | null}
 */
function drandStall({ validators }) {
  if (!validators.value?.drand_stalled) return null;
  return {
    kind: "drand",
    tone: "warn",
    state: "Drand stalled",
    headline: "Drand has stalled.",
    detail:
      "Nobody's commits are revealed until it resumes, and some may expire. " +
      "Your validator is not at fault: keep committing.",
  };
}

/**
 * @param {Feed} feed
 * @returns {Banner | null}
 */
function divergence({ status: { value: status }, forecasts, clock }) {
  if (!status?.divergences) return null;
  const block = status.last_divergence_block;
  const when =
    block !== null && forecasts.value
      ? `, last in block ${number(block)} (${relative(block, clock.now())})`
      : "";
  const advice = "Forecasts may be wrong. The database's divergences table says what differed.";
  return {
    kind: "diverged",
    tone: "warn",
    state: "Diverged",
    headline: "The chain has diverged from its known rules.",
    detail: `${counted(status.divergences, "difference")}${when}. ${advice}`,
  };
}

/**
 * @param {Feed} feed
 * @returns {Banner | null}
 */
function gaps({ status: { value: status } }) {
  if (!status?.gap_blocks) return null;
  return {
    kind: "gaps",
    tone: "warn",
    state: "Gaps",
    headline: "The history has gaps.",
    detail: `Past epochs, events and reveals lack ${counted(status.gap_blocks, "block")}. Forecasts are not affected.`,
  };
}

/**
 * @param {Feed} feed
 * @returns {Banner | null}
 */
function skew({ clock: { skewMs } }) {
  if (skewMs === 0) return null;
  const distance = `${roughDuration(Math.abs(skewMs) / 1000)} ${skewMs > 0 ? "behind" : "ahead of"}`;
  return {
    kind: "skew",
    tone: "plain",
    state: "Live",
    headline: "Times are the chain's own.",
    detail: `They are ${distance} the monitor's clock, so countdowns run from the finalized block.`,
  };
}
