// Lowers calls to the functions that are imported from millrace.
import { checkRange } from "../../plan/arguments.js";
import { refuse } from "../../plan/diagnostics.js";
import { type Expression, inputsOf, literal } from "../../plan/expressions.js";
import type { AggregateFunctionName } from "../../plan/functions/aggregate.js";
import { aggregateFunction, call, castTo, resultType } from "../../plan/functions/index.js";
import { isCastable } from "../../plan/type-rules.js";
import { typeName } from "../../plan/type-text.js";
import { BIGINT, type DataType, DOUBLE, INT, isFloat, isInteger, withNullability } from "../../plan/types.js";
import { expectData } from "../../sdk/steps.js";
import { coerce, plain, unify } from "./coercion.js";
import { constantTruth, limited, TRUE } from "./conditions.js";
import { entriesOf } from "./members.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { truthOf } from "./scalars.js";
import { type Abstract, computed, describe, type Sql, UNDEFINED } from "./values.js";

export interface MetricCall {
  readonly function: AggregateFunctionName;
  readonly distinct: boolean;
  readonly argument: Expression | undefined;
  /** Constant arguments after the first. */
  readonly extras?: readonly Expression[] | undefined;
  readonly filter: Expression | undefined;
  readonly type: DataType;
}

/** Collects the aggregate calls of one function. Each stands in it as a further column, after the input's. */
export interface Metrics {
  readonly inputWidth: number;
  readonly calls: MetricCall[];
  /** Left out for a plain aggregate. */
  readonly place?: "over" | "match";
}

const AGGREGATES: Readonly<Record<string, AggregateFunctionName>> = {
  count: "COUNT",
  countDistinct: "COUNT",
  sum: "SUM",
  avg: "AVG",
  min: "MIN",
  max: "MAX",
  first: "FIRST_VALUE",
  last: "LAST_VALUE",
  lag: "LAG",
  rowNumber: "ROW_NUMBER",
};

export function isAggregate(name: string): boolean {
  return Object.hasOwn(AGGREGATES, name);
}

/** The condition in `{ where }`. */
export function filterOf(options: Abstract | undefined, path: Path): Expression {
  const entries = (options ? entriesOf(options, path) : []).filter(([key]) => key !== "offset");
  const [stray] = entries.find(([key]) => key !== "where") ?? [];
  if (stray !== undefined)
    refuse("unknown-option", `an aggregate has no option "${stray}".`, { hint: "Allowed: where." });
  return entries[0] ? truthOf(entries[0][1]) : TRUE;
}

/** The constant in `{ offset }`, which only `lag`, and `first` and `last` in a pattern, take. */
function offsetOf(
  name: string,
  options: Abstract | undefined,
  metrics: Metrics,
  path: Path,
): Expression | undefined {
  const [, offset] = (options ? entriesOf(options, path) : []).find(([key]) => key === "offset") ?? [];
  if (!offset) return undefined;
  if (name !== "lag" && !(metrics.place === "match" && (name === "first" || name === "last"))) {
    refuse("unknown-option", `${name} has no option "offset" here.`, { hint: "Allowed: where." });
  }
  return literal(
    String(
      checkRange(
        "an offset",
        offset.kind === "known" ? (offset.value as number) : Number.NaN,
        0,
        MOST_ROWS_BACK,
      ),
    ),
    INT,
  );
}

const MOST_ROWS_BACK = 1_000_000;

export function aggregate(
  name: string,
  args: readonly Abstract[],
  metrics: Metrics | undefined,
  path: Path,
): Sql {
  if (!metrics)
    return refuse("misplaced-aggregate", `${name} can be called only in aggregate, over or a pattern.`);
  if ((name === "lag" || name === "rowNumber") && metrics.place !== "over")
    refuse("misplaced-aggregate", `${name} can be called only in over.`);
  const isOnlyOptions = name === "count" && args.length === 1 && args[0]?.kind === "record" && !args[0].isRow;
  const [value, options] = isOnlyOptions ? [undefined, args[0]] : args;
  const operand = value && path.scalar(value);
  const condition = filterOf(options, path);
  const filter = constantTruth(condition) ? undefined : condition;
  const argument = operand && widened(name, plain(operand.expression));
  if (name !== "count" && name !== "rowNumber" && !argument) refuse("bad-argument", `${name} needs a value.`);
  if (argument?.type.kind === "NULL") refuse("untyped-null", `${name} of null has no type.`);
  if ([...inputsOf([argument ?? TRUE, condition])].some((index) => index >= metrics.inputWidth)) {
    refuse("misplaced-aggregate", `${name} has another aggregate inside it.`, {
      hint: "Aggregate twice, in two steps.",
    });
  }
  const sqlName = AGGREGATES[name]!;
  const declared = resultType(sqlName, aggregateFunction(sqlName), argument ? [argument.type] : []);
  const isCount = sqlName === "COUNT" || sqlName === "ROW_NUMBER";
  const offset = offsetOf(name, options, metrics, path);
  const type = withNullability(declared, !isCount);
  metrics.calls.push({
    function: sqlName,
    distinct: name === "countDistinct",
    argument,
    extras: offset && [offset],
    filter,
    type,
  });
  const expression = {
    kind: "INPUT_REF",
    index: metrics.inputWidth + metrics.calls.length - 1,
    type,
  } as const;
  return {
    kind: "sql",
    expression,
    absent: "null",
    isPresent: isCount || (operand!.isPresent && !filter && !offset && name !== "lag"),
  };
}

function widened(name: string, argument: Expression): Expression {
  if (name !== "sum" && name !== "avg") return argument;
  if (isInteger(argument.type)) return coerce(argument, name === "sum" ? BIGINT : DOUBLE);
  return isFloat(argument.type) ? coerce(argument, DOUBLE) : argument;
}

export function notDistinct(args: readonly Abstract[], path: Path): Sql {
  const [, operands] = unify(
    [0, 1].map((index) => plain(path.scalar(args[index] ?? UNDEFINED).expression)),
    "notDistinct",
  );
  return computed(limited(call("IS NOT DISTINCT FROM", ...operands)));
}

export function cast([value = UNDEFINED, target = UNDEFINED]: readonly Abstract[], path: Path): Sql {
  const to = expectData(
    target.kind === "known" ? target.value : undefined,
    "type",
    "the second argument of cast",
  );
  const operand = path.scalar(value);
  const from = operand.expression.type;
  if (from.kind === "NULL") return { ...operand, expression: literal(null, to), absent: "null" };
  if (!isCastable(from, to)) refuse("unsupported", `${typeName(from)} cannot be cast to ${typeName(to)}.`);
  const result = castTo(to, operand.expression);
  // A decimal that does not fit becomes null.
  const type = withNullability(result.type, result.type.nullable || to.kind === "DECIMAL");
  return { ...operand, expression: limited({ ...result, type }), absent: "null" };
}

/** The JavaScript value of something that does not depend on the row. */
export function constantValue(value: Abstract): unknown {
  if (value.kind === "known") return value.value;
  if (value.kind === "record")
    return Object.fromEntries([...value.fields].map(([name, field]) => [name, constantValue(field)]));
  return cannotLower(`make a type from ${describe(value)}`, "A type must be the same for every row.");
}
