// Whether a registration's weights will count at its subnet's next epoch.

/** @typedef {import("./api.js").Registration} Registration */
/** @typedef {{tone: import("./labels.js").Tone, answer: string, reason: string}} WeightsVerdict */

/** @type {(reason: string) => WeightsVerdict} */
const no = (reason) => ({ tone: "bad", answer: "No", reason });
/** @type {(reason: string) => WeightsVerdict} */
const yes = (reason) => ({ tone: "good", answer: "Yes", reason });
/** @type {(reason: string) => WeightsVerdict} */
const notYet = (reason) => ({ tone: "warn", answer: "Not yet", reason });

/**
 * A commit is revealed only after an epoch, so the first one after registering never has any weights.
 * @param {Registration} registration
 * @param {number | null} lastEpochBlock
 * @param {import("./api.js").SeatEpoch | undefined} latest
 */
function awaitsFirstReveal({ commit_reveal: commitReveal, joined_block: joined }, lastEpochBlock, latest) {
  if (!commitReveal) return false;
  if ((lastEpochBlock ?? 0) <= joined) return true;
  return latest?.block === lastEpochBlock && latest.block - latest.weights_age_blocks <= joined;
}

/**
 * @param {Registration} registration
 * @param {import("./outlook.js").SubnetOutlook | undefined} outlook
 * @param {import("./api.js").SeatEpoch | undefined} latest Its newest recorded epoch.
 * @param {boolean} drandStalled
 * @returns {WeightsVerdict}
 */
export function verdictOn(registration, outlook, latest, drandStalled) {
  if (!outlook) return no("The subnet is gone");
  if (!outlook.next) return no("No epoch is coming");
  const { subnet } = outlook;
  if (subnet.skipping) return no("The subnet's epochs are being skipped");
  if (!registration.permit) return no("No validator permit");
  if (latest?.permit && latest.reasons.includes("no_stake"))
    return no("Too little stake, as of the last epoch");

  const epoch = outlook.next.block;
  if (hasCutoff(subnet) && epoch >= registration.inactive_from_block) {
    // An epoch runs before the calls of its own block.
    if (registration.weights_allowed_from_block >= epoch) return no("Inactive by then, and rate limited");
    return notYet("Inactive by then: send weights");
  }
  if (registration.last_update_block <= registration.joined_block)
    return notYet("It has sent no weights since it registered");
  const isFirstAhead = outlook.next === subnet.epochs[0];
  if (isFirstAhead && awaitsFirstReveal(registration, subnet.last_epoch_block, latest))
    return notYet("Its first commit is revealed after that epoch");
  const fresh = registration.weights_set_since_epoch && isFirstAhead;
  if (latest?.reasons.includes("no_weights")) {
    if (registration.commit_reveal)
      return { tone: "plain", answer: "Unknown", reason: "Only if a commit was revealed since the last epoch" };
    if (!registration.weights_set_since_epoch) return notYet("It has no weights for other uids");
  }

  if (registration.pending_commits.some((commit) => !commit.late))
    return yes(drandStalled ? "Its commit waits for drand" : "A commit awaits its reveal");
  return yes(fresh && !registration.commit_reveal ? "Set since the last epoch" : "With its earlier weights");
}

/**
 * A Null subnet uses its permit holder's weights however old they are.
 * @param {import("./api.js").Subnet | undefined} subnet
 */
export const hasCutoff = (subnet) => subnet?.consensus !== "Null";
