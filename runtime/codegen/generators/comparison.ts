import { damaged } from "../../../plan/codec.js";
import { refuse } from "../../../plan/diagnostics.js";
import type { Bound, Ranges } from "../../../plan/expressions.js";
import { commonType } from "../../../plan/type-rules.js";
import { typeName } from "../../../plan/type-text.js";
import {
  asDecimal,
  type DataType,
  isBinary,
  isExactNumber,
  isNested,
  isTemporal,
  isText,
  sameRepresentation,
} from "../../../plan/types.js";
import { compareValues } from "../../values/ordering.js";
import { sameValue } from "../../values/value.js";
import type { Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { literalValue } from "../literals.js";
import { atScale } from "./arithmetic.js";
import { convert } from "./casts.js";
import { type Generator, operandsIn } from "./generator.js";

/** Brings two operands to one form, in which JavaScript's operators compare them rightly. */
function align(left: Operand, right: Operand, context: ExpressionContext): [Operand, Operand] {
  const both = (test: (type: DataType) => boolean): boolean => test(left.type) && test(right.type);
  if (both(isExactNumber)) {
    const scale = Math.max(asDecimal(left.type).scale, asDecimal(right.type).scale);
    return [atScale(left, scale, context), atScale(right, scale, context)];
  }
  if (both(isText) || both(isBinary) || sameRepresentation(left.type, right.type)) return [left, right];
  // Flink reads text as the time that it is compared with.
  const time = [left, right].find(({ type }) => isTemporal(type));
  const common =
    commonType(left.type, right.type) ??
    ([left, right].some(({ type }) => isText(type)) ? time?.type : undefined);
  if (!common) {
    refuse("unsupported", `comparing ${typeName(left.type)} with ${typeName(right.type)} is not supported.`);
  }
  return [convert(left, common, context), convert(right, common, context)];
}

function comparison(operator: string): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    const [left, right] = align(operands[0]!, operands[1]!, context);
    if (!isNested(left.type)) {
      return context.strict(call.type, [left, right], `${left.code} ${operator} ${right.code}`);
    }
    if (operator !== "===" && operator !== "!==") {
      return context.strict(
        call.type,
        [left, right],
        `${context.code.call(compareValues, left.code, right.code)} ${operator} 0`,
      );
    }
    const isSame = context.code.call(sameValue, left.code, right.code);
    return context.strict(call.type, [left, right], `${isSame} ${operator} true`);
  };
}

function sameness(expected: boolean): Generator {
  return (call, context) => {
    const [first, second] = operandsIn(call, context);
    const [left, right] =
      first!.type.kind === "NULL" || second!.type.kind === "NULL"
        ? [first!, second!]
        : align(first!, second!, context);
    return context.strict(
      call.type,
      [],
      `${context.code.call(sameValue, left.code, right.code)} === ${expected}`,
    );
  };
}

/** Past this many values, one look-up is faster than comparing them in turn. */
const MAX_COMPARED_POINTS = 8;

function membership(value: Operand, { ranges, type }: Ranges, context: ExpressionContext): string {
  const limit = (bound: Bound): Operand => context.literal(literalValue(bound.value, type), type);
  const compare = (bound: Bound, operator: string): string => {
    const [left, right] = align(value, limit(bound), context);
    return `${left.code} ${operator} ${right.code}`;
  };
  const points = ranges.flatMap(({ lower, upper }) => (lower && lower.value === upper?.value ? [lower] : []));
  if (points.length === ranges.length && points.length > MAX_COMPARED_POINTS) {
    const [aligned] = align(value, limit(points[0]!), context);
    const members = new Set(points.map((bound) => align(aligned, limit(bound), context)[1].constant));
    return `${context.code.constant(members)}.has(${aligned.code})`;
  }
  const tests = ranges.map(({ lower, upper }) => {
    if (lower && lower.value === upper?.value) return compare(lower, "===");
    const above = lower ? compare(lower, lower.boundType === "OPEN" ? ">" : ">=") : "true";
    const below = upper ? compare(upper, upper.boundType === "OPEN" ? "<" : "<=") : "true";
    return `${above} && ${below}`;
  });
  return tests.join(" || ") || "false";
}

const search: Generator = ({ operands: [subject, ranges], type }, context) => {
  if (ranges?.kind !== "RANGES") return damaged("SEARCH has no ranges.");
  const value = context.generate(subject!);
  const isMember = membership(value, ranges, context);
  if (ranges.nullAs === "UNKNOWN") return context.strict(type, [value], isMember);
  return context.strict(type, [], `${value.code} === null ? ${ranges.nullAs === "TRUE"} : ${isMember}`);
};

function extreme(operator: "<" | ">"): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context).map((operand) =>
      isText(call.type) ? operand : convert(operand, call.type, context),
    );
    return operands.reduce((best, next) =>
      context.strict(
        call.type,
        [best, next],
        `${next.code} ${operator} ${best.code} ? ${next.code} : ${best.code}`,
      ),
    );
  };
}

export const comparisonGenerators = {
  GREATEST: extreme(">"),
  LEAST: extreme("<"),
  "=": comparison("==="),
  "<>": comparison("!=="),
  "<": comparison("<"),
  "<=": comparison("<="),
  ">": comparison(">"),
  ">=": comparison(">="),
  "IS DISTINCT FROM": sameness(false),
  "IS NOT DISTINCT FROM": sameness(true),
  SEARCH: search,
} as const;
