// Semi and anti joins: the left rows that have a match, or have none.
// Without a condition beyond the keys, all the left rows of a key share one fate, and no match needs counting.
import type { JoinSpec } from "../../../plan/nodes/specs.js";
import { type ChangeKind, DELETE, INSERT, isRetraction, type Row } from "../../values/value.js";
import type { JoinStep, StoredSide } from "./join.js";

export function filterLeft(spec: JoinSpec, left: StoredSide, right: StoredSide): JoinStep {
  const passes = (matches: number): boolean => matches > 0 === (spec.joinType === "SEMI");
  return (kind, row, leftEntry, rightEntry) => {
    const countMatches = (own: Row): number => {
      if (!spec.nonEquiCondition) return Number(right.state.hasRows(rightEntry));
      let matches = 0;
      for (const candidate of right.state.candidates(rightEntry))
        if (candidate && left.matches(own, candidate)) matches++;
      return matches;
    };
    if (isRetraction(kind)) {
      const stored = left.state.retract(leftEntry, row) ?? row;
      if (passes(countMatches(stored))) left.pad(kind, stored);
      return;
    }
    const matches = countMatches(row);
    row[left.width] = matches;
    const replaced = left.state.add(leftEntry, row);
    if (passes(matches)) left.pad(kind, row);
    else if (replaced && passes(countMatches(replaced))) left.pad(DELETE, replaced);
  };
}

export function filterRight(spec: JoinSpec, left: StoredSide, right: StoredSide): JoinStep {
  /** Tells of a left row that got its first match, or lost its last. */
  function flip(row: Row, isMatched: boolean, kind: ChangeKind): void {
    if (spec.joinType === "ANTI") left.pad(isMatched ? DELETE : INSERT, row);
    else left.pad(isMatched || isRetraction(kind) ? kind : DELETE, row);
  }

  return (kind, row, rightEntry, leftEntry) => {
    const hadRows = right.state.hasRows(rightEntry);
    const added = isRetraction(kind) ? undefined : row;
    const removed = added ? right.state.add(rightEntry, row) : right.state.retract(rightEntry, row);
    if (!spec.nonEquiCondition && hadRows === right.state.hasRows(rightEntry)) return;
    for (const candidate of left.state.candidates(leftEntry)) {
      if (candidate === null) continue;
      if (!spec.nonEquiCondition) {
        flip(candidate, !hadRows, kind);
        continue;
      }
      const counts = (other: Row | undefined): number =>
        Number(other !== undefined && left.matches(candidate, other));
      const before = candidate[left.width] as number;
      const after = before + counts(added) - counts(removed);
      candidate[left.width] = after;
      if (before > 0 !== after > 0) flip(candidate, after > 0, kind);
    }
  };
}
