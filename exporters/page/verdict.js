// Whether a registration's weights will count at its subnet's next epoch.

/** @typedef {{tone: import("./labels.js").Tone, answer: string, reason: string}} WeightsVerdict */

// A sound commit is revealed within the first few blocks of its reveal epoch.
const LATE_REVEAL_BLOCKS = 20;

/**
 * @param {import("./api.js").Registration} registration
 * @param {import("./outlook.js").SubnetOutlook | undefined} outlook
 * @param {number} block The one after which the registration was read.
 * @returns {WeightsVerdict}
 */
export function verdictOn(registration, outlook, block) {
  /** @type {(reason: string) => WeightsVerdict} */
  const no = (reason) => ({ tone: "bad", answer: "No", reason });
  /** @type {(reason: string) => WeightsVerdict} */
  const yes = (reason) => ({ tone: "good", answer: "Yes", reason });
  /** @type {(reason: string) => WeightsVerdict} */
  const notYet = (reason) => ({ tone: "warn", answer: "Not yet", reason });

  if (!outlook) return no("The subnet is gone");
  if (!outlook.next) return no("No epoch is coming");
  if (outlook.subnet.skipping) return no("The subnet's epochs are being skipped");
  if (!registration.permit) return no("No validator permit");

  const epoch = outlook.next.block;
  if (epoch >= registration.inactive_from_block) {
    // An epoch runs before the calls of its own block.
    if (registration.weights_allowed_from_block >= epoch) return no("Inactive by then, and rate limited");
    return notYet("Inactive by then, unless it sets weights");
  }
  if (registration.last_update_block <= registration.joined_block)
    return notYet("It has set no weights since it registered");
  const revealIsOpen = (registration.pending_commits[0]?.reveal_from_block ?? Infinity) <= block;
  const blocksIntoEpoch = block - (outlook.subnet.last_epoch_block ?? block);
  if (revealIsOpen && blocksIntoEpoch > LATE_REVEAL_BLOCKS)
    return notYet("Its commit is late to be revealed");
  if (registration.pending_commits.length > 0) return yes("Committed, and awaiting the reveal");
  const fresh = registration.weights_set_since_epoch && outlook.next === outlook.subnet.epochs[0];
  return yes(fresh ? "Set since the last epoch" : "Active, but not set since the last epoch");
}
