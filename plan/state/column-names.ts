import { columnsOf } from "../graph.js";
import type { PlanNode } from "../nodes/index.js";
import type { Lineage } from "./lineage.js";

/** For the text of each meaning around a node, what the job calls it. An aggregate's results go by their later names. */
export function columnNames(
  node: PlanNode,
  lineages: ReadonlyMap<PlanNode, Lineage>,
  consumers: ReadonlyMap<PlanNode, readonly PlanNode[]>,
): Map<string, string> {
  const onward = (own: PlanNode | undefined): PlanNode[] =>
    own ? [own, ...onward(consumers.get(own)![0])] : [];
  const naming = [...node.inputs, ...("aggCalls" in node ? onward(node) : [])];
  const entries = naming.flatMap((own) => {
    const fields = own.type === "stream-exec-sink_1" ? own.dynamicTableSink.table.columns : columnsOf(own);
    return lineages.get(own)!.columns.map(({ text }, index) => [text, fields[index]?.name ?? "$"] as const);
  });
  return new Map(entries.filter(([, name]) => !name.includes("$")));
}
