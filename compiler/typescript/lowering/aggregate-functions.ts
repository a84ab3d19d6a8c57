// Lowers the calls to functions of many rows. Each stands in its row function as a further column.

import { checkRange } from "../../../plan/arguments.js";
import { refuse } from "../../../plan/diagnostics.js";
import { expressionKey } from "../../../plan/expression-text.js";
import { type Expression, inputsOf, literal } from "../../../plan/expressions.js";
import { aggregateFunction, call, isRandom, resultType, typedCall } from "../../../plan/functions/index.js";
import {
  BIGINT,
  type DataType,
  DOUBLE,
  INT,
  isFloat,
  isInteger,
  STRING,
  withNullability,
} from "../../../plan/types.js";
import { coerce, plain } from "../../expressions/coercion.js";
import { constantTruth, isTrue, TRUE } from "../../expressions/conditions.js";
import { doubleLiteral } from "../../expressions/literals.js";
import type { MetricCall } from "../../expressions/metrics.js";
import { constantValue } from "./constants.js";
import { entriesOf } from "./members.js";
import type { Path } from "./path.js";
import { truthOf } from "./scalars.js";
import { type Abstract, type ExpressionValue, UNDEFINED } from "./values.js";

/** Collects the aggregate calls of one function. Their columns come after the input's. */
export interface Metrics {
  readonly inputWidth: number;
  readonly calls: MetricCall[];
  readonly place: "aggregate" | "over" | "a pattern";
  /** The type of a pattern's time attribute. */
  readonly time?: DataType;
}

type Option = "where" | "distinct" | "offset" | "population";

interface Declaration {
  readonly sql: string;
  /** How many arguments come before the options. */
  readonly arity: number;
  readonly options: readonly Option[];
  readonly places: readonly Metrics["place"][];
}

const ANYWHERE = ["aggregate", "over", "a pattern"] as const;
const GROUPS = ["aggregate", "over"] as const;

function summary(sql: string, ...options: Option[]): Declaration {
  return { sql, arity: 1, options: ["where", ...options], places: ANYWHERE };
}

function ofPlace(sql: string, arity = 0, ...options: Option[]): Declaration {
  return { sql, arity, options, places: ["over"] };
}

const AGGREGATES: Readonly<Record<string, Declaration>> = {
  count: summary("COUNT"),
  countDistinct: summary("COUNT"),
  sum: summary("SUM", "distinct"),
  avg: summary("AVG", "distinct"),
  min: summary("MIN"),
  max: summary("MAX"),
  first: summary("FIRST_VALUE", "offset"),
  last: summary("LAST_VALUE", "offset"),
  variance: summary("VARIANCE", "population"),
  stddev: summary("STDDEV", "population"),
  percentile: { ...summary("PERCENTILE"), arity: 2, places: GROUPS },
  approxCountDistinct: { ...summary("APPROX_COUNT_DISTINCT"), places: ["aggregate"] },
  approxPercentile: { ...summary("APPROX_PERCENTILE"), arity: 2, places: ["aggregate"] },
  listAgg: { ...summary("LISTAGG", "distinct"), arity: 2, places: GROUPS },
  arrayAgg: { ...summary("ARRAY_AGG", "distinct"), places: GROUPS },
  collect: { ...summary("COLLECT"), places: GROUPS },
  grouping: { sql: "GROUPING", arity: 1, options: [], places: ["aggregate"] },
  matchTime: { sql: "MATCH_ROWTIME", arity: 0, options: [], places: ["a pattern"] },
  lag: ofPlace("LAG", 1, "offset"),
  lead: ofPlace("LEAD", 1, "offset"),
  rowNumber: ofPlace("ROW_NUMBER"),
  rank: ofPlace("RANK"),
  denseRank: ofPlace("DENSE_RANK"),
  percentRank: ofPlace("PERCENT_RANK"),
  cumeDist: ofPlace("CUME_DIST"),
  ntile: ofPlace("NTILE", 1),
};

const MOST_ROWS = 1_000_000;

/** How many arguments a function of many rows has before its options. Undefined for any other function. */
export function aggregateArity(name: string): number | undefined {
  return Object.hasOwn(AGGREGATES, name) ? AGGREGATES[name]!.arity : undefined;
}

/** The condition in `{ where }`. */
export function filterOf(options: Abstract | undefined, path: Path): Expression {
  const [, where] = (options ? entriesOf(options, path) : []).find(([key]) => key === "where") ?? [];
  return where ? truthOf(where) : TRUE;
}

export function readOptions(
  name: string,
  given: Abstract | undefined,
  allowed: readonly string[],
  path: Path,
): Map<string, Abstract> {
  const options = new Map(given ? entriesOf(given, path) : []);
  const stray = [...options.keys()].find((key) => !allowed.includes(key));
  if (stray === undefined) return options;
  return refuse("unknown-option", `${name} has no option "${stray}" here.`, {
    hint: `Allowed: ${allowed.join(", ") || "none"}.`,
  });
}

export function metricsFor(name: string, metrics: Metrics | undefined, places: readonly string[]): Metrics {
  if (metrics && places.includes(metrics.place)) return metrics;
  const listed = places.join(", ").replace(/, (?=[^,]*$)/, " or ");
  return refuse("misplaced-aggregate", `${name} can be called only in ${listed}.`);
}

