// Fits a plan to Flink 1.20: spells what it can in older functions, and refuses the rest by name.

import { type Diagnostic, Refusal, refuse } from "../../../plan/diagnostics.js";
import { type Call, type Expression, literal, rewrite } from "../../../plan/expressions.js";
import { call, typedCall } from "../../../plan/functions/index.js";
import { inputColumns, type Plan, transformPlan } from "../../../plan/graph.js";
import { builtInsOf } from "../../../plan/node-expressions.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { INT, isText, isTimeAttribute } from "../../../plan/types.js";
import { symbol } from "../../expressions/calls.js";
import type { OptimizerContext } from "../context.js";

const NEWER_FUNCTIONS =
  /^(BTRIM|ELT|(STARTS|ENDS)WITH|JSON_(UN)?QUOTE|(APPROX_)?PERCENTILE|PRINTF|REGEXP_(COUNT|EXTRACT_ALL|INSTR|SUBSTR)|TRANSLATE3?|UNHEX|URL_(DE|EN)CODE|UNNEST_ROWS_WITH_ORDINALITY)$/;

const TRIMMED_ENDS: Readonly<Record<string, string>> = { LTRIM: "LEADING", RTRIM: "TRAILING", BTRIM: "BOTH" };
const HINT = "Do without it, or build for Flink 2.2.";

function inOlderWords(part: Expression): Expression | undefined {
  if (part.kind !== "CALL" || !part.operands.every(({ type }) => isText(type))) return undefined;
  const [text, other] = part.operands.map((operand) => rewrite(operand, inOlderWords));
  if (!other) return undefined;
  if (part.name === "STARTSWITH")
    return typedCall("=", part.type, call("POSITION", other, text!), literal("1", INT));
  if (part.name === "ENDSWITH")
    return typedCall("=", part.type, call("RIGHT", text!, call("CHAR_LENGTH", other)), other);
  return part.name in TRIMMED_ENDS
    ? typedCall("TRIM", part.type, symbol("TRIM", TRIMMED_ENDS[part.name]!), other, text!)
    : undefined;
}

function respelt(node: PlanNode): PlanNode {
  const older = (value: Expression): Expression => rewrite(value, inOlderWords);
  const each = (values: ReadonlyMap<string, Expression>): Map<string, Expression> =>
    new Map([...values].map(([name, value]) => [name, older(value)]));
  if (node.type === "stream-exec-calc_1")
    return {
      ...node,
      projection: node.projection.map(older),
      condition: node.condition && older(node.condition),
    };
  if ("joinSpec" in node && node.joinSpec.nonEquiCondition)
    return {
      ...node,
      joinSpec: { ...node.joinSpec, nonEquiCondition: older(node.joinSpec.nonEquiCondition) },
    };
  if (!("matchSpec" in node)) return node;
  const { patternDefinitions, measures } = node.matchSpec;
  return {
    ...node,
    matchSpec: { ...node.matchSpec, patternDefinitions: each(patternDefinitions), measures: each(measures) },
  };
}

function isNewer({ name, operands }: Pick<Call, "name" | "operands">): boolean {
  if (name === "TO_TIMESTAMP_LTZ") return isText(operands[0]!.type);
  return NEWER_FUNCTIONS.test(name) || (name in TRIMMED_ENDS && operands.length > 1);
}

function newerFunctionsIn(node: PlanNode): string[] {
  const names = builtInsOf(node)
    .filter(isNewer)
    .map(({ name }) => name);
  if (
    "overSpec" in node &&
    node.overSpec.groups.some(({ orderBy }) => !isTimeAttribute(inputColumns(node)[orderBy[0]!.index]!.type))
  )
    names.push("over in an order that is no time");
  return [...new Set(names)];
}

export function forLongTermFlink(plan: Plan, { isBatch }: OptimizerContext): Plan {
  if (plan.flinkVersion !== "1.20") return plan;
  if (isBatch) refuse("flink-version", "Flink 1.20 has no compiled plans in batch mode.", { hint: HINT });
  const older = transformPlan(plan, respelt);
  const obstacles = older.nodes.flatMap((node) =>
    newerFunctionsIn(node).map(
      (name): Diagnostic => ({
        severity: "error",
        code: "flink-version",
        message: `Flink 1.20 has no ${name}.`,
        location: node.origin?.[0],
        hint: HINT,
      }),
    ),
  );
  if (obstacles.length > 0) throw new Refusal(obstacles);
  return older;
}
