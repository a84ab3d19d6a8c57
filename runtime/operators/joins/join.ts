// The join of two changing tables. It keeps the rows of both, and emits what each change does to the result.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { isFiltering } from "../../../plan/nodes/specs.js";
import { retentionOf } from "../../../plan/state/growth.js";
import { js } from "../../codegen/js.js";
import { passingRow } from "../../codegen/rows.js";
import type { Entry } from "../../state/state.js";
import { type ChangeKind, DELETE, INSERT, isRetraction, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { JoinParts, type JoinSide } from "./join-parts.js";
import { JoinState } from "./join-state.js";
import { filterLeft, filterRight } from "./semi-join.js";

/** Handles a change to one input, given the entries of its key on that side and on the other. */
export type JoinStep = (kind: ChangeKind, row: Row, own: Entry, other: Entry | undefined) => void;

export interface StoredSide extends JoinSide {
  readonly state: JoinState;
}

export function join(node: NodeOf<"stream-exec-join_1">, context: OperatorContext): Processor {
  const parts = new JoinParts(node, node.joinSpec, context);
  const filters = isFiltering(node.joinSpec.joinType);
  const [left, right] = parts.sides.map((side, input): StoredSide => {
    const state = new JoinState(
      {
        name: input === 0 ? "left" : "right",
        types: inputColumns(node, input).map(({ type }) => type),
        keyTypes: parts.keyTypes,
        upsertKeys: (input === 0 ? node.leftUpsertKeys : node.rightUpsertKeys) ?? [],
        retention: retentionOf(node, input),
        countsMatches: side.isOuter || (filters && input === 0),
        isPaired: !filters,
      },
      context,
    );
    return { ...side, state };
  }) as [StoredSide, StoredSide];
  const steps = filters
    ? [filterLeft(node.joinSpec, left, right), filterRight(node.joinSpec, left, right)]
    : [pairing(left, right), pairing(right, left)];

  return {
    consume({ kind, columns }, code, input) {
      const [own, other] = input === 0 ? [left, right] : [right, left];
      code.block(js`if (${parts.cannotMatch(columns, input)})`, () => {
        if (!parts.keepsUnmatched(input)) return;
        const padKind = filters ? kind : js`(${kind} & 1) === 0 ? ${INSERT} : ${DELETE}`;
        code.line(js`${code.call(own.pad, padKind, passingRow(columns))};`);
      });
      code.block(js`else`, () => {
        const key = parts.keyOf(columns, input);
        const entries = [code.call(own.state.table.open, ...key), code.call(other.state.probe, ...key)];
        code.line(js`${code.call(steps[input]!, kind, own.state.rowCode(columns, code), ...entries)};`);
      });
    },
  };
}

/** Inner and outer joins. As in Flink, an outer join emits inserts and deletions where it would update. */
function pairing(own: StoredSide, other: StoredSide): JoinStep {
  function gain(match: Row): void {
    if (other.isOuter && (match[other.width] as number)++ === 0) other.pad(DELETE, match);
  }

  function lose(match: Row): void {
    if (other.isOuter && --(match[other.width] as number) === 0) other.pad(INSERT, match);
  }

  function add(
    kind: ChangeKind,
    row: Row,
    replaced: Row | undefined,
    candidates: Iterable<Row | null>,
  ): void {
    const pairKind = own.isOuter || other.isOuter ? INSERT : kind;
    let matches = 0;
    for (const candidate of candidates) {
      if (candidate === null) continue;
      const matchedBefore = replaced !== undefined && own.matches(replaced, candidate);
      if (own.matches(row, candidate)) {
        if (matches++ === 0 && own.isOuter && replaced?.[own.width] === 0) own.pad(DELETE, replaced);
        if (!matchedBefore) gain(candidate);
        own.emit(pairKind, row, candidate);
      } else if (matchedBefore) {
        own.emit(DELETE, replaced, candidate);
        lose(candidate);
      }
    }
    if (!own.isOuter) return;
    row[own.width] = matches;
    if (matches === 0) own.pad(INSERT, row);
  }

  function retract(kind: ChangeKind, row: Row, isKnown: boolean, candidates: Iterable<Row | null>): void {
    let isMatched = false;
    for (const candidate of candidates) {
      if (candidate === null || !own.matches(row, candidate)) continue;
      isMatched = true;
      own.emit(own.isOuter ? DELETE : kind, row, candidate);
      if (isKnown) lose(candidate);
    }
    if (own.isOuter && !isMatched) own.pad(DELETE, row);
  }

  return (kind, row, ownEntry, otherEntry) => {
    const candidates = other.state.candidates(otherEntry);
    if (!isRetraction(kind)) {
      add(kind, row, own.state.add(ownEntry, row), candidates);
      return;
    }
    // A deletion may carry only its key, so the stored row is the one to take back.
    const stored = own.state.retract(ownEntry, row);
    retract(kind, stored ?? row, stored !== undefined, candidates);
  };
}
