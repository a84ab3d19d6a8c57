// Some steps take several nodes only for Flink's sake. Running a plan, and judging its state, start by joining them.
import { damaged } from "./codec.js";
import { fuseHeader } from "./csv-header.js";
import { concerning } from "./diagnostics.js";
import { consumersOf, type Plan, transformPlan } from "./graph.js";
import type { NodeOf, NodeType, PlanNode } from "./nodes/index.js";
import { checkNode } from "./plan-json.js";

/** A joined node keeps the id and options of the one that holds the state. */
export function normalize(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const joined = transformPlan(plan, (node, original) =>
    concerning(`node ${node.id} (${node.type})`, () =>
      join(node, consumers.get(original.inputs[0]!)?.length === 1),
    ),
  );
  const stray = joined.nodes.find(({ type }) => type.startsWith("stream-exec-local-"));
  return stray ? damaged(`node ${stray.id} (${stray.type}) feeds no global aggregate.`) : joined;
}

function join(node: PlanNode, isOnlyConsumer: boolean): PlanNode {
  switch (node.type) {
    case "stream-exec-calc_1": {
      const [input] = node.inputs;
      const isOverScan = isOnlyConsumer && input?.type === "stream-exec-table-source-scan_1";
      return (isOverScan && fuseHeader(input, node)) || node;
    }
    case "stream-exec-global-group-aggregate_1": {
      const { inputs, grouping } = localPhase(node, "stream-exec-local-group-aggregate_1");
      const configuration = new Map([...node.configuration, ["table.exec.mini-batch.enabled", "true"]]);
      return checked({ ...node, type: "stream-exec-group-aggregate_1", inputs, grouping, configuration });
    }
    case "stream-exec-global-window-aggregate_1": {
      const { inputs, grouping, windowing } = localPhase(node, "stream-exec-local-window-aggregate_1");
      return checked({ ...node, type: "stream-exec-window-aggregate_1", inputs, grouping, windowing });
    }
    default:
      return node;
  }
}

function localPhase<Type extends NodeType>(global: PlanNode, type: Type): NodeOf<Type> {
  let input = global.inputs[0]!;
  while (input.type === "stream-exec-exchange_1") input = input.inputs[0]!;
  return input.type === type
    ? (input as NodeOf<Type>)
    : damaged(`its input is a ${input.type}, not a ${type}.`);
}

function checked(node: PlanNode): PlanNode {
  checkNode(node);
  return node;
}
