// The state and the steps of each aggregate function.
import type { AggregateFunctionName } from "../../plan/functions/aggregate.js";
import {
  BIGINT,
  type DataType,
  DOUBLE,
  decimal,
  isFloat,
  isInteger,
  isText,
  MAX_PRECISION,
} from "../../plan/types.js";
import { RankedCounts } from "../state/ranked-counts.js";
import { plainField, type StateField } from "../state/state.js";
import { compareText } from "../values/text.js";
import { detach, type Value } from "../values/value.js";
import type { Operand } from "./code.js";
import type { ExpressionCode } from "./expressions.js";
import { arithmetic } from "./functions/arithmetic.js";
import { convert } from "./functions/casts.js";

/** `fields` are the code for its fields in one entry. `value` is never null. */
export interface Accumulator {
  /** The names are stored in checkpoints. */
  readonly fields: readonly StateField[];
  add(fields: readonly string[], value: Operand, context: ExpressionCode): void;
  retract(fields: readonly string[], value: Operand, context: ExpressionCode): void;
  result(fields: readonly string[], context: ExpressionCode): Operand;
}

export interface AccumulatorSpec {
  readonly input: DataType;
  readonly result: DataType;
  readonly retracts: boolean;
}

const COUNT_FIELD = plainField("count", 0);

const count = (): Accumulator => ({
  fields: [COUNT_FIELD],
  add: ([total], _value, { code }) => code.line(`${total}++;`),
  retract: ([total], _value, { code }) => code.line(`${total}--;`),
  result: ([total], context) => context.strict(BIGINT, [], total!),
});

/** A sum with a count of its values. `finish` makes the result of the two. */
function summing(
  type: DataType,
  finish: (sum: Operand, count: Operand, context: ExpressionCode) => Operand,
): Accumulator {
  const step =
    (operator: "+" | "-"): Accumulator["add"] =>
    ([sum, total], value, context) => {
      // A decimal sum that overflows is null, and starts again from the next value.
      const before = context.strict(type, [], type.kind === "DECIMAL" ? `${sum} ?? 0` : sum!);
      const after = arithmetic(operator, before, value, type, context);
      context.code.line(`${sum} = ${after.code};`, `${total}${operator}${operator};`);
    };
  return {
    fields: [plainField("sum", 0), COUNT_FIELD],
    add: step("+"),
    retract: step("-"),
    result: ([sum, total], context) =>
      finish(context.strict(type, [], sum!, true), context.strict(BIGINT, [], total!), context),
  };
}

function unlessEmpty(sum: Operand, total: Operand, context: ExpressionCode): Operand {
  return context.strict(sum.type, [], `${total.code} === 0 ? null : ${sum.code}`, true);
}

function average({ input, result }: AccumulatorSpec): Accumulator {
  const exactType = input.kind === "DECIMAL" ? decimal(MAX_PRECISION, input.scale) : BIGINT;
  const type = isFloat(input) ? DOUBLE : exactType;
  return summing(type, (sum, total, context) => {
    const quotientType = isInteger(type) || isFloat(type) ? type : result;
    const quotient = arithmetic("/", unlessEmpty(sum, total, context), total, quotientType, context);
    return convert(quotient, result, context);
  });
}

function extreme(operator: "<" | ">"): (spec: AccumulatorSpec) => Accumulator {
  return (spec) => (spec.retracts ? retractingExtreme(operator, spec) : runningExtreme(operator, spec));
}

function runningExtreme(operator: "<" | ">", { input, result }: AccumulatorSpec): Accumulator {
  return {
    fields: [plainField("best", null)],
    add([best], { code: value }, { code }) {
      const isBetter = isText(input)
        ? `${code.call(compareText, value, best!)} ${operator} 0`
        : `${value} ${operator} ${best}`;
      code.line(`if (${best} === null || ${isBetter}) ${best} = ${code.call(detach, value)};`);
    },
    // Flink plans this over updates only when each is an improvement on the value that it replaces.
    retract() {},
    result: ([best], context) => context.strict(result, [], best!, true),
  };
}

/** Java's order, in which NaN comes after every number. */
function compareScalars(a: Value, b: Value): number {
  if (typeof a === "string") return compareText(a, b as string);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return a! < b! ? -1 : Number(a! > b!);
}

function retractingExtreme(operator: "<" | ">", { result }: AccumulatorSpec): Accumulator {
  const sign = operator === "<" ? -1 : 1;
  const precedes = (a: Value, b: Value): boolean => sign * compareScalars(a, b) > 0;
  const load = (values: RankedCounts, counts: Map<Value, number>): void => values.load(counts);
  return {
    fields: [{ initial: () => new RankedCounts(precedes), parts: [{ name: "values", load }] }],
    add: ([values], value, { code }) => code.line(`${values}.add(${value.code});`),
    retract: ([values], value, { code }) => code.line(`${values}.retract(${value.code});`),
    result: ([values], context) => context.strict(result, [], `${values}.first()`, true),
  };
}

/** The type checker demands an accumulator for each function that `plan/` declares. */
export const accumulators: Readonly<Record<AggregateFunctionName, (spec: AccumulatorSpec) => Accumulator>> = {
  COUNT: count,
  SUM: ({ result }) => summing(result, unlessEmpty),
  $SUM0: ({ result }) => summing(result, (sum) => sum),
  AVG: average,
  MIN: extreme("<"),
  MAX: extreme(">"),
};
