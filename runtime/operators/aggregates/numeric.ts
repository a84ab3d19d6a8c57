// Counts, sums and extremes.

import {
  asDecimal,
  BIGINT,
  type DataType,
  DOUBLE,
  decimal,
  isExactNumber,
  isFloat,
  isInteger,
  isText,
  MAX_PRECISION,
} from "../../../plan/types.js";
import type { Operand } from "../../codegen/code.js";
import { exactly } from "../../codegen/exact.js";
import type { ExpressionCode } from "../../codegen/expressions.js";
import { arithmetic, atScale } from "../../codegen/generators/arithmetic.js";
import { convert } from "../../codegen/generators/casts.js";
import { fitted, followsTypeScript } from "../../codegen/generators/overflow.js";
import { type Js, js } from "../../codegen/js.js";
import { addFloat, floatTotal, mergeFloats } from "../../functions/float-sums.js";
import { RankedCounts } from "../../state/ranked-counts.js";
import { plainField } from "../../state/state.js";
import { add } from "../../values/integers.js";
import { compareValues } from "../../values/ordering.js";
import { compareText } from "../../values/text.js";
import { detach, type Value } from "../../values/value.js";
import type { Accumulator, AccumulatorFactory, AccumulatorSpec } from "./accumulator.js";

const COUNT_FIELD = plainField(js`count`, 0);

const count = (): Accumulator => ({
  fields: [COUNT_FIELD],
  add: ([total], _value, { code }) => code.line(js`${total}++;`),
  retract: ([total], _value, { code }) => code.line(js`${total}--;`),
  merge: ([total], [other], { code }) => code.line(js`${total} += ${other};`),
  result: ([total], context) => context.strict(BIGINT, [], total!),
});

/** How a sum is held: code for each step, given the code for the sum so far. */
interface Summation {
  change(sum: Js, operator: "+" | "-", value: Operand, context: ExpressionCode): Js;
  merge(sum: Js, other: Js, context: ExpressionCode): Js;
  total(sum: Js, context: ExpressionCode): Js;
}

/** As Flink has it: in the type of the result. */
function inType(type: DataType): Summation {
  const change: Summation["change"] = (sum, operator, value, context) => {
    // A decimal sum that overflows is null, and starts again from the next value.
    const before = context.strict(type, [], type.kind === "DECIMAL" ? js`${sum} ?? 0` : sum);
    return arithmetic(operator, before, value, type, context).code;
  };
  return {
    change,
    merge: (sum, other, context) =>
      change(sum, "+", { code: other, type, nullable: type.kind === "DECIMAL" }, context),
    total: (sum) => sum,
  };
}

/** With as many digits as it takes, so that only the result can overflow, whatever the order of the rows. */
function unbounded(type: DataType): Summation {
  return {
    change: (sum, operator, value, context) =>
      exactly(
        operator,
        context.code.local("sum", js`${sum} ?? 0`),
        atScale(value, asDecimal(type).scale, context).code,
        context.code,
      ),
    merge: (sum, other, { code }) => code.call(add, js`${sum} ?? 0`, js`${other} ?? 0`),
    total: (sum, context) =>
      js`${sum} === null ? null : ${fitted(sum, type, [{ code: sum, type, nullable: false }], (own) => `the sum ${own}`, context)}`,
  };
}

function unrounded(type: DataType): Summation {
  return {
    change: (sum, operator, value, context) =>
      context.code.call(addFloat, sum, convert(value, DOUBLE, context).code, js`${operator}1`),
    merge: (sum, other, { code }) => code.call(mergeFloats, sum, other),
    total: (sum, { code }) =>
      type.kind === "FLOAT" ? js`Math.fround(${code.call(floatTotal, sum)})` : code.call(floatTotal, sum),
  };
}

