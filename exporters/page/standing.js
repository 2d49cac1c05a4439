// The cell that answers "Will my weights count?" for a seat. The monitor decides the standing, and the page
// only shows it.

import { h } from "./dom.js";
import { counted, number, timeLeft } from "./format.js";
import { badge } from "./labels.js";

/** @typedef {import("./api.js").Registration} Registration */
/** @typedef {import("./api.js").Standing} Standing */
/** @typedef {import("./clock.js").Present} Present */
/** @typedef {import("./labels.js").Tone} Tone */
/** @typedef {{tone: Tone, word: string}} Answer */

/** @type {Answer[]} In the order of the table's rows, which opens with what a call can still mend. */
export const ANSWERS = [
  { tone: "warn", word: "Not yet" },
  { tone: "bad", word: "No" },
  { tone: "plain", word: "Unknown" },
  { tone: "good", word: "Yes" },
];
const [NOT_YET, NO, UNKNOWN, YES] = ANSWERS;

/** @param {Standing | null} standing Null while the page's data is not current. */
export function answerOf(standing) {
  if (standing === null || standing.will_count === null) return UNKNOWN;
  if (standing.will_count) return YES;
  return standing.act_by_block === null ? NO : NOT_YET;
}

/** @param {Registration} registration */
export const hasLateCommit = (registration) => registration.pending_commits.some((commit) => commit.late);

/**
 * The chain does not reveal a salted commit: the validator has to, within these blocks.
 * @param {Registration} registration
 * @param {Present} now
 */
function saltedReminder({ pending_commits: commits }, now) {
  const commit = commits.find(({ kind }) => kind === "salted");
  if (!commit) return null;
  const { reveal_from_block: from, reveal_to_block: to } = commit;
  if (from === null || to === null) return "A salted commit awaits its reveal";
  return from > now.head + 1
    ? `Reveal in blocks ${number(from)} to ${number(to)}`
    : `Reveal by block ${number(to)}`;
}

/**
 * @param {Registration} registration
 * @param {Standing | null} standing Null while the page's data is not current.
 * @param {Present} now
 */
export function standingView(registration, standing, now) {
  const { tone, word } = answerOf(standing);
  const { missed_reveals: missed, immune_until_block: immuneUntil } = registration;
  const actBy = standing?.act_by_block ?? null;
  /** @type {[Tone, string | false | null][]} */
  const tags = [
    ["warn", actBy !== null && `By block ${number(actBy)}: ${timeLeft(actBy, now)}`],
    ["plain", saltedReminder(registration, now)],
    ["warn", hasLateCommit(registration) && "A commit will expire"],
    ["warn", missed > 0 && `${counted(missed, "reveal")} missed`],
    ["plain", immuneUntil > now.head && `Immunity: ${timeLeft(immuneUntil, now)}`],
  ];
  return h(
    "div",
    {},
    badge(tone, word),
    h(
      "span",
      {},
      ` ${standing?.text ?? "The data is not current"} `,
      ...tags.flatMap(([tagTone, text]) => [text && h("span", { class: `tag ${tagTone}` }, text), " "]),
    ),
  );
}
