// The monitor's JSON API, as docs/api.md describes it.

/** @typedef {"tempo" | "trigger" | "safety_net" | "unknown"} Cause */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {string} now
 * @property {boolean} ready
 * @property {string[]} problems
 * @property {number | null} finalized_block
 * @property {boolean} finality_stalled
 * @property {number | null} forecast_block
 * @property {number | null} indexed_block
 * @property {number | null} first_indexed_block
 * @property {number} gap_blocks
 * @property {number} inferred_blocks
 * @property {number} divergences
 * @property {number | null} last_divergence_block
 * @property {boolean} database_up
 * @property {{node: string, up: boolean, syncing: boolean}[]} nodes
 */

/**
 * @typedef {object} ComingEpoch
 * @property {number} block
 * @property {string} time
 * @property {Cause} cause
 * @property {number | null} deferred_blocks
 * @property {number | null} freeze_from_block
 */

/**
 * @typedef {object} Subnet
 * @property {number} netuid
 * @property {string | null} name
 * @property {number} tempo
 * @property {string} consensus
 * @property {number | null} last_epoch_block
 * @property {boolean} frozen
 * @property {boolean} skipping
 * @property {number | null} held_back_rao
 * @property {number} safety_net_overdue_blocks
 * @property {{next_epoch_block: number, reason: string} | null} node_api
 * @property {ComingEpoch[]} epochs
 */

/**
 * @typedef {object} Forecasts
 * @property {number} block
 * @property {string} time
 * @property {number} block_time_seconds
 * @property {number} spec_version
 * @property {string} rules
 * @property {number | null} max_epochs_per_block
 * @property {Subnet[]} subnets
 */

/**
 * @typedef {object} PastEpoch
 * @property {number} block
 * @property {string} time
 * @property {"ran" | "skipped"} outcome
 * @property {Cause} cause
 * @property {number | null} due_block
 * @property {number} tempo
 * @property {number} registered_block
 */

/**
 * @typedef {object} ScheduleEvent
 * @property {number} block
 * @property {string} time
 * @property {number} event_index
 * @property {string} name
 * @property {number | null} netuid
 * @property {Record<string, unknown>} args
 */

/**
 * @typedef {object} Standing
 * @property {boolean | null} will_count
 * @property {number | null} act_by_block
 * @property {string} text
 * @property {"active" | "near_cutoff" | "inactive" | null} activity
 */

/**
 * @typedef {object} LastEpoch
 * @property {number} block
 * @property {boolean | null} counted
 * @property {number | null} vtrust
 * @property {number | null} median_vtrust
 * @property {number | null} dividends_per_stake
 * @property {number | null} earned_rao
 */

/**
 * @typedef {object} Registration
 * @property {number} netuid
 * @property {number} mechanism
 * @property {number} uid
 * @property {Standing} standing
 * @property {LastEpoch | null} last_epoch
 * @property {number} joined_block
 * @property {number} last_update_block
 * @property {number} weights_allowed_from_block
 * @property {number} inactive_from_block
 * @property {number} immune_until_block
 * @property {number | null} weights_count_from_block
 * @property {number} missed_reveals
 * @property {PendingCommit[]} pending_commits
 */

/**
 * @typedef {object} PendingCommit
 * @property {"timelocked" | "salted"} kind
 * @property {number | null} reveal_from_block
 * @property {number | null} reveal_to_block
 * @property {boolean} late
 */

/**
 * @typedef {object} Hotkey
 * @property {string} hotkey
 * @property {string | null} name
 * @property {string | null} hint
 * @property {{block: number, netuid: number | null, new_hotkey: string}[]} swaps
 * @property {number[]} lost_netuids
 * @property {Registration[]} registrations
 */

/** @typedef {{block: number, drand_stalled: boolean, hotkeys: Hotkey[]}} Validators */

/**
 * @typedef {object} StoredDetails What a stored epoch has beyond `last_epoch`.
 * @property {string} time
 * @property {string[]} reasons
 * @property {number | null} mechanisms
 * @property {number[] | null} counted_mechanisms
 */

/** @typedef {LastEpoch & StoredDetails} SeatEpoch */
/** @typedef {{hotkey: string, netuid: number, epochs: SeatEpoch[]}} SeatEpochs */

const TIMEOUT_MS = 8000;
const EVENT_LIMIT = 100;
const EPOCH_LIMIT = 10;

/** @param {string} route */
async function get(route) {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(`api/v1/${route}`, { cache: "no-store", signal: timeout.signal });
    if (!response.ok) throw new Error(`${route} answered ${response.status}`);
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

/** @returns {Promise<Status>} */
export const getStatus = () => get("status");

/** @returns {Promise<Forecasts>} */
export const getForecasts = () => get("forecasts");

/** @returns {Promise<Validators>} */
export const getValidators = () => get("validators");

/**
 * @param {number} limit For each seat.
 * @param {number} [netuid]
 * @returns {Promise<SeatEpochs[]>}
 */
export const getSeatEpochs = async (limit, netuid) =>
  (await get(`validators/epochs?limit=${limit}${netuid === undefined ? "" : `&netuid=${netuid}`}`)).registrations;

/** @returns {Promise<ScheduleEvent[]>} */
export const getEvents = async () => (await get(`events?limit=${EVENT_LIMIT}`)).events;

/**
 * @param {number} netuid
 * @returns {Promise<PastEpoch[]>}
 */
export const getEpochs = async (netuid) =>
  (await get(`subnets/${netuid}/epochs?limit=${EPOCH_LIMIT}`)).epochs;
