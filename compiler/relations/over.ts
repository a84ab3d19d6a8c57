// Adds aggregates over the rows around each row.

import { refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { expressionKey } from "../../plan/expression-text.js";
import { type Expression, inputRef, literal, replaceInputs } from "../../plan/expressions.js";
import { aggregateFunction, typedCall } from "../../plan/functions/index.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import type { FrameBound, OverGroup, Reach } from "../../plan/nodes/over-nodes.js";
import { checkSort, type SortField } from "../../plan/nodes/specs.js";
import { meaningOf, metricMeaning, sortedByText } from "../../plan/state/lineage.js";
import {
  BIGINT,
  type DataType,
  INT,
  INTERVAL,
  isNumber,
  isTimestamp,
  withNullability,
} from "../../plan/types.js";
import { TRUE } from "../expressions/conditions.js";
import { epochMillis } from "../expressions/literals.js";
import type { MetricCall } from "../expressions/metrics.js";
import { aggregateCallOf } from "./aggregate-layout.js";
import { checkAbility } from "./aggregate-nodes.js";
import { type Pins, pinnedName } from "./context.js";
import { type Column, draftNode, namesOf, placeText, project, type Relation } from "./relation.js";
import { columnRefs, StoredColumns } from "./stored-columns.js";
import { timeColumn } from "./time.js";

export interface Over {
  readonly partition: readonly number[];
  /** A position alone is that of a time attribute. */
  readonly orderBy: number | readonly SortField[];
  readonly unit: "rows" | "time" | "values";
  /** A negative reach is on the other side of the row. */
  readonly preceding: Reach;
  readonly following: Reach | undefined;
  readonly metrics: readonly MetricCall[];
  /** Over the input's columns, and after them one for each metric. */
  readonly selection: readonly Column[];
  readonly at: SourceLocation | undefined;
}

const isUnordered = ({ orderBy }: Over): boolean => typeof orderBy !== "number" && orderBy.length === 0;

/** Flink computes each of these kinds in a group of its own. */
function kindOf({
  function: name,
}: Pick<MetricCall, "function">): "frame" | "neighbour" | "number" | "place" {
  if (name === "LAG" || name === "LEAD") return "neighbour";
  if (name === "ROW_NUMBER") return "number";
  return aggregateFunction(name).needsOver ? "place" : "frame";
}

function needsBatch(what: string, hint = 'Set "execution.runtime-mode" to "BATCH".'): never {
  return refuse("needs-batch", `${what} is not supported on a stream.`, { hint });
}

function checkOnStream(step: Over, metrics: readonly MetricCall[], input: Relation): void {
  const { orderBy, unit, preceding, following } = step;
  if (isUnordered(step)) needsBatch("over without orderBy");
  if (following !== undefined || Number(preceding) < 0) needsBatch("following");
  const isTimed = typeof orderBy === "number";
  if (!isTimed && (orderBy.length > 1 || !orderBy[0]!.isAscending || preceding !== "all"))
    needsBatch(
      "an over by anything but time that has several keys, goes downward or has preceding",
      "Give orderBy the name of the time attribute, or use batch mode.",
    );
  if (unit === "values" && preceding !== "all") needsBatch("a frame of values");
  for (const metric of metrics) {
    const kind = kindOf(metric);
    // A rank counts the rows up to its peers, as a frame of values does.
    if (isTimed && unit === "values" && /^(DENSE_)?RANK$/.test(metric.function)) continue;
    if (kind === "place" || metric.function === "LEAD" || (kind !== "frame" && !isTimed))
      needsBatch(`${metric.function} here`);
    if (kind !== "frame" && (unit !== "rows" || preceding !== "all")) {
      refuse(
        "misplaced-aggregate",
        "lag and rowNumber go by the whole partition, so they take neither preceding nor peers.",
        {
          hint: "Give them an over of their own.",
        },
      );
    }
    if (preceding !== "all") checkAbility(metric, "retract", "rows leave its frame");
    if (!isTimed) checkAbility(metric, "merge", "its frame is not ordered by time");
    if (input.updates)
      checkAbility(
        metric,
        "retract",
        `the ${input.updates.step} at ${placeText(input.updates.at)} updates its input`,
      );
  }
}

/** OVER has no FILTER, but its functions skip nulls. */
function withoutFilter(metric: MetricCall): MetricCall {
  const {
    filter,
    args: [value = TRUE, ...rest],
    user,
  } = metric;
  if (!filter) return metric;
  if (user && user.args[0]?.nullable !== false)
    refuse("unsupported", `in over, ${user.name} takes where only if its first argument is NOT NULL.`);
  const type = withNullability(value.type, true);
  return {
    ...metric,
    filter: undefined,
    args: [typedCall("CASE", type, filter, value, literal(null, type)), ...rest],
  };
}

function checkMeasurable({ unit, preceding, following }: Over, keys: readonly Expression[]): void {
  if (unit === "rows" || ![preceding, following].some((reach) => typeof reach === "number")) return;
  const { type } = keys[0]!;
  if (keys.length === 1 && (unit === "time" ? isTimestamp(type) : isNumber(type))) return;
  refuse(
    "bad-argument",
    `a frame of ${unit} needs one sort key, which is a ${unit === "time" ? "timestamp" : "number"}.`,
  );
}

/** Adds the distances of its bounds to `constants`, which count as columns after the `width` of the input. */
function frameOf(
  { unit, preceding, following = 0 }: Over,
  width: number,
  constants: Expression[],
  timeType: DataType,
): Omit<OverGroup, "orderBy" | "aggCalls"> {
  const bound = (reach: Reach, isPreceding: boolean): FrameBound => {
    if (reach === "all") return { kind: isPreceding ? "UNBOUNDED_PRECEDING" : "UNBOUNDED_FOLLOWING" };
    if (reach === 0 && !isPreceding) return { kind: "CURRENT_ROW" };
    const distance = literal(String(Math.abs(reach)), unit === "time" ? timeType : INT);
    const offset = {
      kind: "INPUT_REF",
      index: width + constants.push(distance) - 1,
      type: distance.type,
    } as const;
    return {
      kind: "BOUNDED_WINDOW",
      isPreceding: isPreceding === reach >= 0 || undefined,
      isFollowing: isPreceding !== reach >= 0 || undefined,
      offset,
    };
  };
  return { isRows: unit === "rows", lowerBound: bound(preceding, true), upperBound: bound(following, false) };
}

const isOfRow = ({ kind }: Expression): boolean => kind !== "LITERAL";

export const FROM_THE_START = {
  lowerBound: { kind: "UNBOUNDED_PRECEDING" },
  upperBound: { kind: "CURRENT_ROW" },
} as const;

export function over(input: Relation, step: Over, pins: Pins): Relation {
  const { at } = step;
  const times =
    typeof step.orderBy === "number" && !input.isBatch ? [timeColumn(input, step.orderBy, "over")] : [];
  const inputWidth = namesOf(input).length;
  if (step.metrics.length === 0)
    refuse("empty-aggregate", "this over has no aggregate function.", { hint: "Use extend." });
  const metrics = step.metrics.map(withoutFilter);
  if (!input.isBatch) checkOnStream(step, metrics, input);
  else if (metrics.some(({ distinct }) => distinct))
    refuse("unsupported", "in batch mode, over does not support distinct values.");
  if (isUnordered(step) && metrics.some((metric) => kindOf(metric) !== "frame"))
    refuse("misplaced-aggregate", "a function of a row's place needs orderBy.");

  const keys =
    typeof step.orderBy === "number"
      ? [{ index: step.orderBy, isAscending: true, nullIsLast: false }]
      : step.orderBy;
  const sorted = keys.map(({ index }) => columnRefs(input)[index]!);
  checkMeasurable(step, sorted);
  // Flink's batch operator cannot measure a frame on a timestamp, so there it is measured on the milliseconds.
  const inMillis = input.isBatch === true && step.unit === "time";
  const ordering = inMillis ? sorted.map(epochMillis) : sorted;
  // Flink wants an offset among the node's constants, which count as further columns.
  const stored = StoredColumns.all(
    input,
    times,
    at,
    ...ordering,
    ...metrics.flatMap(({ args }) => args.filter(isOfRow)),
  );
  const orderBy = keys.map(({ isAscending, nullIsLast }, index) => ({
    index: stored.positionOf(ordering[index]!),
    isAscending,
    nullIsLast,
  }));
  checkSort(orderBy, stored.fields);
  const width = stored.fields.length;
  const fixed = new Map(
    metrics
      .flatMap(({ args }) => args.filter((value) => !isOfRow(value)))
      .map((value) => [expressionKey(value), value]),
  );
  const constantKeys = [...fixed.keys()].sort();
  const constants = constantKeys.map((key) => fixed.get(key)!);
  const meanings = [...stored.relation.lineage.columns, ...constants.map((value) => meaningOf(value, []))];
  const groupOf = (call: AggregateCall): string => (input.isBatch ? kindOf(call) : "frame");
  const named = metrics.map((metric): [string, AggregateCall] => {
    const call = aggregateCallOf(metric, (value) =>
      isOfRow(value) ? stored.positionOf(value) : width + constantKeys.indexOf(expressionKey(value)),
    );
    return [`${groupOf(call)} ${metricMeaning(call, meanings).text}`, call];
  });
  // Flink matches accumulators by position, so they go in the order of their meaning.
  const calls = new Map(sortedByText(named, ([meaning]) => meaning));
  const groups = [...new Set([...calls.values()].map(groupOf))].map(
    (kind): OverGroup => ({
      orderBy,
      ...(kind === "frame"
        ? frameOf(step, width, constants, inMillis ? BIGINT : INTERVAL)
        : { isRows: kind === "number", ...FROM_THE_START }),
      aggCalls: [...calls.values()].filter((call) => groupOf(call) === kind),
    }),
  );
  const overSpec = {
    partition: stored.keyPositions(step.partition),
    groups,
    constants,
    originalInputFields: width,
  };
  const columns = [
    ...stored.fields,
    ...[...calls.values()].map(({ type }, index) => ({ name: `$m${index}`, type })),
  ];
  const [inputs, configuration] = [[stored.relation.node], new Map(pinnedName(pins))];
  const node = draftNode(
    "stream-exec-over-aggregate_1",
    inputs,
    columns,
    { overSpec, unboundedOverVersion: 2 },
    at,
    configuration,
  );
  const added = columns.slice(width).map(({ type }) => ({ isPresent: false, isFragile: type.nullable }));
  const updates = times.length > 0 ? undefined : { step: "over", at, ...input.updates, deletes: true };
  const result = stored.through(node, added, { updates });

  const positionOf = (index: number): number =>
    index < inputWidth
      ? stored.positionOfColumn(index)
      : width + [...calls.keys()].indexOf(named[index - inputWidth]![0]);
  const restated = step.selection.map((column) => ({
    ...column,
    expression: replaceInputs(column.expression, ({ index }) => inputRef(columns, positionOf(index))),
  }));
  return project(result, restated, at);
}
