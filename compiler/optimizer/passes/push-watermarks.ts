// A Kafka source keeps a watermark for each partition, so that one that is ahead cannot make the rows of another late.

import { traitsOf } from "../../../plan/connectors/index.js";
import { type Expression, inputRef, replaceInputs, visit } from "../../../plan/expressions.js";
import { isRandom, typedCall } from "../../../plan/functions/index.js";
import { columnsOf, type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode, ScanNode, WatermarkNode } from "../../../plan/nodes/index.js";
import type { PushedWatermark } from "../../../plan/nodes/table-nodes.js";
import { nodeOptions } from "../../../plan/options/registry.js";
import { draftNode } from "../../relations/relation.js";
import type { OptimizerContext } from "../context.js";

function eventTime(node: WatermarkNode): Expression {
  const { type } = columnsOf(node)[node.rowtimeFieldIndex]!;
  return typedCall("REINTERPRET", type, inputRef(columnsOf(node.inputs[0]!), node.rowtimeFieldIndex));
}

/** The scan with the assigner's work in it, if it can do that. */
function pushedInto(
  node: WatermarkNode,
  { options }: OptimizerContext,
): [original: PlanNode, pushed: ScanNode] | undefined {
  let [watermarkExpr, rowtimeExpr, input] = [node.watermarkExpr, eventTime(node), node.inputs[0]!];
  let zone: ReadonlyMap<string, string> = new Map();
  while (input.type === "stream-exec-calc_1" && !input.condition) {
    const { projection, configuration } = input;
    const inlined = (value: Expression): Expression =>
      replaceInputs(value, ({ index }) => projection[index]!);
    [watermarkExpr, rowtimeExpr, input] = [inlined(watermarkExpr), inlined(rowtimeExpr), input.inputs[0]!];
    zone = new Map([...zone, ...configuration]);
  }
  if (
    input.type !== "stream-exec-table-source-scan_1" ||
    !traitsOf(input.scanTableSource.table).source?.takesWatermark ||
    !isRepeatable(watermarkExpr)
  )
    return undefined;
  const ability: PushedWatermark = {
    type: "WatermarkPushDown",
    watermarkExpr,
    rowtimeExpr,
    idleTimeoutMillis: nodeOptions(options, node.configuration).get("table.exec.source.idle-timeout") || -1,
    producedType: { ...input.outputType, nullable: false },
    watermarkParams: undefined,
  };
  const { table, abilities } = input.scanTableSource;
  const configuration = new Map([
    ...zone,
    ...input.configuration,
    ...[...node.configuration].filter(([key]) => key.startsWith("millrace.")),
  ]);
  return [input, { ...input, configuration, scanTableSource: { table, abilities: [...abilities, ability] } }];
}

/** The time is computed twice, in the source and after it. */
function isRepeatable(value: Expression): boolean {
  let callsUser = false;
  visit(value, (part) => {
    callsUser ||= part.kind === "CALL" && (part.user ?? part.lambda) !== undefined;
  });
  return !callsUser && !isRandom(value);
}

export function pushWatermarks(plan: Plan, context: OptimizerContext): Plan {
  if (context.isTest) return plan;
  const assigners = plan.nodes.filter((node) => node.type === "stream-exec-watermark-assigner_1");
  const pushes = new Map(assigners.map((node) => [node as PlanNode, pushedInto(node, context)]));
  const scans = new Map([...pushes.values()].filter((push) => push !== undefined));
  return transformPlan(plan, (node, original) => {
    if (node.type !== "stream-exec-watermark-assigner_1" || !pushes.get(original))
      return scans.get(original) ?? node;
    const columns = columnsOf(node.inputs[0]!);
    const projection = columns.map((_, index) =>
      index === node.rowtimeFieldIndex ? eventTime(node) : inputRef(columns, index),
    );
    return draftNode(
      "stream-exec-calc_1",
      node.inputs,
      columnsOf(node),
      { projection, condition: undefined },
      node.origin?.[0],
    );
  });
}