/** Gives the column that stands for the call. */
export function addMetric(name: string, metric: MetricCall, metrics: Metrics): Expression {
  if ([...inputsOf([...metric.args, metric.filter ?? TRUE])].some((index) => index >= metrics.inputWidth)) {
    refuse("misplaced-aggregate", `${name} has another aggregate inside it.`, {
      hint: "Aggregate twice, in two steps.",
    });
  }
  const filter = metric.filter && constantTruth(metric.filter) ? undefined : metric.filter;
  // A call that is written twice is one column, so that a test of the first holds for the second.
  const keyOf = (own: MetricCall): string =>
    JSON.stringify([own.function, own.distinct, [...own.args, own.filter ?? TRUE].map(expressionKey)]);
  const key = keyOf({ ...metric, filter });
  const earlier = [...metric.args, filter ?? TRUE].some(isRandom)
    ? -1
    : metrics.calls.findIndex((own) => keyOf(own) === key);
  const position = earlier < 0 ? metrics.calls.push({ ...metric, filter }) - 1 : earlier;
  return { kind: "INPUT_REF", index: metrics.inputWidth + position, type: metric.type };
}

function widened(sql: string, argument: Expression): Expression {
  if (sql === "APPROX_PERCENTILE") return coerce(argument, DOUBLE);
  if (sql !== "SUM" && sql !== "AVG") return argument;
  if (isInteger(argument.type)) return coerce(argument, sql === "SUM" ? BIGINT : DOUBLE);
  return isFloat(argument.type) ? coerce(argument, DOUBLE) : argument;
}

function rowCount(what: string, count: Abstract, least: number): Expression {
  return literal(String(checkRange(what, constantValue(count, what) as number, least, MOST_ROWS)), INT);
}

/** The constant arguments that come after the value. */
function constantsOf(sql: string, second: Abstract, offset: Abstract | undefined): Expression[] {
  if (sql === "LISTAGG") return [literal(String(constantValue(second, "the separator")), STRING)];
  if (!sql.endsWith("PERCENTILE")) return offset ? [rowCount("an offset", offset, 0)] : [];
  const fraction = constantValue(second, "the fraction") as number;
  return fraction >= 0 && fraction <= 1
    ? [doubleLiteral(fraction)]
    : refuse("bad-argument", `percentile takes a fraction from 0 to 1, not ${fraction}.`);
}

function typeOf(sql: string, args: readonly Expression[], metrics: Metrics): DataType {
  if (sql === "GROUPING") return BIGINT;
  if (sql === "MATCH_ROWTIME") return withNullability(metrics.time!, false);
  const declared = aggregateFunction(sql);
  const type = resultType(
    sql,
    declared,
    args.slice(0, sql.endsWith("_VALUE") ? 1 : undefined).map((argument) => argument.type),
  );
  return withNullability(type, declared.nulls !== "never");
}

export function aggregate(
  name: string,
  args: readonly Abstract[],
  given: Metrics | undefined,
  path: Path,
): ExpressionValue {
  const { sql, arity, options: known, places } = AGGREGATES[name]!;
  const metrics = metricsFor(name, given, places);
  const countsRows =
    name === "count" && (!args[0] || (args.length === 1 && args[0].kind === "record" && !args[0].isRow));
  const valueCount = countsRows ? 0 : arity;
  if (args.length < valueCount)
    refuse("bad-argument", `${name} needs ${arity === 1 ? "a value" : "two arguments"}.`);
  const hasOffset = metrics.place === "a pattern" || !known.includes("where");
  const options = readOptions(
    name,
    args[valueCount],
    known.filter((key) => key !== "offset" || hasOffset),
    path,
  );
  const isSet = (key: Option): boolean => Boolean(constantValue(options.get(key) ?? UNDEFINED, key));
  const filter = filterOf(args[valueCount], path);
  const operand = valueCount > 0 ? path.scalar(args[0]!) : undefined;
  if (operand?.expression.type.kind === "NULL") refuse("untyped-null", `${name} of null has no type.`);
  const add = (callee: string, ...values: Expression[]): Expression => {
    const distinct = name === "countDistinct" || isSet("distinct");
    return addMetric(
      name,
      { function: callee, distinct, args: values, filter, type: typeOf(callee, values, metrics) },
      metrics,
    );
  };
  if (known.includes("population")) {
    const spread = variance(coerce(operand!.expression, DOUBLE), isSet("population"), add);
    const expression = sql === "STDDEV" ? call("POWER", spread, doubleLiteral(0.5)) : spread;
    return { kind: "expression", expression, absent: "null", isPresent: false };
  }
  const value = sql === "NTILE" ? rowCount("the number of parts", args[0]!, 1) : operand?.expression;
  const expression = value
    ? add(sql, widened(sql, plain(value)), ...constantsOf(sql, args[1]!, options.get("offset")))
    : add(sql);
  const mayMiss = !constantTruth(filter) || options.has("offset") || sql === "LAG" || sql === "LEAD";
  return {
    kind: "expression",
    expression,
    absent: "null",
    isPresent: !expression.type.nullable || (operand!.isPresent && !mayMiss),
  };
}

/** From the sums of the values and of their squares, as Flink plans it. */
function variance(
  value: Expression,
  ofPopulation: boolean,
  add: (name: string, value: Expression) => Expression,
): Expression {
  const [total, squares] = [add("SUM", value), add("SUM", call("*", value, value))];
  const count = coerce(add("COUNT", value), DOUBLE);
  const divisor = ofPopulation ? count : call("-", count, doubleLiteral(1));
  const deviation = call("-", squares, call("/", call("*", total, total), count));
  const [zero, type] = [doubleLiteral(0), withNullability(DOUBLE, true)];
  // Rounding can take the deviation below zero.
  const cases = [call("<=", divisor, zero), literal(null, type), isTrue(call("<", deviation, zero)), zero];
  return typedCall("CASE", type, ...cases, call("/", deviation, divisor));
}
