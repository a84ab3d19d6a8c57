// How a batch join matches the rows that probe it with those that it holds.

import { isFiltering, type JoinSpec } from "../../../plan/nodes/specs.js";
import { js } from "../../codegen/js.js";
import { compileByKey } from "../../codegen/rows.js";
import { MemoryState } from "../../state/memory-state.js";
import { type Entry, plainField, type Spool } from "../../state/state.js";
import type { Clock } from "../../values/time.js";
import { INSERT, type Row } from "../../values/value.js";
import type { JoinParts } from "../joins/join-parts.js";

/** The held rows by key. A spool has them too, so it is no state of its own. */
export class HeldRows {
  readonly matched = new Set<Row>();
  private readonly index: MemoryState;
  private readonly openBucket: (row: Row) => Entry;
  private readonly findBucket: (row: Row) => Entry | undefined;

  constructor(
    readonly parts: JoinParts,
    readonly input: number,
    clock: Clock,
  ) {
    const schema = { name: "index", key: parts.keyTypes, fields: [plainField(js`rows`, null)] };
    this.index = new MemoryState(schema, clock);
    this.openBucket = compileByKey(this.index.open, parts.sides[input]!.key);
    this.findBucket = compileByKey(this.index.find, parts.sides[1 - input]!.key);
  }

  replace(rows: Iterable<Row>): void {
    this.index.close();
    this.matched.clear();
    for (const row of rows) {
      const bucket = this.openBucket(row);
      if (bucket.rows === null) bucket.rows = [row];
      else (bucket.rows as Row[]).push(row);
    }
  }

  withKeyOf(probing: Row): Row[] | undefined {
    return this.findBucket(probing)?.rows as Row[] | undefined;
  }

  /** Gives what is due for rows that have met every probing row. */
  conclude(rows: readonly Row[]): void {
    for (const row of rows) this.parts.conclude(this.input, row, this.matched.has(row));
  }
}

export interface Matching {
  /** Whether nothing comes out until both inputs have ended. */
  readonly waitsForEnd: boolean;
  /** For when all the held rows are in memory. Says whether the row must be kept for `joinAll`. */
  probeAtOnce(row: Row): boolean;
  /** Takes the held rows in chunks that fit in memory, which copes even with one huge key. */
  joinAll(chunks: Iterable<Row[]>, probes: Spool): void;
}

export function matchingOf({ joinType }: JoinSpec, held: HeldRows): Matching {
  const filters = isFiltering(joinType);
  return filters && held.input === 0 ? filteringHeld(held) : pairing(held, filters);
}

function pairing(held: HeldRows, filters: boolean): Matching {
  const { parts } = held;
  const probeInput = 1 - held.input;
  const [build, probe] = [parts.sides[held.input]!, parts.sides[probeInput]!];

  /** Says whether the row has a match. */
  function pair(row: Row): boolean {
    const candidates = held.withKeyOf(row);
    if (!candidates) return false;
    let isMatched = false;
    for (const candidate of candidates) {
      if (!probe.matches(row, candidate)) continue;
      if (filters) return true;
      isMatched = true;
      if (build.isOuter) held.matched.add(candidate);
      probe.emit(INSERT, row, candidate);
    }
    return isMatched;
  }

  return {
    waitsForEnd: false,
    probeAtOnce(row) {
      parts.conclude(probeInput, row, pair(row));
      return false;
    },
    joinAll(chunks, probes) {
      const isMatched = new Uint8Array(probes.size);
      for (const chunk of chunks) {
        held.replace(chunk);
        let position = 0;
        for (const row of probes.rows()) {
          if (!(filters && isMatched[position]) && pair(row)) isMatched[position] = 1;
          position++;
        }
        if (build.isOuter) held.conclude(chunk);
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
    const candidates = held.withKeyOf(row);
    if (!candidates) return false;
    let unsettled = 0;
    for (const candidate of candidates) {
      if (probe.matches(row, candidate)) held.matched.add(candidate);
      else candidates[unsettled++] = candidate;
    }
    if (unsettled === candidates.length) return false;
    candidates.length = unsettled;
    return true;
  }

  return {
    waitsForEnd: true,
    // A checkpoint holds no index, so the rows that settled something are kept, and joined again at the end.
    probeAtOnce: settleMatches,
    joinAll(chunks, probes) {
      for (const chunk of chunks) {
        held.replace(chunk);
        for (const row of probes.rows()) settleMatches(row);
        held.conclude(chunk);
      }
    },
  };
}
