// Each seat's stored epochs. With hundreds of seats these come to megabytes, so the page reloads a subnet's
// epochs only after that subnet has had a new epoch.

import { getSeatEpochs } from "./api.js";

export const STRIP_EPOCHS = 16;
const MAX_ROWS_AN_ANSWER = 20_000;
const MAX_PARALLEL_REQUESTS = 4;
/** While older blocks are being added, all epochs are reloaded, with a pause of this long for each seat. */
const RELOAD_MS_PER_SEAT = 50;

export class SeatHistory {
  failed = false;
  /** @type {Map<number, {block: number, seats: import("./api.js").SeatEpochs[]}>} By netuid. */
  #subnets = new Map();
  /** The stored range and the number of seats at the last full load. A change means more rows to load. */
  #extent = "";
  #reloadAt = 0;

  /**
   * A seat's epochs, newest first, or null if its subnet's epochs have not been loaded.
   * @param {string} hotkey
   * @param {number} netuid
   */
  of(hotkey, netuid) {
    const seats = this.#subnets.get(netuid)?.seats;
    return seats ? (seats.find((seat) => seat.hotkey === hotkey)?.epochs ?? []) : null;
  }

  /**
   * @param {import("./api.js").Status} status
   * @param {import("./api.js").Forecasts} forecasts
   * @param {import("./api.js").Validators} validators
   */
  async catchUp(status, forecasts, { block, hotkeys }) {
    const seats = hotkeys.flatMap((hotkey) => hotkey.registrations).filter((seat) => seat.mechanism === 0);
    if (seats.length === 0) return;
    const lastEpochs = new Map(forecasts.subnets.map((subnet) => [subnet.netuid, subnet.last_epoch_block]));
    const outdated = seats.filter(({ netuid, joined_block: joined }) => {
      const changed = Math.min(Math.max(lastEpochs.get(netuid) ?? 0, joined), block);
      return changed > (this.#subnets.get(netuid)?.block ?? -1);
    });
    const netuids = [...new Set(outdated.map((seat) => seat.netuid))];
    const extent = `${status.first_indexed_block} ${status.gap_blocks} ${seats.length}`;
    const hasGrown = extent !== this.#extent && performance.now() >= this.#reloadAt;
    const limit = Math.max(1, Math.min(STRIP_EPOCHS, Math.floor(MAX_ROWS_AN_ANSWER / seats.length)));

    /** @type {(netuid: number, found: import("./api.js").SeatEpochs[]) => void} */
    const keep = (netuid, found) => {
      this.#subnets.set(netuid, { block, seats: found.filter((seat) => seat.netuid === netuid) });
    };
    try {
      if (hasGrown || netuids.length > MAX_PARALLEL_REQUESTS) {
        const found = await getSeatEpochs(limit);
        for (const netuid of new Set(seats.map((seat) => seat.netuid))) keep(netuid, found);
        this.#extent = extent;
        this.#reloadAt = performance.now() + seats.length * RELOAD_MS_PER_SEAT;
      } else {
        await Promise.all(netuids.map(async (netuid) => keep(netuid, await getSeatEpochs(limit, netuid))));
      }
      this.failed = false;
    } catch {
      this.failed = true;
    }
  }
}
