// How a batch join matches the rows that probe it with those that it holds.

import { isFiltering, type JoinSpec } from "../../../plan/nodes/specs.js";
import type { Spool } from "../../state/state.js";
import { detach, INSERT, type Row } from "../../values/value.js";
import { type HeldRows, NO_ROW } from "./held-rows.js";

export interface Matching {
  /** Whether nothing comes out until both inputs have ended. */
  readonly waitsForEnd: boolean;
  hold(rows: readonly Row[]): void;
  /** For when all the held rows are in memory. Says whether the row must be kept for `joinAll`. */
  probeAtOnce(row: Row): boolean;
  /** Takes the held rows in chunks that fit in memory, which copes even with one huge key. */
  joinAll(chunks: Iterable<Row[]>, probes: Spool): void;
}

/** `witnesses` keeps a probing row for each held row of an outer side that has had a match. */
export function matchingOf({ joinType }: JoinSpec, held: HeldRows, witnesses: Spool): Matching {
  const filters = isFiltering(joinType);
  return filters && held.input === 0 ? filteringHeld(held) : pairing(held, filters, witnesses);
}

function pairing(held: HeldRows, filters: boolean, witnesses: Spool): Matching {
  const { parts } = held;
  const probeInput = 1 - held.input;
  const [build, probe] = [parts.sides[held.input]!, parts.sides[probeInput]!];

  /** Says whether the row has a match. */
  function pair(row: Row, isAtOnce: boolean): boolean {
    let [isMatched, isWitness] = [false, false];
    for (let at = held.findFor(row); at !== NO_ROW; at = held.next[at]!) {
      const candidate = held.rows[at]!;
      if (!probe.matches(row, candidate)) continue;
      if (filters) return true;
      isMatched = true;
      isWitness ||= held.isMatched[at] === 0;
      held.isMatched[at] = 1;
      probe.emit(INSERT, row, candidate);
    }
    if (isWitness && isAtOnce && build.isOuter) witnesses.add(detach(row));
    return isMatched;
  }

  /** A checkpoint holds no index, so what had matched before it is found again. */
  function hold(rows: readonly Row[]): void {
    held.replace(rows);
    for (const row of witnesses.rows())
      for (let at = held.findFor(row); at !== NO_ROW; at = held.next[at]!)
        if (probe.matches(row, held.rows[at]!)) held.isMatched[at] = 1;
  }

  return {
    waitsForEnd: false,
    hold,
    probeAtOnce(row) {
      parts.conclude(probeInput, row, pair(row, true));
      return false;
    },
    joinAll(chunks, probes) {
      const isMatched = new Uint8Array(probes.size);
      for (const chunk of chunks) {
        hold(chunk);
        let position = 0;
        for (const row of probes.rows()) {
          if (!(filters && isMatched[position]) && pair(row, false)) isMatched[position] = 1;
          position++;
        }
        if (build.isOuter) held.conclude();
      }
      if (!filters && !probe.isOuter) return;
      let position = 0;
      for (const row of probes.rows()) parts.conclude(probeInput, row, isMatched[position++] === 1);
    },
  };
}

/** For a semi or anti join that holds the rows of its result. */
function filteringHeld(held: HeldRows): Matching {
  const probe = held.parts.sides[1 - held.input]!;

  /** One match settles a held row, so it leaves the index. Says whether any did. */
  function settleMatches(row: Row): boolean {
    const { next, isMatched } = held;
    let isAny = false;
    for (let at = held.findFor(row), before = NO_ROW; at !== NO_ROW; at = next[at]!) {
      if (isMatched[at] === 0 && probe.matches(row, held.rows[at]!)) {
        isMatched[at] = 1;
        isAny = true;
      }
      // The first row stays, since its key finds the rest.
      if (isMatched[at] === 1 && before !== NO_ROW) next[before] = next[at]!;
      else before = at;
    }
    return isAny;
  }

  return {
    waitsForEnd: true,
    hold: (rows) => held.replace(rows),
    // A checkpoint holds no index, so the rows that settled something are kept, and joined again at the end.
    probeAtOnce: settleMatches,
    joinAll(chunks, probes) {
      for (const chunk of chunks) {
        held.replace(chunk);
        for (const row of probes.rows()) settleMatches(row);
        held.conclude();
      }
    },
  };
}
