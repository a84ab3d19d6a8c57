// Computes what is constant once steps are merged, such as a test of a column that an earlier step set to a constant.

import {
  type Call,
  conjunctsOf,
  type Expression,
  type Literal,
  literal,
  operandsOf,
} from "../../../plan/expressions.js";
import { feeding, transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { typeName } from "../../../plan/type-text.js";
import { INTEGER_BITS, isInteger } from "../../../plan/types.js";
import { FALSE, TRUE } from "../../expressions/conditions.js";
import { isMovable } from "./predicates.js";
import type { PlanRule } from "./rule.js";

const ARITHMETIC: Readonly<Record<string, (a: bigint, b: bigint) => bigint>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
};

const COMPARISONS: Readonly<Record<string, (a: bigint, b: bigint) => boolean>> = {
  "=": (a, b) => a === b,
  "<>": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

function truth(value: boolean): Expression {
  return value ? TRUE : FALSE;
}

function ofIntegers({ name, type }: Call, [a, b]: readonly bigint[]): Expression | undefined {
  if (b !== undefined && Object.hasOwn(COMPARISONS, name)) return truth(COMPARISONS[name]!(a!, b));
  const computes = b !== undefined && Object.hasOwn(ARITHMETIC, name);
  if (!isInteger(type) || !(computes || name === "CAST")) return undefined;
  const result = computes ? ARITHMETIC[name]!(a!, b) : a!;
  // An overflow is left for the row that meets it.
  return BigInt.asIntN(INTEGER_BITS[type.kind], result) === result
    ? literal(String(result), type)
    : undefined;
}

function ofLiterals(part: Call, operands: readonly Literal[]): Expression | undefined {
  const [first, second] = operands.map(({ value }) => value);
  if (part.name === "IS NULL" || part.name === "IS NOT NULL")
    return truth((first === null) === (part.name === "IS NULL"));
  if (part.name === "IS TRUE" || part.name === "IS NOT TRUE")
    return truth((first === true) === (part.name === "IS TRUE"));
  if (operands.length === 0 || operands.some(({ value }) => value === null)) return undefined;
  if (part.name === "NOT") return truth(!first);
  if (operands.every(({ type }) => isInteger(type)))
    return ofIntegers(
      part,
      operands.map(({ value }) => BigInt(value!)),
    );
  if (!operands.every(({ type }) => type.kind === "VARCHAR" || type.kind === "BOOLEAN")) return undefined;
  if (part.name === "=" || part.name === "<>") return truth((first === second) === (part.name === "="));
  return part.name === "||" || part.name === "CONCAT"
    ? literal(operands.map(({ value }) => value).join(""), part.type)
    : undefined;
}

function isLiteral(value: Expression, expected: boolean): boolean {
  return value.kind === "LITERAL" && value.value === expected;
}

function connective(part: Call): Expression {
  const decisive = part.name === "OR";
  const operands = part.operands.filter((operand) => !isLiteral(operand, !decisive));
  const end = operands.findIndex((operand) => isLiteral(operand, decisive));
  // What comes before the deciding operand is still evaluated, and may fail.
  if (end >= 0 && operands.slice(0, end).every(isMovable)) return truth(decisive);
  return operands.length > 1 ? { ...part, operands } : (operands[0] ?? truth(!decisive));
}

function choice(part: Call): Expression {
  const [test, result, ...rest] = part.operands as [Expression, Expression, ...Expression[]];
  if (test.kind !== "LITERAL") return part;
  const chosen =
    test.value === true ? result : rest.length === 1 ? rest[0]! : choice({ ...part, operands: rest });
  return typeName(chosen.type) === typeName(part.type) ? chosen : part;
}

function folded(value: Expression): Expression {
  if (value.kind !== "CALL") return value;
  const part = { ...value, operands: value.operands.map(folded) };
  if (part.name === "AND" || part.name === "OR") return connective(part);
  if (part.name === "CASE") return choice(part);
  const isConstant = operandsOf(part).every(({ kind }) => kind === "LITERAL");
  return (isConstant && ofLiterals(part, part.operands as Literal[])) || part;
}

/** State is known by the expressions that made its columns. */
function keepsRows(node: PlanNode): boolean {
  return node.type === "stream-exec-sink_1"
    ? node.requireUpsertMaterialize
    : !/-(calc|union)_/.test(node.type);
}

export const foldConstants: PlanRule = {
  name: "fold-constants",
  option: "millrace.optimizer.constant-folding-enabled",
  off: "false",
  apply(plan, { isBatch }) {
    const untouchable = isBatch ? new Set() : feeding(plan, keepsRows);
    return transformPlan(plan, (node, original) => {
      if (node.type !== "stream-exec-calc_1" || node.dropsHeader) return node;
      const condition = node.condition && folded(node.condition);
      return {
        ...node,
        condition: conjunctsOf(condition).length > 0 ? condition : undefined,
        projection: untouchable.has(original) ? node.projection : node.projection.map(folded),
      };
    });
  },
};
