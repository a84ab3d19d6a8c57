// Guesses how many rows a node gives, from the tables' statistics.
import type { PlanNode } from "../plan/nodes/index.js";
import type { Catalog } from "./relations/catalog.js";

/** What Flink assumes of a table that it knows nothing about. */
const UNKNOWN_ROWS = 100_000_000;
const SHARE_THAT_PASSES = 0.5;
const SHARE_THAT_IS_DISTINCT = 0.1;

export class Estimates {
  private readonly known = new Map<PlanNode, number>();

  constructor(private readonly catalog: Catalog) {}

  rowsOf(node: PlanNode): number {
    if (!this.known.has(node))
      this.known.set(node, Math.min(Math.ceil(this.guess(node)), Number.MAX_SAFE_INTEGER));
    return this.known.get(node)!;
  }

  private guess(node: PlanNode): number {
    if ("scanTableSource" in node) return this.catalog.rowsIn(node.scanTableSource.table) ?? UNKNOWN_ROWS;
    if ("tuples" in node) return node.tuples.length;
    const inputs = node.inputs.map((input) => this.rowsOf(input));
    if (node.type === "stream-exec-union_1") return inputs.reduce((a, b) => a + b);
    if ("grouping" in node) return node.grouping.length === 0 ? 1 : inputs[0]! * SHARE_THAT_IS_DISTINCT;
    if ("limitEnd" in node) return Math.min(inputs[0]!, node.limitEnd);
    if (node.type === "stream-exec-calc_1" && node.condition) return inputs[0]! * SHARE_THAT_PASSES;
    // Most joins look one row up for each of the larger side's.
    return Math.max(...inputs);
  }
}
