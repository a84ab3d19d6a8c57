// Which of a node's columns have a part in any result.
import { inputsOf } from "../expressions.js";
import { columnsOf, consumersOf, type Plan } from "../graph.js";
import type { PlanNode } from "../nodes/index.js";
import { operationOf } from "../operation-text.js";

const PASSES_COLUMNS_ON = /^stream-exec-(exchange|drop-update-before|deduplicate|rank|over-aggregate)_/;

/** The input columns that its operation names. That of an OVER may name constants too, which come after them. */
function operandsOf(node: PlanNode): number[] {
  const named: number[] = [];
  const keys = operationOf(node, (index) => String(named.push(index)))?.keys ?? [];
  return [...keys, ...named].filter((index) => index < columnsOf(node.inputs[0]!).length);
}

/** For each node of a normalised plan, the columns of its first input that it, or any later node, reads. */
export function readColumns({ nodes }: Plan): Map<PlanNode, ReadonlySet<number>> {
  const consumers = consumersOf(nodes);
  const read = new Map<PlanNode, Set<number>>();
  for (const node of nodes.toReversed().filter(({ inputs }) => inputs.length > 0)) {
    const wanted = consumers
      .get(node)!
      .flatMap((next) => [...(next.inputs.length > 1 ? columnsOf(node).keys() : read.get(next)!)]);
    const own = new Set<number>(
      PASSES_COLUMNS_ON.test(node.type)
        ? wanted.filter((index) => index < columnsOf(node.inputs[0]!).length)
        : [],
    );
    if (node.type === "stream-exec-calc_1")
      for (const index of inputsOf([
        ...wanted.map((place) => node.projection[place]!),
        ...[node.condition ?? []].flat(),
      ]))
        own.add(index);
    else if (PASSES_COLUMNS_ON.test(node.type)) for (const index of operandsOf(node)) own.add(index);
    else for (const index of columnsOf(node.inputs[0]!).keys()) own.add(index);
    read.set(node, own);
  }
  return read;
}
