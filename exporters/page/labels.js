// Small pieces that several views share.

import { h } from "./dom.js";

/** @typedef {"good" | "warn" | "bad" | "plain"} Tone */

/** Each tone has a shape, so that colour is never the only signal. */
const SYMBOLS = { good: "✓", warn: "!", bad: "✕", plain: "–" };

/**
 * @param {Tone} tone
 * @param {string} text
 */
export const badge = (tone, text) =>
  h("span", { class: `badge ${tone}` }, h("span", { "aria-hidden": "true" }, SYMBOLS[tone]), text);

/**
 * Strangers choose subnet names. <bdi> stops a right-to-left name from reordering the text around it, and the
 * class clips a name that is too long or too tall.
 * @param {string | null | undefined} name
 */
export const subnetName = (name) => (name ? h("bdi", { class: "name", title: name }, name) : null);

/** @param {string} address */
export const shortAddress = (address) => `${address.slice(0, 6)}…${address.slice(-4)}`;

/**
 * @param {import("./api.js").Hotkey} hotkey
 * @param {string} address The part of the address to show. The tooltip has the whole address.
 */
export const hotkeyLabel = ({ hotkey, name }, address = shortAddress(hotkey)) =>
  h(
    "span",
    { class: "hotkey-label", title: name ? `${name}\n${hotkey}` : hotkey },
    name && h("bdi", { class: "name" }, name),
    address && h("span", { class: "address" }, name ? ` ${address}` : address),
  );

/** @param {number} netuid */
export const subnetFragment = (netuid) => `#subnet-${netuid}`;

/** @param {string} fragment */
export function netuidOfFragment(fragment) {
  const match = /^#subnet-(\d{1,5})$/.exec(fragment);
  return match ? Number(match[1]) : null;
}

/**
 * A link that opens the subnet's row. A dissolved subnet has no row, and gets only its number.
 * @param {number} netuid
 * @param {import("./api.js").Subnet | undefined} subnet
 */
export function subnetLink(netuid, subnet) {
  const label = h("b", {}, `SN${netuid}`);
  if (!subnet) return h("span", { class: "subnet-link" }, label);
  return h(
    "a",
    { class: "subnet-link", href: subnetFragment(netuid), "data-reveal": netuid },
    label,
    " ",
    subnetName(subnet.name),
  );
}

/** @param {string} text */
export const placeholder = (text) => h("p", { key: "placeholder", class: "placeholder" }, text);

/**
 * @param {string} term
 * @param {string} value
 */
export const fact = (term, value) => h("div", { key: term }, h("dt", {}, term), h("dd", {}, value));

/** @param {string[]} titles */
export const tableHead = (titles) =>
  h("thead", {}, h("tr", {}, ...titles.map((title) => h("th", { scope: "col" }, title))));
