import { type Expression, replaceInputs } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import { BOOLEAN, withNullability, withoutAttribute } from "../../plan/types.js";
import { isNull, TRUE } from "../expressions/conditions.js";
import { allColumns, type Column, type Relation } from "./relation.js";
import { columnRefs } from "./stored-columns.js";

/** The expressions of a join see the left columns, the right columns, and then a mark for each side that says it is there. */
export class JoinedRow {
  readonly widths: Pair<number>;

  constructor(private readonly inputs: Pair<Relation>) {
    this.widths = [columnsOf(inputs[0].node).length, columnsOf(inputs[1].node).length];
  }

  columns(side: number, mayBeMissing = false): Column[] {
    return allColumns(this.inputs[side]!).map((column) => ({
      ...column,
      expression: replaceInputs(column.expression, ({ index, type }) => ({
        kind: "INPUT_REF",
        index: index + side * this.widths[0],
        type: mayBeMissing ? withNullability(withoutAttribute(type), true) : type,
      })),
    }));
  }

  /** Tests whether an outer join has found no row on a side. */
  isMissing(side: number): Expression {
    const index = this.widths[0] + this.widths[1] + side;
    return isNull({ kind: "INPUT_REF", index, type: withNullability(BOOLEAN, true) });
  }

  /** The side that a position belongs to, and its value there. */
  origin(index: number): [side: number, value: Expression] {
    const [leftWidth, rightWidth] = this.widths;
    if (index >= leftWidth + rightWidth) return [index - leftWidth - rightWidth, TRUE];
    const side = Number(index >= leftWidth);
    return [side, columnRefs(this.inputs[side]!)[index - side * leftWidth]!];
  }

  isPresent(index: number): boolean {
    const side = Number(index >= this.widths[0]);
    return this.inputs[side]!.facts[index - side * this.widths[0]]!.isPresent;
  }
}

export type Pair<T> = readonly [left: T, right: T];
