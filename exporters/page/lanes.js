// Stacks the timeline's labels so that none overlap.

/** @typedef {{key: string, from: number, to: number}} Extent */

const GAP_PX = 3;

/** @type {(a: Extent, b: Extent) => boolean} */
const overlap = (a, b) => a.from < b.to + GAP_PX && b.from < a.to + GAP_PX;

/**
 * Each label keeps its previous lane if there is room, so that labels do not jump as time passes. A label that
 * fits in no lane is left out of the result.
 * @param {Extent[]} extents The labels, the most important first.
 * @param {Map<string, number>} before The previous lanes, by key.
 * @param {number} laneCount
 * @returns {Map<string, number>} Lanes by key.
 */
export function assignLanes(extents, before, laneCount) {
  /** @type {Extent[][]} */
  const lanes = Array.from({ length: laneCount }, () => []);
  const assigned = new Map();
  /** @type {(extent: Extent, lane: number | undefined) => boolean} */
  const place = (extent, lane) => {
    if (lane === undefined || lanes[lane].some((other) => overlap(extent, other))) return false;
    lanes[lane].push(extent);
    assigned.set(extent.key, lane);
    return true;
  };
  const newcomers = extents.filter((extent) => !place(extent, before.get(extent.key)));
  for (const extent of newcomers) lanes.some((_, lane) => place(extent, lane));
  return assigned;
}
