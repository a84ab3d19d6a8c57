// The text of a pattern, such as "small{3,} big".
import { quote, refuse } from "../plan/diagnostics.js";
import { MAX_REPETITIONS, type PatternTerm } from "../plan/nodes/match-nodes.js";

const TERM = /^([A-Za-z_]\w*)(?:([+*?]|\{\d+\}|\{\d*,\d*\})(\?)?)?$/;
const NO_LIMIT = Number.POSITIVE_INFINITY;
const SHORT_FORMS: Readonly<Record<string, string>> = { "+": "{1,}", "*": "{0,}", "?": "{0,1}" };

function badPattern(problem: string, hint?: string): never {
  return refuse("bad-pattern", `the pattern ${problem}.`, { hint });
}

function parseTerm(word: string): PatternTerm {
  const [, name, quantifier = "{1}", reluctance] = TERM.exec(word) ?? [];
  if (name === undefined)
    badPattern(
      `has ${quote(word)}`,
      "Write names with spaces between, each with an optional +, *, ? or {n,m}. There are no groups or alternatives.",
    );
  const [from, to = from] = (SHORT_FORMS[quantifier] ?? quantifier).slice(1, -1).split(",");
  const [least, most] = [Number(from), to === "" ? NO_LIMIT : Number(to)];
  if (most < Math.max(least, 1)) badPattern(`has ${quote(word)}, which can take no row`);
  if (Math.max(least, Number(to)) > MAX_REPETITIONS)
    badPattern(`repeats ${name} more than the limit of ${MAX_REPETITIONS} times`);
  if (reluctance && least === 0 && most === 1)
    badPattern(`has ${quote(word)}, and an optional variable cannot be reluctant`);
  return { name, least, most, isReluctant: reluctance !== undefined };
}

export function parsePattern(text: string): PatternTerm[] {
  const terms = text.trim().split(/\s+/).map(parseTerm);
  const repeated = terms.find(({ name }, index) => terms.findIndex((term) => term.name === name) < index);
  if (repeated)
    badPattern(
      `has ${quote(repeated.name)} twice`,
      "Give the second its own name, with the same definition.",
    );
  if (terms.every(({ least }) => least === 0))
    badPattern("can match no rows at all", "Make one variable required.");
  const { name, least, most, isReluctant } = terms.at(-1)!;
  if (!isReluctant && most > Math.max(least, 1)) {
    badPattern(
      `ends in the greedy ${quote(name)}, so a match would never be known to be whole`,
      "End it with a variable for the row after, or add ? to make it reluctant.",
    );
  }
  return terms;
}
