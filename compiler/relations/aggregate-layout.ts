// The order of an aggregate's keys and metrics. Flink matches state by position, so the order comes from what
// they mean, and not from how they are written.

import { isDeepStrictEqual } from "node:util";
import { expressionKey } from "../../plan/expression-text.js";
import type { Expression } from "../../plan/expressions.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import { type Meaning, meaningOf, metricMeaning, sortedByText } from "../../plan/state/lineage.js";
import { callOf } from "../../plan/user-functions.js";
import type { MetricCall } from "../expressions/metrics.js";

/** Distinct expressions, in the order that they are first added. */
class ExpressionList {
  readonly expressions: Expression[] = [];
  private readonly positions = new Map<string, number>();

  add(expression: Expression): number {
    const key = expressionKey(expression);
    if (!this.positions.has(key)) this.positions.set(key, this.expressions.push(expression) - 1);
    return this.positions.get(key)!;
  }

  find(expression: Expression): number | undefined {
    return this.positions.get(expressionKey(expression));
  }
}

export function aggregateCallOf(
  metric: MetricCall,
  positionOf: (value: Expression) => number,
): AggregateCall {
  const { function: name, user, distinct, args, filter, type } = metric;
  const argList = args.map(positionOf);
  const filterArg = filter ? positionOf(filter) : -1;
  return {
    name: undefined,
    function: name,
    user: user && callOf(user),
    argList,
    filterArg,
    distinct,
    ignoreNulls: name === "ARRAY_AGG" && !metric.keepsNulls,
    ...(metric.isSql && { isSql: true }),
    type,
  };
}

export interface AggregateLayout {
  /** What the aggregate reads: its keys, then the arguments and filters of its calls. */
  readonly inputs: readonly Expression[];
  readonly keyCount: number;
  readonly calls: readonly AggregateCall[];
  /** For each metric as it was written, the position of its result in the aggregate's output. `grouping` has none. */
  readonly resultPositions: readonly (number | undefined)[];
  keyPosition(value: Expression): number | undefined;
}

/** `keepsOrder` is for an aggregate that adopts the state of a Flink job. */
export function layOut(
  keys: readonly Expression[],
  metrics: readonly MetricCall[],
  columns: readonly Meaning[],
  keepsOrder: boolean,
): AggregateLayout {
  const ordered = <T>(items: readonly T[], text: (item: T) => string): readonly T[] =>
    keepsOrder ? items : sortedByText(items, text);
  const metricText = (metric: MetricCall): string => {
    const own = new ExpressionList();
    const call = aggregateCallOf(metric, (value) => own.add(value));
    const meanings = own.expressions.map((value) => meaningOf(value, columns));
    return metricMeaning(call, meanings).text;
  };

  const inputs = new ExpressionList();
  for (const key of ordered(keys, (value) => meaningOf(value, columns).text)) inputs.add(key);
  const keyCount = inputs.expressions.length;
  const calls: AggregateCall[] = [];
  const positions = new Map<MetricCall, number>();
  for (const metric of ordered(
    metrics.filter((written) => written.function !== "GROUPING"),
    metricText,
  )) {
    const call = aggregateCallOf(metric, (value) => inputs.add(value));
    const same = calls.findIndex((known) => isDeepStrictEqual(known, call));
    positions.set(metric, keyCount + (same >= 0 ? same : calls.push(call) - 1));
  }
  return {
    inputs: inputs.expressions,
    keyCount,
    calls,
    resultPositions: metrics.map((metric) => positions.get(metric)),
    keyPosition(value) {
      const position = inputs.find(value);
      return position !== undefined && position < keyCount ? position : undefined;
    },
  };
}
