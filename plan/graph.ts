import type { NodeOf, PlanNode } from "./nodes/index.js";
import { type Placeholder, placeholdersIn } from "./options/placeholders.js";
import type { CatalogTable } from "./tables.js";
import type { Field } from "./types.js";

export interface Plan {
  readonly flinkVersion: string;
  /** Each node comes after its inputs. */
  readonly nodes: readonly PlanNode[];
}

export function columnsOf(node: PlanNode): readonly Field[] {
  return node.outputType.fields;
}

export function inputColumns(node: PlanNode, input = 0): readonly Field[] {
  return columnsOf(node.inputs[input]!);
}

/** The roots and all that feeds them, each node after its inputs. */
export function inOrder<Node extends { readonly inputs: readonly Node[] }>(roots: readonly Node[]): Node[] {
  const ordered = new Set<Node>();
  const add = (node: Node): void => {
    if (ordered.has(node)) return;
    node.inputs.forEach(add);
    ordered.add(node);
  };
  roots.forEach(add);
  return [...ordered];
}

/** For each node, those that read it. A node that reads it twice is listed twice. */
export function consumersOf<Node extends { readonly inputs: readonly Node[] }>(
  nodes: readonly Node[],
): Map<Node, Node[]> {
  const consumers = new Map(nodes.map((node): [Node, Node[]] => [node, []]));
  for (const node of nodes) {
    for (const input of node.inputs) consumers.get(input)!.push(node);
  }
  return consumers;
}

/** The nodes whose rows reach one that is wanted, however far on. */
export function feeding({ nodes }: Plan, isWanted: (node: PlanNode) => boolean): Set<PlanNode> {
  return new Set(inOrder(nodes.filter(isWanted).flatMap(({ inputs }) => inputs)));
}

export function isScan(node: PlanNode): node is NodeOf<`${"stream" | "batch"}-exec-table-source-scan_1`> {
  return node.type === "stream-exec-table-source-scan_1" || node.type === "batch-exec-table-source-scan_1";
}

export function isSink(node: PlanNode): node is NodeOf<`${"stream" | "batch"}-exec-sink_1`> {
  return node.type === "stream-exec-sink_1" || node.type === "batch-exec-sink_1";
}

export function isBatchNode(node: PlanNode): boolean {
  return node.type.startsWith("batch-");
}

/** Takes a plan as it was read: `normalize` turns some batch nodes into streaming ones. */
export function isBatch(plan: Plan): boolean {
  return plan.nodes.some(isBatchNode);
}

/** Rebuilds a plan from its sources down. `transform` gets each node with its inputs already replaced. */
export function transformPlan(plan: Plan, transform: (node: PlanNode, original: PlanNode) => PlanNode): Plan {
  const replaced = new Map<PlanNode, PlanNode>();
  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => replaced.get(input)!);
    replaced.set(node, transform({ ...node, inputs }, node));
  }
  return { ...plan, nodes: inOrder(plan.nodes.filter(isSink).map((node) => replaced.get(node)!)) };
}

/** The tables that a plan reads and writes. */
export function tablesOf({ nodes }: Plan): CatalogTable[] {
  return nodes.flatMap((node) => {
    if ("scanTableSource" in node) return node.scanTableSource.table;
    if ("temporalTable" in node) return node.temporalTable.lookupTableSource.table;
    return "dynamicTableSink" in node ? node.dynamicTableSink.table : [];
  });
}

export function mapTables(plan: Plan, change: (table: CatalogTable) => CatalogTable): Plan {
  return transformPlan(plan, (node) => {
    if ("scanTableSource" in node)
      return {
        ...node,
        scanTableSource: { ...node.scanTableSource, table: change(node.scanTableSource.table) },
      };
    if ("temporalTable" in node) {
      const source = node.temporalTable.lookupTableSource;
      const lookupTableSource = { ...source, table: change(source.table) };
      return { ...node, temporalTable: { ...node.temporalTable, lookupTableSource } };
    }
    if (!("dynamicTableSink" in node)) return node;
    return {
      ...node,
      dynamicTableSink: { ...node.dynamicTableSink, table: change(node.dynamicTableSink.table) },
    };
  });
}

/** The variables of one kind that a plan's tables need. */
export function variablesOf(plan: Plan, kind: Placeholder["kind"]): string[] {
  const placeholders = tablesOf(plan).flatMap(({ options }) => [...options.values()].flatMap(placeholdersIn));
  return [...new Set(placeholders.filter((found) => found.kind === kind).map(({ name }) => name))].sort();
}
