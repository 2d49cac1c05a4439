// Keeps a copy of the monitor's data current, asking only for what a new block may have changed.

import { getEpochs, getEvents, getForecasts, getStatus, getValidators } from "./api.js";
import { ChainClock } from "./clock.js";
import { SeatHistory } from "./seat_history.js";

const FASTEST_POLL_MS = 2000;
const SLOWEST_POLL_MS = 4000;
const POLLS_PER_BLOCK = 3;

/**
 * One API document. A failed load keeps the last good value and is tried again at the next poll.
 * @template T
 */
export class Resource {
  /** @type {T | null} */
  value = null;
  failed = false;
  /** @type {number | null | undefined} */
  #loadedAtBlock;
  #load;

  /** @param {() => Promise<T>} load */
  constructor(load) {
    this.#load = load;
  }

  async reload() {
    try {
      this.value = await this.#load();
      this.failed = false;
    } catch {
      this.failed = true;
    }
  }

  /** @param {number | null} block */
  async catchUp(block) {
    if (block === null || (block === this.#loadedAtBlock && !this.failed)) return;
    await this.reload();
    this.#loadedAtBlock = block;
  }
}

export class Feed {
  status = new Resource(getStatus);
  forecasts = new Resource(getForecasts);
  validators = new Resource(getValidators);
  events = new Resource(getEvents);
  /** @type {Resource<import("./api.js").PastEpoch[]> | null} */
  pastEpochs = null;
  seatHistory = new SeatHistory();
  clock = new ChainClock();

  #onChange;
  #timer = 0;
  #polling = false;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  start() {
    document.addEventListener("visibilitychange", () => this.#poll());
    this.#poll();
  }

  /** @param {number | null} netuid The opened subnet, whose past epochs are then kept current. */
  followSubnet(netuid) {
    this.pastEpochs = netuid === null ? null : new Resource(() => getEpochs(netuid));
    this.pastEpochs?.reload().then(this.#onChange);
  }

  async #poll() {
    clearTimeout(this.#timer);
    if (document.hidden || this.#polling) return;
    this.#polling = true;
    try {
      await this.#refresh();
    } finally {
      this.#polling = false;
      this.#timer = setTimeout(() => this.#poll(), this.#pollInterval());
    }
  }

  async #refresh() {
    await this.status.reload();
    const status = this.status.failed ? null : this.status.value;
    if (status === null) {
      this.clock.pause();
      this.#onChange();
      return;
    }
    this.clock.setMonitorTime(status.now);
    const forecasts = this.#refreshForecasts(status);
    const stored = [this.validators, this.events, this.pastEpochs].map((one) =>
      one?.catchUp(status.indexed_block),
    );
    await Promise.all([forecasts, ...stored]);
    this.#onChange();
    if (!this.forecasts.value || !this.validators.value) return;
    await this.seatHistory.catchUp(status, this.forecasts.value, this.validators.value);
    this.#onChange();
  }

  /** @param {import("./api.js").Status} status */
  async #refreshForecasts(status) {
    await this.forecasts.catchUp(status.forecast_block);
    if (this.forecasts.value) this.clock.follow(this.forecasts.value);
    if (status.finality_stalled || this.forecasts.failed) this.clock.pause();
    else this.clock.resume();
  }

  #pollInterval() {
    const blockMs = (this.forecasts.value?.block_time_seconds ?? 0) * 1000;
    return Math.min(Math.max(blockMs / POLLS_PER_BLOCK, FASTEST_POLL_MS), SLOWEST_POLL_MS);
  }
}
