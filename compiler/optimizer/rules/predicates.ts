// What the rules that move conditions need to know of them.
import { expressionKey } from "../../../plan/expression-text.js";
import {
  type Expression,
  inputRef,
  inputsOf,
  isCall,
  operandsOf,
  replaceInputs,
  sizeOf,
} from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { columnsOf } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { typeName } from "../../../plan/type-text.js";
import {
  type DataType,
  type Field,
  isExactNumber,
  isNumber,
  isTemporal,
  isText,
} from "../../../plan/types.js";
import { and, FALSE, or, TRUE } from "../../expressions/conditions.js";
import { draftNode } from "../../relations/relation.js";

const TOTAL_FUNCTIONS = new Set([
  ...["=", "<>", "<", "<=", ">", ">=", "IS DISTINCT FROM", "IS NOT DISTINCT FROM", "SEARCH"],
  ...["AND", "OR", "NOT", "IS NULL", "IS NOT NULL", "IS TRUE", "IS NOT TRUE", "CASE", "COALESCE"],
  ...["+", "-", "*", "ABS", "EXTRACT", "||", "CONCAT", "CHAR_LENGTH", "UPPER", "LOWER", "TRIM"],
  ...["STARTSWITH", "ENDSWITH", "POSITION", "LOCATE", "SUBSTRING", "LEFT", "RIGHT", "REGEXP"],
]);

/** Whether it gives the same value each time and never fails, so that it may meet rows that it otherwise would not. */
export function isMovable(value: Expression): boolean {
  if (!operandsOf(value).every(isMovable)) return false;
  if (value.kind !== "CALL") return true;
  const [first, second] = value.operands;
  if (value.name === "LIKE") return second?.kind === "LITERAL";
  if (value.name !== "CAST") return TOTAL_FUNCTIONS.has(value.name);
  const [from, to] = [first!.type, value.type];
  const isWithinFamily = [isText, isTemporal, isExactNumber].some(
    (test: (type: DataType) => boolean) => test(from) && test(to),
  );
  return isWithinFamily || typeName(from) === typeName(to) || (isNumber(from) && to.kind === "DOUBLE");
}

export function conjunction(parts: readonly Expression[]): Expression | undefined {
  const distinct = [...new Map(parts.map((part) => [expressionKey(part), part])).values()];
  return distinct.length > 1 ? call("AND", ...distinct) : distinct[0];
}

/** The same expression, over other columns. */
export function movedTo(
  fields: readonly Field[],
  value: Expression,
  positionOf: (index: number) => number,
): Expression {
  return replaceInputs(value, ({ index }) => inputRef(fields, positionOf(index)));
}

export function readsOnly(value: Expression, isOwn: (index: number) => boolean): boolean {
  return [...inputsOf([value])].every(isOwn);
}

const MOST_BRANCHES = 16;
const LARGEST_IMPLIED = 200;

/** A movable test of only some columns, which passes wherever `condition` does. */
export function implied(condition: Expression, isOwn: (index: number) => boolean): Expression {
  const known = [new Map<Expression, Expression>(), new Map<Expression, Expression>()] as const;
  const modest = (test: Expression): Expression => (sizeOf(test) <= LARGEST_IMPLIED ? test : TRUE);

  /** What follows from a part being true, or with `holds` false, from its not being so. */
  function from(part: Expression, holds: boolean): Expression {
    const found = known[holds ? 1 : 0];
    if (!found.has(part)) found.set(part, modest(derive(part, holds)));
    return found.get(part)!;
  }

  function derive(part: Expression, holds: boolean): Expression {
    if (part.kind === "LITERAL") return (part.value === true) === holds ? TRUE : FALSE;
    if (readsOnly(part, isOwn) && isMovable(part)) return holds ? part : call("IS NOT TRUE", part);
    if (part.kind !== "CALL" || part.operands.length > MOST_BRANCHES) return TRUE;
    const { name, operands } = part;
    const each = (truth: boolean): Expression[] => operands.map((operand) => from(operand, truth));
    if (name === "AND" || name === "OR")
      return (name === "AND") === holds ? and(...each(holds)) : or(...each(holds));
    if (name === "IS TRUE") return each(holds)[0]!;
    if (name === "IS NOT TRUE" || (name === "NOT" && !part.type.nullable)) return each(!holds)[0]!;
    if (name !== "CASE") return TRUE;
    let otherwise = from(operands.at(-1)!, holds);
    for (let index = operands.length - 3; index >= 0; index -= 2) {
      const [test, result] = [operands[index]!, operands[index + 1]!];
      otherwise = modest(or(and(from(test, true), from(result, holds)), and(from(test, false), otherwise)));
    }
    return otherwise;
  }

  return from(condition, true);
}

export function filtered(
  input: PlanNode,
  conditions: readonly Expression[],
  origin?: PlanNode["origin"],
): PlanNode {
  if (conditions.length === 0) return input;
  const columns = columnsOf(input);
  const fields = {
    projection: columns.map((_, index) => inputRef(columns, index)),
    condition: conjunction(conditions),
  };
  return { ...draftNode("stream-exec-calc_1", [input], columns, fields, undefined), origin };
}

/** The two columns, of one type, that a condition says are equal and not null. */
export function equalColumns(condition: Expression): [number, number] | undefined {
  if (isCall(condition, "IS TRUE")) return equalColumns(condition.operands[0]!);
  const [first, second] = isCall(condition, "=") ? condition.operands : [];
  if (first?.kind !== "INPUT_REF" || second?.kind !== "INPUT_REF") return undefined;
  // As keys, floats are compared by their bits.
  const isExact =
    typeName(first.type) === typeName(second.type) && !/FLOAT|DOUBLE|<|ROW/.test(typeName(first.type));
  return isExact ? [first.index, second.index] : undefined;
}