/** A sum with a count of its values. `finish` makes the result of the two. */
function summing(
  { retracts }: AccumulatorSpec,
  type: DataType,
  finish: (sum: Operand, count: Operand, context: ExpressionCode) => Operand,
): Accumulator {
  const summation = ({ setting }: ExpressionCode): Summation => {
    if (isFloat(type)) return retracts ? unrounded(type) : inType(type);
    return isExactNumber(type) && (retracts || followsTypeScript(setting)) ? unbounded(type) : inType(type);
  };
  const step =
    (operator: "+" | "-"): Accumulator["add"] =>
    ([sum, total], [value], context) => {
      context.code.line(js`${sum} = ${summation(context).change(sum!, operator, value!, context)};`);
      context.code.line(js`${total}${operator}${operator};`);
    };
  return {
    fields: [plainField(js`sum`, 0), COUNT_FIELD],
    add: step("+"),
    retract: step("-"),
    merge([sum, total], [otherSum, otherTotal], context) {
      context.code.line(js`${sum} = ${summation(context).merge(sum!, otherSum!, context)};`);
      context.code.line(js`${total} += ${otherTotal};`);
    },
    result: ([sum, total], context) =>
      finish(
        context.strict(type, [], summation(context).total(sum!, context), true),
        context.strict(BIGINT, [], total!),
        context,
      ),
  };
}

function unlessEmpty(sum: Operand, total: Operand, context: ExpressionCode): Operand {
  return context.strict(sum.type, [], js`${total.code} === 0 ? null : ${sum.code}`, true);
}

function average(spec: AccumulatorSpec): Accumulator {
  const { input, result } = spec;
  const exactType = input.kind === "DECIMAL" ? decimal(MAX_PRECISION, input.scale) : BIGINT;
  const type = isFloat(input) ? DOUBLE : exactType;
  return summing(spec, type, (sum, total, context) => {
    const quotientType = isInteger(type) || isFloat(type) ? type : result;
    const quotient = arithmetic("/", unlessEmpty(sum, total, context), total, quotientType, context);
    return convert(quotient, result, context);
  });
}

function extreme(operator: "<" | ">"): (spec: AccumulatorSpec) => Accumulator {
  return (spec) => (spec.retracts ? retractingExtreme(operator, spec) : runningExtreme(operator, spec));
}

function runningExtreme(operator: "<" | ">", { input, result }: AccumulatorSpec): Accumulator {
  const offer = (best: Js, value: Js, { code }: ExpressionCode): void => {
    const isBetter = isText(input)
      ? js`${code.call(compareText, value, best)} ${operator} 0`
      : js`${value} ${operator} ${best}`;
    code.line(js`if (${best} === null || ${isBetter}) ${best} = ${code.call(detach, value)};`);
  };
  return {
    fields: [plainField(js`best`, null)],
    add: ([best], [value], context) => offer(best!, value!.code, context),
    merge: ([best], [other], context) =>
      context.code.block(js`if (${other} !== null)`, () => offer(best!, other!, context)),
    // Flink plans this over updates only when each is an improvement on the value that it replaces.
    retract() {},
    result: ([best], context) => context.strict(result, [], best!, true),
  };
}

function retractingExtreme(operator: "<" | ">", { result }: AccumulatorSpec): Accumulator {
  const sign = operator === "<" ? -1 : 1;
  const precedes = (a: Value, b: Value): boolean => sign * compareValues(a, b) > 0;
  const load = (values: RankedCounts, counts: Map<Value, number>): void => values.load(counts);
  return {
    fields: [
      { name: js`values`, initial: () => new RankedCounts(precedes), parts: [{ name: "values", load }] },
    ],
    add: ([values], [value], { code }) => code.line(js`${values}.add(${value!.code});`),
    retract: ([values], [value], { code }) => code.line(js`${values}.retract(${value!.code});`),
    merge: ([values], [other], { code }) => code.line(js`${values}.load(${other});`),
    result: ([values], context) => context.strict(result, [], js`${values}.first()`, true),
  };
}

export const numericAccumulators = {
  COUNT: count,
  SUM: (spec) => summing(spec, spec.result, unlessEmpty),
  $SUM0: (spec) => summing(spec, spec.result, (sum) => sum),
  AVG: average,
  MIN: extreme("<"),
  MAX: extreme(">"),
} as const satisfies Record<string, AccumulatorFactory>;
