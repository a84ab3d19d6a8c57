// Gives each asynchronous call a node of its own, which is how Flink runs them.

import { locatedAt, refuse } from "../../../plan/diagnostics.js";
import { expressionKey } from "../../../plan/expression-text.js";
import {
  type Call,
  type Expression,
  inputRef,
  isCall,
  literal,
  operandsOf,
} from "../../../plan/expressions.js";
import { typedCall } from "../../../plan/functions/index.js";
import { columnsOf, type Plan, transformPlan } from "../../../plan/graph.js";
import { userCallsIn } from "../../../plan/node-expressions.js";
import type { CalcNode, PlanNode } from "../../../plan/nodes/index.js";
import { withNullability } from "../../../plan/types.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import { and, isNull, isTrue, not } from "../../expressions/conditions.js";
import { draftNode } from "../../relations/relation.js";
import type { OptimizerContext } from "../context.js";

/** The tests that a row has passed wherever JavaScript would make the call. */
type Guards = readonly Expression[];

function guardsOf({ name, operands }: Call, position: number): Expression[] {
  const before = operands.slice(0, position);
  if (name === "AND") return before.map(isTrue);
  if (name === "OR") return before.map((test) => not(isTrue(test)));
  if (name === "COALESCE") return before.map(isNull);
  if (name !== "CASE") return [];
  const isResult = (index: number): boolean => index === position - 1;
  return before.flatMap((test, index) =>
    index % 2 === 1 ? [] : isResult(index) ? isTrue(test) : not(isTrue(test)),
  );
}

/** The first asynchronous call to be evaluated. Neither its operands nor its guards have another. */
function firstCall(expression: Expression, guards: Guards): [Call, Guards] | undefined {
  for (const [index, operand] of operandsOf(expression).entries()) {
    const found = firstCall(
      operand,
      expression.kind === "CALL" ? [...guards, ...guardsOf(expression, index)] : guards,
    );
    if (found) return found;
  }
  return expression.kind === "CALL" && expression.user?.kind === "async" ? [expression, guards] : undefined;
}

/** Puts `result` wherever the call is made under the same guards, or more. */
function replaced(expression: Expression, call: Call, needed: Guards, result: Expression): Expression {
  if (needed.length === 0 && expressionKey(expression) === expressionKey(call)) return result;
  if (expression.kind === "FIELD_ACCESS")
    return { ...expression, row: replaced(expression.row, call, needed, result) };
  if (expression.kind !== "CALL") return expression;
  const operands = expression.operands.map((operand, index) => {
    const passed = needed.length > 0 ? guardsOf(expression, index).map(expressionKey) : [];
    return replaced(
      operand,
      call,
      needed.filter((guard) => !passed.includes(expressionKey(guard))),
      result,
    );
  });
  return { ...expression, operands };
}

/** A null in a NOT NULL argument skips the call. */
function guardedOperands({ operands }: Call, guards: Guards, callee: UserFunction): readonly Expression[] {
  if (guards.length === 0) return operands;
  const position = callee.args.findIndex(({ nullable }) => !nullable);
  if (position < 0) {
    refuse(
      "unsupported",
      `${callee.name} is called for some rows only, which takes an argument that is NOT NULL.`,
      {
        hint: "Call it for every row, or filter the rows first.",
      },
    );
  }
  const type = withNullability(operands[position]!.type, true);
  return operands.with(
    position,
    typedCall("CASE", type, and(...guards), operands[position]!, literal(null, type)),
  );
}

function optionsOf({ patience }: UserFunction): Map<string, string> {
  const { timeout, capacity, retries, retryDelay } = patience!;
  const options = {
    "max-concurrent-operations": capacity,
    timeout: timeout && `${timeout} ms`,
    "retry-strategy": retries === undefined ? undefined : retries > 0 ? "FIXED_DELAY" : "NO_RETRY",
    "max-attempts": retries === undefined ? undefined : retries + 1,
    "retry-delay": retryDelay === undefined ? undefined : `${retryDelay} ms`,
  };
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return new Map(given.map(([key, value]) => [`table.exec.async-scalar.${key}`, String(value)]));
}

function split(node: CalcNode): PlanNode {
  const { condition, projection, origin } = node;
  const input = node.inputs[0]!;
  const fields = columnsOf(input);
  const passed = fields.map((_, index) => inputRef(fields, index));
  const inCondition = condition && firstCall(condition, []);
  const [call, guards = []] =
    inCondition ?? projection.map((value) => firstCall(value, [])).find(Boolean) ?? [];
  if (!call) return node;
  const callee = call.user!.declared!;
  const operands = locatedAt(origin?.[0], () => guardedOperands(call, guards, callee));
  const given = [
    ...fields,
    ...operands.map(({ type }, index) => ({ name: `$a${fields.length + index}`, type })),
  ];
  // Rows that the condition drops are not asked about.
  const own = { projection: [...passed, ...operands], condition: inCondition ? undefined : condition };
  const prepared = { ...draftNode("stream-exec-calc_1", [input], given, own, undefined), origin };
  const type = withNullability(call.type, call.type.nullable || guards.length > 0);
  const asked = {
    ...call,
    type,
    operands: operands.map((_, index) => inputRef(given, fields.length + index)),
  };
  const answered = [...fields, { name: `$r${fields.length}`, type }];
  const waiting = draftNode(
    "stream-exec-async-calc_1",
    [prepared],
    answered,
    { projection: [...passed, asked] },
    undefined,
    optionsOf(callee),
  );
  const restate = (value: Expression, needed: Guards): Expression =>
    replaced(value, call, needed, inputRef(answered, fields.length));
  // A row that passed the condition has passed each of its parts.
  const held = (condition && isCall(condition, "AND") ? condition.operands : []).map((part) =>
    expressionKey(isTrue(part)),
  );
  const rest = {
    ...node,
    inputs: [{ ...waiting, origin }],
    condition: inCondition && restate(condition, guards),
    projection: projection.map((value) =>
      restate(
        value,
        guards.filter((guard) => !held.includes(expressionKey(guard))),
      ),
    ),
  };
  return split(rest);
}

export function splitAsync(plan: Plan, { isBatch }: OptimizerContext): Plan {
  return transformPlan(plan, (node) => {
    const waits = userCallsIn(node).find(({ kind }) => kind === "async");
    if (!waits) return node;
    if (node.type === "stream-exec-calc_1" && !isBatch) return split(node);
    const place = isBatch ? "in batch mode" : "in the condition of a join, or in a pattern";
    return refuse("unsupported", `the asynchronous function ${waits.name} is not supported ${place}.`, {
      location: node.origin?.[0],
      hint: isBatch ? "Run the job as a stream." : "Call it in an extend, before or after.",
    });
  });
}
