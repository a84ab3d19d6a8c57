// What every join needs, seen from each of its two inputs.

import { inputColumns } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { isOuter, type JoinSpec } from "../../../plan/nodes/specs.js";
import type { DataType } from "../../../plan/types.js";
import { anyNull, type Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { compileCondition, keyCodes, keyTypes, nullRow } from "../../codegen/rows.js";
import { type ChangeKind, INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";

export interface JoinSide {
  /** The number of its columns. A stored row may have the operator's notes after them. */
  readonly width: number;
  readonly key: readonly number[];
  readonly isOuter: boolean;
  /** Tests the condition beyond the keys. */
  matches(own: Row, other: Row): boolean;
  emit(kind: ChangeKind, own: Row, other: Row): void;
  /** Emits a row with nulls for the other input. */
  pad(kind: ChangeKind, own: Row): void;
}

export class JoinParts {
  readonly sides: readonly [left: JoinSide, right: JoinSide];
  readonly keyTypes: readonly DataType[];

  constructor(
    node: PlanNode,
    readonly spec: JoinSpec,
    context: OperatorContext,
  ) {
    const [left, right] = [inputColumns(node, 0), inputColumns(node, 1)];
    const matches = compileCondition(spec.nonEquiCondition, [left, right], context);
    const emit = context.output.byPair(left.length);
    const [noLeft, noRight] = [nullRow(left), nullRow(right)];
    this.keyTypes = keyTypes(left, spec.leftKeys);
    this.sides = [
      {
        width: left.length,
        key: spec.leftKeys,
        isOuter: isOuter(spec.joinType, 0),
        matches,
        emit,
        pad: (kind, own) => emit(kind, own, noRight),
      },
      {
        width: right.length,
        key: spec.rightKeys,
        isOuter: isOuter(spec.joinType, 1),
        matches: (own, other) => matches(other, own),
        emit: (kind, own, other) => emit(kind, other, own),
        pad: (kind, own) => emit(kind, noLeft, own),
      },
    ];
  }

  keyOf(columns: readonly Operand[], input: number): Js[] {
    return keyCodes(columns, this.sides[input]!.key);
  }

  /** Code that tests whether a null in a row's key keeps it from matching anything. */
  cannotMatch(columns: readonly Operand[], input: number): Js {
    const strict = this.sides[input]!.key.filter((_, index) => this.spec.filterNulls[index]);
    return anyNull(strict.map((index) => columns[index]!)) ?? js`false`;
  }

  /** Whether the rows of an input that match nothing are in the result. */
  keepsUnmatched(input: number): boolean {
    return this.sides[input]!.isOuter || (input === 0 && this.spec.joinType === "ANTI");
  }

  /** For a join that only appends: emits what is due for a row once all its matches are known. */
  conclude(input: number, row: Row, isMatched: boolean): void {
    const isDue = isMatched ? input === 0 && this.spec.joinType === "SEMI" : this.keepsUnmatched(input);
    if (isDue) this.sides[input]!.pad(INSERT, row);
  }
}
