// A tree of inner joins, taken apart into the tables that it joins and what it asks of them.
import { conjunctsOf, type Expression, inputRef, replaceInputs } from "../../../plan/expressions.js";
import { columnsOf } from "../../../plan/graph.js";
import type { NodeOf, PlanNode } from "../../../plan/nodes/index.js";
import { givenName } from "../../../plan/state-names.js";
import type { Field } from "../../../plan/types.js";
import { isWithinLimits } from "../../expressions/conditions.js";
import { isMovable } from "./predicates.js";

export type JoinNode = NodeOf<"stream-exec-join_1">;

export function isReorderable(node: PlanNode): node is JoinNode {
  if (node.type !== "stream-exec-join_1") return false;
  const { joinType, filterNulls, nonEquiCondition } = node.joinSpec;
  const isNamed = givenName(node) !== undefined;
  return (
    joinType === "INNER" &&
    !isNamed &&
    filterNulls.every(Boolean) &&
    conjunctsOf(nonEquiCondition).every(isMovable)
  );
}

/** Its expressions are over `columns`: those of all the leaves, one after another. */
export class JoinGraph {
  readonly leaves: { readonly node: PlanNode; readonly columns: readonly number[] }[] = [];
  readonly columns: Field[] = [];
  /** Sets of columns that must all be equal. */
  readonly classes: Set<number>[] = [];
  readonly conditions: Expression[] = [];
  readonly joins: JoinNode[] = [];
  /** What the tree gives. */
  readonly output: readonly Expression[];

  constructor(
    root: JoinNode,
    private readonly isShared: (node: PlanNode) => boolean,
  ) {
    this.output = this.addJoin(root);
  }

  private addJoin(join: JoinNode): Expression[] {
    const { leftKeys, rightKeys, nonEquiCondition } = join.joinSpec;
    const [left, right] = [this.add(join.inputs[0]!, leftKeys), this.add(join.inputs[1]!, rightKeys)];
    const columnOf = (value: Expression | undefined): number =>
      (value as Expression & { index: number }).index;
    for (const [position, key] of leftKeys.entries())
      this.equate(columnOf(left[key]), columnOf(right[rightKeys[position]!]));
    this.require(nonEquiCondition, [...left, ...right]);
    this.joins.push(join);
    return [...left, ...right];
  }

  private add(node: PlanNode, keys: readonly number[]): Expression[] {
    if (!this.opens(node, keys)) return this.addLeaf(node);
    if (node.type !== "stream-exec-calc_1") return this.addJoin(node as JoinNode);
    const below = this.addJoin(node.inputs[0] as JoinNode);
    this.require(node.condition, below);
    return node.projection.map((value) => replaceInputs(value, ({ index }) => below[index]!));
  }

  /** Whether a node is one more join of the tree, perhaps under a step that picks and computes columns. */
  private opens(node: PlanNode, keys: readonly number[]): boolean {
    if (this.isShared(node)) return false;
    if (node.type !== "stream-exec-calc_1")
      return isReorderable(node) && keys.every((key) => isPlain(node, key));
    const isSimple = [...node.projection, ...conjunctsOf(node.condition)].every(
      (value) => isMovable(value) && isWithinLimits(value),
    );
    const [input] = node.inputs;
    return (
      isSimple && isReorderable(input!) && !this.isShared(input) && keys.every((key) => isPlain(node, key))
    );
  }

  private addLeaf(node: PlanNode): Expression[] {
    const columns = columnsOf(node).map((field) => this.columns.push(field) - 1);
    this.leaves.push({ node, columns });
    return columns.map((index) => inputRef(this.columns, index));
  }

  private require(condition: Expression | undefined, row: readonly Expression[]): void {
    this.conditions.push(
      ...conjunctsOf(condition).map((test) => replaceInputs(test, ({ index }) => row[index]!)),
    );
  }

  private equate(first: number, second: number): void {
    const touched = this.classes.filter((members) => members.has(first) || members.has(second));
    for (const members of touched) this.classes.splice(this.classes.indexOf(members), 1);
    this.classes.push(new Set([first, second, ...touched.flatMap((members) => [...members])]));
  }
}

/** Whether a column comes as it is from a leaf. A key that is computed between two joins ends the tree there. */
function isPlain(node: PlanNode, column: number): boolean {
  if (node.type === "stream-exec-join_1") {
    const leftWidth = columnsOf(node.inputs[0]!).length;
    return column < leftWidth
      ? isPlain(node.inputs[0]!, column)
      : isPlain(node.inputs[1]!, column - leftWidth);
  }
  if (node.type !== "stream-exec-calc_1" || !isReorderable(node.inputs[0]!)) return true;
  const value = node.projection[column]!;
  return value.kind === "INPUT_REF" && isPlain(node.inputs[0], value.index);
}
