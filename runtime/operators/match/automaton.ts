// A pattern as states, with the rules by which Flink's own automaton moves. Rows that match are always adjacent.
import type { PatternTerm } from "../../../plan/nodes/match-nodes.js";

export const FINAL = -1;

export interface PatternState {
  /** The variable that can take a row here, and the state after it does. */
  readonly variable: number;
  readonly next: number;
  /** The state that is tried as well, where the variable needs no more rows. */
  readonly otherwise: number | undefined;
  /** A greedy variable before this state. A row that it could take goes no further, so nothing is ever given back. */
  unless?: number;
}

export interface Automaton {
  readonly states: readonly PatternState[];
  readonly start: number;
}

/** States are numbered from the end of the pattern. Checkpoints hold the numbers, so the order is frozen. */
export function buildAutomaton(terms: readonly PatternTerm[]): Automaton {
  const states: PatternState[] = [];
  let start = FINAL;
  for (const [variable, { least, most, isReluctant }] of [...terms.entries()].reverse()) {
    const after = start;
    const prepend = (next: number, isOptional: boolean): void => {
      start = states.push({ variable, next, otherwise: isOptional ? after : undefined }) - 1;
    };
    const fewest = Math.max(least, 1);
    if (!isReluctant && most > fewest && after !== FINAL) states[after]!.unless = variable;
    if (Number.isFinite(most)) for (let taken = fewest; taken < most; taken++) prepend(start, true);
    else prepend(states.length, true);
    for (let taken = 1; taken < fewest; taken++) prepend(start, false);
    prepend(start, least === 0);
  }
  return { states, start };
}
