// Guesses how many rows a node gives, from the tables' statistics or the sizes of their files.

import { type Expression, inputsOf, isCall } from "../../plan/expressions.js";
import { columnsOf, isScan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { isFiltering, isOuter, type JoinSpec } from "../../plan/nodes/specs.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";

/** What Flink assumes of a table that it knows nothing about. */
const UNKNOWN_ROWS = 100_000_000;
const SHARE_THAT_PASSES = 0.5;
const SHARE_THAT_IS_EQUAL = 0.1;
const SHARE_THAT_IS_DISTINCT = 0.1;

/** The share of rows that pass a condition. */
export function selectivity(condition: Expression | undefined): number {
  if (condition?.kind !== "CALL") return 1;
  const shares = (): number[] => condition.operands.map(selectivity);
  if (condition.name === "AND" || condition.name === "IS TRUE") return shares().reduce((a, b) => a * b);
  if (condition.name === "OR") return 1 - shares().reduce((rest, share) => rest * (1 - share), 1);
  // How `includes` is lowered.
  if (condition.name === ">" && isCall(condition.operands[0]!, "POSITION")) return SHARE_THAT_IS_EQUAL;
  if (condition.name === "IS NOT NULL" || condition.name === "<>") return 1 - SHARE_THAT_IS_EQUAL;
  return /^(=|IS NULL|LIKE|STARTSWITH|ENDSWITH)$/.test(condition.name)
    ? SHARE_THAT_IS_EQUAL
    : SHARE_THAT_PASSES;
}

export interface KeyEstimate {
  /** How many values it has: the rows of the smallest table that has it, where it is taken to be unique. */
  readonly values: number;
  /** The rows of the largest table that has it, on the side of the join where that is smaller. */
  readonly tableRows: number;
}

/** Takes the rows of the tables that have the key: on each side of the join, and anywhere. */
export function keyEstimate(sides: readonly (readonly number[])[], all: readonly number[]): KeyEstimate {
  return { values: Math.min(...all), tableRows: Math.min(...sides.map((sizes) => Math.max(...sizes))) };
}

/** Several keys together have no more values than their table has rows. */
export function joinedRows(left: number, right: number, keys: readonly KeyEstimate[]): number {
  const combinations = keys.reduce((product, { values }) => product * values, 1);
  return (
    (left * right) / Math.max(1, Math.min(combinations, Math.max(...keys.map(({ tableRows }) => tableRows))))
  );
}

export class Estimates {
  /** The rows of the tables that were judged by their files. The manifest keeps them, so that the build repeats. */
  readonly measured = new Map<string, number>();
  private readonly known = new WeakMap<PlanNode, number>();

  constructor(
    private readonly declaredRows: (table: CatalogTable) => number | undefined,
    private readonly measure: (table: CatalogTable) => number | undefined,
  ) {}

  rowsOf(node: PlanNode): number {
    if (!this.known.has(node))
      this.known.set(node, Math.min(Math.ceil(this.guess(node)), Number.MAX_SAFE_INTEGER));
    return this.known.get(node)!;
  }

  /** The rows, before any filter, of each table or aggregate that a column comes from or has been joined to. */
  rowsBehind(node: PlanNode, column: number): number[] {
    const [first] = node.inputs;
    if (node.type === "stream-exec-exchange_1") return this.rowsBehind(first!, column);
    if (node.type === "stream-exec-calc_1") {
      const [read] = inputsOf([node.projection[column]!]);
      return read === undefined ? [1] : this.rowsBehind(first!, read);
    }
    if (!("joinSpec" in node)) return [this.rowsOf(node)];
    const { leftKeys, rightKeys } = node.joinSpec;
    const leftWidth = columnsOf(first!).length;
    const [left, right] =
      column < leftWidth
        ? [column, rightKeys[leftKeys.indexOf(column)]]
        : [leftKeys[rightKeys.indexOf(column - leftWidth)], column - leftWidth];
    const sizes = [left, right].flatMap((index, side) =>
      index === undefined ? [] : this.rowsBehind(node.inputs[side]!, index),
    );
    return [...new Set(sizes)];
  }

  private rowsIn(table: CatalogTable): number {
    const name = tableName(table);
    const declared = this.declaredRows(table);
    const measured = declared === undefined ? (this.measured.get(name) ?? this.measure(table)) : undefined;
    if (measured !== undefined) this.measured.set(name, measured);
    return declared ?? measured ?? UNKNOWN_ROWS;
  }

  private guess(node: PlanNode): number {
    if (isScan(node)) return this.rowsIn(node.scanTableSource.table);
    if ("tuples" in node) return node.tuples.length;
    const inputs = node.inputs.map((input) => this.rowsOf(input));
    if (node.type === "stream-exec-union_1") return inputs.reduce((a, b) => a + b);
    if ("grouping" in node) return node.grouping.length === 0 ? 1 : inputs[0]! * SHARE_THAT_IS_DISTINCT;
    if ("limitEnd" in node) return Math.min(inputs[0]!, node.limitEnd);
    if ("joinSpec" in node) return this.guessJoin(node.joinSpec, node.inputs);
    if (node.type === "stream-exec-calc_1" && !node.dropsHeader)
      return inputs[0]! * selectivity(node.condition);
    return Math.max(...inputs);
  }

  private guessJoin(spec: JoinSpec, inputs: readonly PlanNode[]): number {
    const [left, right] = inputs.map((input) => this.rowsOf(input)) as [number, number];
    const keys = spec.leftKeys.map((key, position) => {
      const sides = [
        this.rowsBehind(inputs[0]!, key),
        this.rowsBehind(inputs[1]!, spec.rightKeys[position]!),
      ];
      return keyEstimate(sides, sides.flat());
    });
    const matches = joinedRows(left, right, keys) * selectivity(spec.nonEquiCondition);
    if (isFiltering(spec.joinType))
      return Math.min(left * SHARE_THAT_PASSES, spec.joinType === "SEMI" ? matches : left);
    return Math.max(matches, isOuter(spec.joinType, 0) ? left : 0, isOuter(spec.joinType, 1) ? right : 0);
  }
}
