// Recent schedule events, in plain words.

import { h } from "./dom.js";
import { counted, fullTime, number, roughDuration } from "./format.js";
import { placeholder, subnetLink } from "./labels.js";

/** @typedef {import("./api.js").ScheduleEvent} ScheduleEvent */

const SHOWN_EVENTS = 30;

/** @type {(value: unknown) => string} */
const figure = (value) => number(Number(value));
/** @type {(value: unknown) => string} */
const blocks = (value) => counted(Number(value), "block");

/** @type {Record<string, ((args: ScheduleEvent["args"]) => string) | undefined>} */
const SENTENCES = {
  TempoSet: ({ tempo }) => (tempo === 0 ? "Tempo set to 0: no more epochs" : `Tempo set to ${blocks(tempo)}`),
  EpochTriggered: ({ fires_at }) => `Epoch triggered for block ${figure(fires_at)}`,
  EpochDeferred: ({ to_block }) => `Epoch deferred to block ${figure(to_block)}`,
  EpochSkipped: () => "Epoch skipped: inconsistent state",
  ActivityCutoffFactorMilliSet: ({ factor_milli }) =>
    `Activity cutoff set to ${counted(Number(factor_milli) / 1000, "tempo")}`,
  ImmunityPeriodSet: ({ immunity_period }) => `Immunity period set to ${blocks(immunity_period)}`,
  AdminFreezeWindowSet: ({ window }) => `Freeze window set to ${blocks(window)}`,
  MaxEpochsPerBlockSet: ({ max_epochs }) => `Cap set to ${counted(Number(max_epochs), "epoch")} a block`,
  NetworkAdded: () => "Subnet registered",
  NetworkRemoved: () => "Subnet dissolved",
  EpochConsensusSet: ({ consensus }) => `Consensus set to ${consensus}`,
};

/**
 * @param {import("./feed.js").Resource<ScheduleEvent[]>} events
 * @param {Map<number, import("./outlook.js").SubnetOutlook>} outlooks
 * @param {boolean} withDeferrals
 * @param {import("./clock.js").Present} now
 */
export function eventsView({ value: events, failed }, outlooks, withDeferrals, now) {
  const trouble = failed && placeholder("The history cannot be read at the moment.");
  const shown = (events ?? [])
    .filter((event) => withDeferrals || event.name !== "EpochDeferred")
    .slice(0, SHOWN_EVENTS);
  if (shown.length === 0) return [trouble || placeholder("No recent events.")];

  const items = shown.map((event, position) => {
    const newer = shown.slice(0, position).filter((other) => other.netuid === event.netuid);
    // Netuids are used again, and today's name does not belong on a former subnet's events.
    const former = event.name === "NetworkRemoved" || newer.some(({ name }) => name === "NetworkAdded");
    // A run of skips is reported as a new event in every block. A constant key keeps the run in one element.
    const ongoing = event.name === "EpochSkipped" && !newer.some(({ name }) => name === event.name);
    return h(
      "li",
      { key: ongoing ? `skipping ${event.netuid}` : `${event.block}/${event.event_index}` },
      event.netuid === null
        ? h("b", {}, "All subnets")
        : subnetLink(event.netuid, former ? undefined : outlooks.get(event.netuid)?.subnet),
      h(
        "time",
        { datetime: event.time, title: fullTime(event.time) },
        `${roughDuration((now.time - Date.parse(event.time)) / 1000)} ago`,
      ),
      h("span", { class: "sentence" }, SENTENCES[event.name]?.(event.args) ?? event.name),
      h("span", { class: "event-block" }, h("span", { class: "spoken" }, "in block "), number(event.block)),
    );
  });
  return [trouble, h("ol", {}, ...items)];
}
