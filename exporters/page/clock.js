// Estimates the chain's newest block between polls, without reading the browser's date, which may be wrong.

// The estimate runs at most this far past the last known block. By then the monitor reports a finality stall.
const MAX_LEAD_BLOCKS = 10;
const MAX_LEAD_FLOOR_MS = 30_000;

/**
 * @typedef {object} Present
 * @property {number} head The estimated newest block, with the fraction of the way to the next.
 * @property {number} time In the chain's own milliseconds.
 * @property {number} blockSeconds
 */

export class ChainClock {
  /** How far the chain's timestamps are behind the monitor's clock. 0 if the delay of finality explains the gap. */
  skewMs = 0;

  #monitorOffsetMs = 0;
  #block = -1;
  #blockTime = 0;
  #blockMs = 1;
  /** What performance.now() read at #blockTime. */
  #origin = 0;
  /** @type {number | null} */
  #pausedAt = null;

  /** @param {string} now */
  setMonitorTime(now) {
    this.#monitorOffsetMs = Date.parse(now) - performance.now();
  }

  /** @param {import("./api.js").Forecasts} forecasts */
  follow(forecasts) {
    if (forecasts.block === this.#block) return;
    this.resume();
    const estimate = this.#block < 0 ? -Infinity : this.now().time;
    this.#block = forecasts.block;
    this.#blockTime = Date.parse(forecasts.time);
    this.#blockMs = forecasts.block_time_seconds * 1000;

    // On a live chain, the finalized block's age tells how far the head is past that block. On a recorded chain
    // the age means nothing, so the previous estimate is kept, but at most half a block past the new block.
    const age = performance.now() + this.#monitorOffsetMs - this.#blockTime;
    const live = Math.abs(age) <= this.#maxLeadMs();
    const lead = live ? age : Math.min(estimate - this.#blockTime, this.#blockMs / 2);
    this.skewMs = live ? 0 : age;
    this.#origin = performance.now() - Math.max(lead, 0);
  }

  pause() {
    this.#pausedAt ??= performance.now();
  }

  resume() {
    this.#pausedAt = null;
  }

  /** @returns {Present} */
  now() {
    const lead = this.#leadMs();
    return {
      head: this.#block + lead / this.#blockMs,
      time: this.#blockTime + lead,
      blockSeconds: this.#blockMs / 1000,
    };
  }

  #leadMs() {
    return Math.min((this.#pausedAt ?? performance.now()) - this.#origin, this.#maxLeadMs());
  }

  #maxLeadMs() {
    return Math.max(MAX_LEAD_BLOCKS * this.#blockMs, MAX_LEAD_FLOOR_MS);
  }
}

/**
 * @param {number} block
 * @param {Present} now
 */
export const secondsUntil = (block, now) => (block - now.head) * now.blockSeconds;
