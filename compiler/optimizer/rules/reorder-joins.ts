// Rebuilds each tree of batch inner joins, by always joining next the two parts that give the fewest rows.
import { type Expression, inputsOf } from "../../../plan/expressions.js";
import { columnsOf, consumersOf, inOrder, isSink } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { draftNode } from "../../relations/relation.js";
import { type Estimates, joinedRows, keyEstimate, selectivity } from "../estimates.js";
import { joinOrigins } from "../origins.js";
import { isReorderable, JoinGraph, type JoinNode } from "./join-graph.js";
import { conjunction, movedTo } from "./predicates.js";
import type { PlanRule } from "./rule.js";

/** Some of the leaves, joined. */
interface Part {
  readonly node: PlanNode;
  /** For each of the node's columns, its number in the graph. */
  readonly columns: readonly number[];
  readonly rows: number;
  /** For each class of equal columns, those that are here and not yet known to be equal. */
  readonly members: readonly (readonly number[])[];
}

class JoinOrder {
  /** For each column, the rows of the tables that it comes from. */
  private readonly tableRows: readonly (readonly number[])[];
  private waiting: readonly Expression[];

  constructor(
    private readonly graph: JoinGraph,
    private readonly estimates: Estimates,
  ) {
    this.tableRows = graph.leaves.flatMap(({ node, columns }) =>
      columns.map((_, index) => estimates.rowsBehind(node, index)),
    );
    this.waiting = graph.conditions;
  }

  /** `rebuilt` gives a leaf with its own joins reordered. */
  best(rebuilt: (leaf: PlanNode) => PlanNode): Part {
    let parts = this.graph.leaves.map(
      ({ node, columns }): Part => ({
        node: rebuilt(node),
        columns,
        rows: this.estimates.rowsOf(node),
        members: this.graph.classes.map((members) => columns.filter((column) => members.has(column))),
      }),
    );
    while (parts.length > 1) {
      const pairs = parts.flatMap((left, index) =>
        parts.slice(index + 1).map((right) => this.costed(left, right)),
      );
      // A cross join comes last, however small it is.
      const { left, right, rows } = pairs.reduce((best, pair) =>
        (Number(pair.isCross) - Number(best.isCross) || pair.rows - best.rows || pair.read - best.read) < 0
          ? pair
          : best,
      );
      parts = [...parts.filter((part) => part !== left && part !== right), this.joined(left, right, rows)];
    }
    return parts[0]!;
  }

  private testsFor(left: Part, right: Part): Expression[] {
    const present = new Set([...left.columns, ...right.columns]);
    return this.waiting.filter((test) => [...inputsOf([test])].every((column) => present.has(column)));
  }

  private costed(
    left: Part,
    right: Part,
  ): { left: Part; right: Part; rows: number; read: number; isCross: boolean } {
    const keys = this.graph.classes.flatMap((members, index) => {
      if ([left, right].some((part) => part.members[index]!.length === 0)) return [];
      const sizesIn = (columns: readonly number[]): number[] =>
        columns.filter((column) => members.has(column)).flatMap((column) => this.tableRows[column]!);
      return keyEstimate([sizesIn(left.columns), sizesIn(right.columns)], sizesIn([...members]));
    });
    const rows =
      joinedRows(left.rows, right.rows, keys) * selectivity(conjunction(this.testsFor(left, right)));
    return { left, right, rows, read: left.rows + right.rows, isCross: keys.length === 0 };
  }

  private joined(left: Part, right: Part, rows: number): Part {
    const keys = left.members.flatMap((mine, index) => {
      const theirs = right.members[index]!;
      if (mine.length === 0 || theirs.length === 0) return [];
      return [
        ...mine.map((column) => [column, theirs[0]!]),
        ...theirs.slice(1).map((column) => [mine[0]!, column]),
      ];
    });
    const columns = [...left.columns, ...right.columns];
    const fields = columns.map((column) => ({
      ...this.graph.columns[column]!,
      name: `${this.graph.columns[column]!.name}$${column}`,
    }));
    const tests = this.testsFor(left, right);
    this.waiting = this.waiting.filter((test) => !tests.includes(test));
    const joinSpec = {
      joinType: "INNER",
      leftKeys: keys.map(([column]) => left.columns.indexOf(column!)),
      rightKeys: keys.map(([, column]) => right.columns.indexOf(column!)),
      filterNulls: keys.map(() => true),
      nonEquiCondition: conjunction(
        tests.map((test) => movedTo(fields, test, (column) => columns.indexOf(column))),
      ),
    } as const;
    const own = { joinSpec, leftUpsertKeys: undefined, rightUpsertKeys: undefined, state: [] };
    const join = draftNode("stream-exec-join_1", [left.node, right.node], fields, own, undefined);
    const node = { ...join, origin: joinOrigins(...this.graph.joins) };
    const members = left.members.map((mine, index) => {
      const theirs = right.members[index]!;
      return mine.length > 0 && theirs.length > 0 ? [mine[0]!] : [...mine, ...theirs];
    });
    return { node, columns, rows, members };
  }
}

function asWritten(root: JoinNode, graph: JoinGraph, { node, columns }: Part): PlanNode {
  const projection = graph.output.map((value) =>
    movedTo(columnsOf(node), value, (column) => columns.indexOf(column)),
  );
  return draftNode(
    "stream-exec-calc_1",
    [node],
    columnsOf(root),
    { projection, condition: undefined },
    undefined,
  );
}

export const reorderJoins: PlanRule = {
  name: "reorder-joins",
  option: "table.optimizer.join-reorder-enabled",
  off: "false",
  apply(plan, { estimates }) {
    const consumers = consumersOf(plan.nodes);
    const done = new Map<PlanNode, PlanNode>();
    const rebuilt = (node: PlanNode): PlanNode => {
      if (!done.has(node)) done.set(node, reordered(node) ?? { ...node, inputs: node.inputs.map(rebuilt) });
      return done.get(node)!;
    };
    const reordered = (root: PlanNode): PlanNode | undefined => {
      if (!isReorderable(root)) return undefined;
      const graph = new JoinGraph(root, (node) => consumers.get(node)!.length > 1);
      return graph.leaves.length > 2
        ? asWritten(root, graph, new JoinOrder(graph, estimates).best(rebuilt))
        : undefined;
    };
    return { ...plan, nodes: inOrder(plan.nodes.filter(isSink).map(rebuilt)) };
  },
};
