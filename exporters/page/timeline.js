// The coming epochs on an axis of time. Each is a tick, with its freeze window shaded before it.

import { h, render } from "./dom.js";
import { CAUSES, clockTime, counted, number, roundDuration } from "./format.js";
import { subnetName } from "./labels.js";
import { assignLanes } from "./lanes.js";

/** @typedef {import("./api.js").ComingEpoch} ComingEpoch */
/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./outlook.js").SubnetOutlook} SubnetOutlook */
/** @typedef {import("./lanes.js").Extent & {outlook: SubnetOutlook, epoch: ComingEpoch, label: string}} Mark */

const MIN_LANES = 4;
const MAX_LANES = 12;
const NOW_PX = 40; // room for the label of an epoch that is about to run
const CHARACTER_PX = 7;
const LABEL_PADDING_PX = 7;
const NAMED_FROM_PX = 80;
const AXIS_LABEL_PX = 48;
const AXIS_STEPS_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600];
const CAUSE_SYMBOLS = { tempo: "", trigger: "▲", safety_net: "◆", unknown: "" };

export class Timeline {
  #element;
  #scale = "";
  #subnetCount = 0;
  #laneCount = MIN_LANES;
  /** @type {Map<string, number>} */
  #lanes = new Map();

  /** @param {HTMLElement} element */
  constructor(element) {
    this.#element = element;
  }

  /**
   * @param {SubnetOutlook[]} outlooks
   * @param {number} spanBlocks
   * @param {Present} now
   */
  render(outlooks, spanBlocks, now) {
    const width = this.#element.clientWidth;
    const blockPx = Math.max(width - NOW_PX, 1) / spanBlocks;
    /** @param {number} block */
    const x = (block) => NOW_PX + Math.max(block - now.head, 0) * blockPx;
    const marks = outlooks.flatMap((outlook) => marksOf(outlook, x)).filter((mark) => mark.to <= width);
    marks.sort(
      (a, b) => Number(b.outlook.watched) - Number(a.outlook.watched) || a.epoch.block - b.epoch.block,
    );

    this.#stack(marks, `${width} ${spanBlocks}`, outlooks.length);

    const span = roundDuration(spanBlocks * now.blockSeconds);
    this.#element.setAttribute(
      "aria-label",
      `${counted(marks.length, "epoch")} in the next ${span}. The subnet table lists them.`,
    );
    const unlabelled = marks.length - this.#lanes.size;
    render(
      this.#element,
      h("div", {}, ...axis(width, blockPx / now.blockSeconds)),
      h("div", {}, ...marks.map((mark) => markView(mark, this.#lanes.get(mark.key), x, now))),
      marks.length === 0 && h("p", { class: "placeholder" }, `No epoch in the next ${span}.`),
      unlabelled > 0 && h("p", { class: "crowded" }, `${number(unlabelled)} more, unlabelled`),
    );
  }

  /**
   * @param {Mark[]} marks
   * @param {string} scale
   * @param {number} subnetCount
   */
  #stack(marks, scale, subnetCount) {
    if (scale !== this.#scale) this.#laneCount = MIN_LANES;
    if (scale !== this.#scale || subnetCount !== this.#subnetCount) this.#lanes.clear();
    this.#scale = scale;
    this.#subnetCount = subnetCount;
    this.#lanes = assignLanes(marks, this.#lanes, MAX_LANES);
    // The timeline does not shrink as epochs pass, since that would move the rest of the page.
    this.#laneCount = Math.max(this.#laneCount, Math.max(...this.#lanes.values()) + 1);
    this.#element.style.setProperty("--lanes", String(this.#laneCount));
  }
}

/**
 * @param {SubnetOutlook} outlook
 * @param {(block: number) => number} x
 * @returns {Mark[]}
 */
function marksOf(outlook, x) {
  const { netuid, skipping, epochs } = outlook.subnet;
  // A subnet can be skipped in every block, so only its first skipped slot gets a mark.
  const shown = skipping ? epochs.slice(0, 1) : outlook.coming;
  return shown.map((epoch) => {
    const state = skipping ? "✕" : CAUSE_SYMBOLS[epoch.cause] + (epoch.deferred_blocks ? "»" : "");
    const symbols = (outlook.watched ? "★" : "") + state;
    const labelPx = (String(netuid).length + 1.5 * symbols.length) * CHARACTER_PX + LABEL_PADDING_PX;
    const to = x(epoch.block);
    const from = Math.min(x(epoch.freeze_from_block ?? epoch.block), to - labelPx);
    return {
      key: `${netuid}/${skipping ? "skipping" : epoch.block}`,
      outlook,
      epoch,
      label: symbols + netuid,
      from,
      to,
    };
  });
}

/**
 * @param {Mark} mark
 * @param {number | undefined} lane
 * @param {(block: number) => number} x
 * @param {Present} now
 */
function markView({ key, outlook: { subnet, watched }, epoch, label, from, to }, lane, x, now) {
  const freezeFrom = epoch.freeze_from_block;
  const title = [
    `SN${subnet.netuid} ${subnet.name ?? ""}`,
    `${CAUSES[epoch.cause]} epoch in block ${number(epoch.block)}, at ${clockTime(epoch.time, now)}`,
    freezeFrom === null ? "No freeze before it" : `Frozen from block ${number(freezeFrom)}`,
  ];
  const unusual = subnet.skipping ? "bad" : epoch.cause !== "tempo" && "warn";
  return h(
    "div",
    {
      key,
      class: ["mark", watched && "watched", unusual, lane === undefined && "bare"].filter(Boolean).join(" "),
      title: title.join("\n"),
      "data-reveal": subnet.netuid,
      "--left": px(from),
      "--width": px(to - from),
      "--lane": lane ?? MAX_LANES,
    },
    freezeFrom !== null && h("span", { class: "freeze", "--width": px(to - x(freezeFrom)) }),
    lane !== undefined &&
      h(
        "span",
        { class: "label" },
        to - from >= NAMED_FROM_PX && subnetName(subnet.name),
        h("span", {}, label),
      ),
  );
}

/**
 * @param {number} width
 * @param {number} secondPx
 */
function axis(width, secondPx) {
  const step = AXIS_STEPS_SECONDS.find((seconds) => seconds * secondPx >= AXIS_LABEL_PX) ?? Infinity;
  const lines = [];
  for (let seconds = 0; NOW_PX + seconds * secondPx < width - AXIS_LABEL_PX / 2; seconds += step) {
    const attributes = {
      class: seconds === 0 ? "gridline now" : "gridline",
      "--left": px(NOW_PX + seconds * secondPx),
    };
    lines.push(h("div", attributes, h("span", {}, seconds === 0 ? "now" : roundDuration(seconds))));
  }
  return lines;
}

/** @param {number} length */
const px = (length) => `${Math.round(length)}px`;
