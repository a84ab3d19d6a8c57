// Calls of aggregate functions.
import type { MetricCall } from "../../compiler/expressions/metrics.js";
import type { Expression } from "../../plan/expressions.js";
import {
  BIGINT,
  type DataType,
  DOUBLE,
  type Field,
  isBinary,
  isInteger,
  isNested,
  withNullability,
} from "../../plan/types.js";
import { key } from "../source-text.js";
import { arrow, bracketed, infix, invocation, needsSql, RANK } from "./code.js";
import { textConstant, wholeConstant } from "./constants.js";
import { columnOf } from "./flow.js";
import type { RowScope } from "./row-scope.js";
import type { Term } from "./terms.js";
import { closed, guarded, mayBeNull, present, widenedText, withType } from "./terms.js";

const CALLEES: Readonly<Record<string, string>> = {
  COUNT: "count",
  SUM: "sum",
  AVG: "avg",
  MIN: "min",
  MAX: "max",
  FIRST_VALUE: "first",
  LAST_VALUE: "last",
  LISTAGG: "listAgg",
  ARRAY_AGG: "arrayAgg",
  COLLECT: "collect",
  PERCENTILE: "percentile",
  GROUPING: "grouping",
  MATCH_ROWTIME: "matchTime",
  LAG: "lag",
  LEAD: "lead",
  ROW_NUMBER: "rowNumber",
  RANK: "rank",
  DENSE_RANK: "denseRank",
  PERCENT_RANK: "percentRank",
  CUME_DIST: "cumeDist",
  NTILE: "ntile",
};

function checkSpelt({ function: name, args, keepsNulls, distinct }: MetricCall): void {
  const [value, second, third] = args;
  const isSpelt =
    Object.hasOwn(CALLEES, name) &&
    !keepsNulls &&
    !third &&
    (!distinct || /^(COUNT|SUM|AVG|LISTAGG|ARRAY_AGG)$/.test(name)) &&
    !(name === "SUM" && value!.type.kind === "FLOAT") &&
    !(name.endsWith("_VALUE") && (isNested(value!.type) || isBinary(value!.type))) &&
    !(name === "PERCENTILE" && second!.kind !== "LITERAL");
  if (!isSpelt) needsSql(name);
}

/** What the SDK's function gives, where that is not SQL's type. */
function typeOf({ function: name, type, args: [value] }: MetricCall): DataType {
  if (!/^(SUM|AVG)$/.test(name) || value!.type.kind === "DECIMAL")
    return name === "GROUPING" ? BIGINT : widenedText(type);
  return name === "SUM" && isInteger(value!.type) ? BIGINT : DOUBLE;
}

/** `mayBeEmpty` if SQL gives null where there are no rows. */
export function metricTerm(metric: MetricCall, scope: RowScope, mayBeEmpty: boolean): Term {
  const { function: name, args, distinct, filter, user } = metric;
  const where = filter && `where: ${scope.test(filter).code.text}`;
  if (user) {
    const term = scope.userCall(name, args, ...(where ? [`{ ${where} }`] : []));
    return distinct || (term.guards.length > 0 && !user.returns.nullable) ? needsSql(name) : term;
  }
  checkSpelt(metric);
  const [value, second] = args as [Expression?, Expression?];
  // A DOUBLE cannot hold every mean of BIGINTs.
  if (name === "AVG" && value!.type.kind === "BIGINT") {
    const parts = ["SUM", "COUNT"].map((own) =>
      metricTerm(
        { ...metric, function: own, type: withNullability(BIGINT, own === "SUM") },
        scope,
        mayBeEmpty,
      ),
    );
    return guarded(parts, BIGINT, (...codes) => invocation("Math.trunc", infix(codes, "/", RANK.product)));
  }
  const term = value && scope.exact(value);
  const offset = /^(LAG|LEAD|\w+_VALUE)$/.test(name) ? wholeConstant(second) : undefined;
  const hasOffset = offset !== undefined && offset !== (name.endsWith("_VALUE") ? 0 : 1);
  const options = [
    distinct && name !== "COUNT" && "distinct: true",
    where,
    hasOffset && `offset: ${offset}`,
  ].filter(Boolean);
  const constant =
    name === "LISTAGG"
      ? JSON.stringify(textConstant(second) ?? ",")
      : name === "PERCENTILE" && scope.term(second!).code.text;
  const code = invocation(
    name === "COUNT" && distinct ? "countDistinct" : CALLEES[name]!,
    ...[term && closed(term), constant, options.length > 0 && `{ ${options.join(", ")} }`].filter(
      (part) => part !== undefined && part !== false,
    ),
  );
  const mayMiss =
    metric.type.nullable &&
    (mayBeEmpty || filter || hasOffset || /^(LAG|LEAD)$/.test(name) || term!.guards.length > 0);
  return (mayMiss ? mayBeNull : present)(code, typeOf(metric));
}

export function metricOver(metric: MetricCall, change: (value: Expression) => Expression): MetricCall {
  return { ...metric, args: metric.args.map(change), filter: metric.filter && change(metric.filter) };
}

export function readBy(metrics: readonly MetricCall[]): Expression[] {
  return metrics.flatMap(({ args, filter }) => [...args, ...(filter ? [filter] : [])]);
}

/** The members of an object that has a column for each metric. */
export function metricsObject(
  metrics: readonly MetricCall[],
  names: readonly string[],
  scope: RowScope,
  mayBeEmpty: (index: number) => boolean,
): [string, Field[]] {
  const terms = metrics.map((metric, index) =>
    withType(metricTerm(metric, scope, mayBeEmpty(index)), metric.type),
  );
  return [
    arrow(
      ["r"],
      bracketed(
        "{",
        terms.map((term, index) => `${key(names[index]!)}: ${closed(term).text}`),
      ),
    ),
    terms.map((term, index) => columnOf(names[index]!, term)),
  ];
}
