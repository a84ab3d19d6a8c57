// Adds aggregates over the rows that lead up to each row.
import { refuse } from "../../plan/diagnostics.js";
import { inputRef, literal, replaceInputs } from "../../plan/expressions.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import type { FrameBound } from "../../plan/nodes/over-nodes.js";
import { metricMeaning } from "../../plan/state/lineage.js";
import { INT } from "../../plan/types.js";
import type { Step } from "../../sdk/steps.js";
import { lowerColumns } from "../lowering/lower.js";
import type { MetricCall } from "../lowering/sdk-functions.js";
import { type Pins, pinnedName } from "./context.js";
import { draftNode, INTERVAL, project, type Relation, rowOfRelation } from "./relation.js";
import { StoredColumns } from "./stored-columns.js";
import { timeColumn } from "./time.js";

type OverStep = Step & { kind: "over" };

function checkCall({ function: name, filter }: MetricCall, { isRows, reach }: OverStep): void {
  if (filter)
    refuse("unsupported", "where is not supported in over.", {
      hint: "Aggregate a value that is null for the other rows.",
    });
  if ((name === "LAG" || name === "ROW_NUMBER") && (!isRows || reach !== undefined)) {
    refuse(
      "misplaced-aggregate",
      "lag and rowNumber go by the whole partition, so they take neither preceding nor peers.",
      { hint: "Give them an over of their own." },
    );
  }
}

export function over(step: OverStep, input: Relation, pins: Pins): Relation {
  const { at, isRows, reach } = step;
  const time = timeColumn(input, step.orderBy, "over");
  const row = rowOfRelation(input);
  const metrics: MetricCall[] = [];
  const results = lowerColumns(step.metrics, row, { inputWidth: row.size, calls: metrics, place: "over" });
  if (metrics.length === 0)
    refuse("empty-aggregate", "this over has no aggregate function.", { hint: "Use extend." });
  const argumentsOf = ({ argument, extras = [] }: MetricCall): typeof extras =>
    argument ? [argument, ...extras] : [];
  const stored = StoredColumns.all(input, [time], at, ...metrics.flatMap(argumentsOf));
  const written = metrics.map((metric): [string, AggregateCall] => {
    checkCall(metric, step);
    const argList = argumentsOf(metric).map((value) => stored.positionOf(value));
    const call = {
      name: undefined,
      function: metric.function,
      argList,
      filterArg: -1,
      distinct: metric.distinct,
      ignoreNulls: false,
      type: metric.type,
    };
    return [metricMeaning(call, stored.relation.lineage.columns).text, call];
  });
  // Flink matches accumulators by position, so they go in the order of their meaning.
  const calls = new Map(written.toSorted(([a], [b]) => Number(a > b) - Number(a < b)));
  const width = stored.fields.length;
  const constants = reach === undefined ? [] : [literal(String(reach), isRows ? INT : INTERVAL)];
  const lowerBound: FrameBound = constants[0]
    ? {
        kind: "BOUNDED_WINDOW",
        isPreceding: true,
        isFollowing: undefined,
        offset: { kind: "INPUT_REF", index: width, type: constants[0].type },
      }
    : { kind: "UNBOUNDED_PRECEDING" };
  const orderBy = [{ index: stored.positionOf(time), isAscending: true, nullIsLast: false }];
  const group = {
    orderBy,
    isRows,
    lowerBound,
    upperBound: { kind: "CURRENT_ROW" },
    aggCalls: [...calls.values()],
  } as const;
  const overSpec = {
    partition: stored.keyPositions(step.partitionBy),
    groups: [group],
    constants,
    originalInputFields: width,
  };
  const columns = [
    ...stored.fields,
    ...group.aggCalls.map(({ type }, index) => ({ name: `$m${index}`, type })),
  ];
  const node = draftNode(
    "stream-exec-over-aggregate_1",
    [stored.relation.node],
    columns,
    { overSpec, unboundedOverVersion: 2 },
    at,
    new Map(pinnedName(pins)),
  );
  const result = stored.through(
    node,
    group.aggCalls.map(({ type }) => ({ isPresent: false, isFragile: type.nullable })),
    {},
  );
  const positionOf = (index: number): number =>
    index < row.size
      ? stored.positionOfColumn(index)
      : width + [...calls.keys()].indexOf(written[index - row.size]![0]);
  const added = [...results].map(
    ([name, value]) =>
      [
        name,
        {
          ...value,
          expression: replaceInputs(value.expression, ({ index }) => inputRef(columns, positionOf(index))),
        },
      ] as const,
  );
  return project(result, new Map([...stored.originals(result), ...added]), at);
}
