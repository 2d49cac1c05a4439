// Numbers, durations and times as the page words them.

import { secondsUntil } from "./clock.js";

/** @typedef {import("./clock.js").Present} Present */

const MINUTE = 60;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const RAO_PER_ALPHA = 1e9;

const grouped = new Intl.NumberFormat("en-US");
const twoDecimals = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const twoDigits = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 });
const timeOfDay = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const dayOfYear = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });
const dateAndTime = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });

/** @type {Record<import("./api.js").Cause, string>} */
export const CAUSES = { tempo: "Tempo", trigger: "Trigger", safety_net: "Safety net", unknown: "Unknown" };

/** @param {number} value */
export const number = (value) => grouped.format(value);

/**
 * A small amount gets more decimals, so that it never shows as 0.
 * @param {number} rao
 */
export function alpha(rao) {
  const amount = rao / RAO_PER_ALPHA;
  return `${(amount > 0 && amount < 0.1 ? twoDigits : twoDecimals).format(amount)} α`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * The two largest units, such as "4m 07s".
 * @param {number} seconds
 */
function duration(seconds) {
  const rounded = Math.max(0, Math.ceil(seconds));
  /** @param {number} value */
  const padded = (value) => String(Math.floor(value)).padStart(2, "0");
  if (rounded < MINUTE) return `${rounded}s`;
  if (rounded < HOUR) return `${Math.floor(rounded / MINUTE)}m ${padded(rounded % MINUTE)}s`;
  if (rounded < DAY) return `${Math.floor(rounded / HOUR)}h ${padded((rounded % HOUR) / MINUTE)}m`;
  return `${number(Math.floor(rounded / DAY))}d ${padded((rounded % DAY) / HOUR)}h`;
}

/**
 * As duration(), but "4m" in place of "4m 00s".
 * @param {number} seconds
 */
export const roundDuration = (seconds) => duration(seconds).replace(/ 00.$/, "");

/**
 * Only the largest unit, for figures that need not tick.
 * @param {number} seconds
 */
export const roughDuration = (seconds) => duration(seconds).split(" ")[0];

/**
 * @param {number} block
 * @param {Present} now
 */
export const countdown = (block, now) => (block > now.head ? duration(secondsUntil(block, now)) : "due");

/**
 * "in 4m" or "4m ago".
 * @param {number} block
 * @param {Present} now
 */
export function relative(block, now) {
  const seconds = secondsUntil(block, now);
  return seconds > 0 ? `in ${roughDuration(seconds)}` : `${roughDuration(-seconds)} ago`;
}

/**
 * @param {number} block
 * @param {Present} now
 */
export const timeLeft = (block, now) => `${roughDuration(secondsUntil(block, now))} left`;

/**
 * The time of day, or the date if the time is over half a day from now.
 * @param {string} time
 * @param {Present} now
 */
export function clockTime(time, now) {
  const instant = Date.parse(time);
  return (Math.abs(instant - now.time) < (DAY / 2) * 1000 ? timeOfDay : dayOfYear).format(instant);
}

/** @param {string} time */
export const fullTime = (time) => dateAndTime.format(Date.parse(time));
