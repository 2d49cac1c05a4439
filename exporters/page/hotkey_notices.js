// Notices about a watched hotkey as a whole: it is on no subnet, has lost a uid, or was swapped.

import { h } from "./dom.js";
import { number } from "./format.js";
import { badge, hotkeyLabel, shortAddress } from "./labels.js";

/** @typedef {import("./api.js").Hotkey} Hotkey */
/** @typedef {{hotkey: Hotkey, tone: import("./labels.js").Tone, label: string, detail: string}} Notice */

/** @param {Hotkey} hotkey */
function describeSwaps({ swaps }) {
  const sentences = swaps.map(({ new_hotkey: successor, netuid, block }) => {
    const where = netuid === null ? "all subnets" : `SN${netuid}`;
    return `For ${shortAddress(successor)} on ${where}, in block ${number(block)}.`;
  });
  return [...sentences, "The new key is watched from then on."].join(" ");
}

/**
 * The worst first.
 * @param {Hotkey[]} hotkeys
 * @returns {Notice[]}
 */
export function noticesOn(hotkeys) {
  /** @type {(has: (hotkey: Hotkey) => unknown, tone: Notice["tone"], label: string,
   *          detail: (hotkey: Hotkey) => string) => Notice[]} */
  const where = (has, tone, label, detail) =>
    hotkeys.filter(has).map((hotkey) => ({ hotkey, tone, label, detail: detail(hotkey) }));
  return [
    ...where(
      (hotkey) => hotkey.lost_netuids.length,
      "bad",
      "Deregistered",
      (hotkey) => `It lost its uid on ${hotkey.lost_netuids.map((netuid) => `SN${netuid}`).join(", ")}.`,
    ),
    ...where(
      (hotkey) => !hotkey.registrations.length && !hotkey.lost_netuids.length && !hotkey.swaps.length,
      "bad",
      "Registered on no subnet",
      (hotkey) => hotkey.hint ?? "",
    ),
    ...where((hotkey) => hotkey.swaps.length > 0, "plain", "Swapped", describeSwaps),
  ];
}

/** @param {Notice} notice */
export const noticeView = ({ hotkey, tone, label, detail }) =>
  h(
    "li",
    { key: `${hotkey.hotkey} ${label}`, class: "notice" },
    hotkeyLabel(hotkey),
    " ",
    badge(tone, label),
    h("span", {}, ` ${detail}`),
  );
