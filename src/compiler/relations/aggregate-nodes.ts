// The node at the heart of an aggregate step, with a window or without.
import { quote, refuse } from "../../plan/diagnostics.js";
import { type Expression, inputRef } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { WINDOW_BOUND } from "../../plan/nodes/window-nodes.js";
import { typeName } from "../../plan/type-text.js";
import { type Field, isTimeAttribute, isTimestamp, withNullability } from "../../plan/types.js";
import type { AggregateStep, WindowData } from "../../sdk/steps.js";
import { type Pins, type PlanningContext, pinnedName } from "./context.js";
import { draftNode, indexOfColumn, pinned, type Relation } from "./relation.js";

export const WINDOW_COLUMNS = [
  { name: "windowStart", kind: "WindowStart" },
  { name: "windowEnd", kind: "WindowEnd" },
  { name: "windowTime", kind: "Rowtime" },
] as const;

export interface AggregateShape {
  /** Its columns are the keys, the arguments and, for a window, last of all the time. */
  readonly input: Relation;
  readonly grouping: readonly number[];
  readonly aggCalls: readonly AggregateCall[];
  /** The keys and the results. */
  readonly columns: readonly Field[];
  readonly step: AggregateStep;
  readonly pins: Pins;
}

export function timeColumn(input: Relation, { column }: WindowData): Expression {
  const index = indexOfColumn(input, column);
  const time = inputRef(columnsOf(input.node), index);
  if (isTimeAttribute(time.type)) return time;
  const why = isTimestamp(time.type) ? input.facts[index]!.notTimeBecause : `it is a ${typeName(time.type)}`;
  return refuse(
    "not-time-attribute",
    `a window needs a time attribute, and ${quote(column)} is not one: ${why}.`,
    {
      hint: "Use the column that the table's watermark is on, passed through each step unchanged.",
    },
  );
}

export function groupNode(
  { input, grouping, aggCalls, columns, step, pins }: AggregateShape,
  { options }: PlanningContext,
): PlanNode {
  const needRetraction = input.updates !== undefined;
  const fields = {
    grouping,
    aggCalls,
    aggCallNeedRetractions: aggCalls.map(() => needRetraction),
    needRetraction,
    generateUpdateBefore: true,
    state: [
      { index: 0, ttl: pins.retention ?? options.get("table.exec.state.ttl"), name: "groupAggregateState" },
    ],
  };
  const configuration = new Map([
    ...pinned(options, "table.exec.mini-batch.enabled", "table.exec.mini-batch.size"),
    ...pinnedName(pins),
  ]);
  return draftNode("stream-exec-group-aggregate_1", [input.node], columns, fields, step.at, configuration);
}

export function windowNode(
  { input, grouping, aggCalls, columns, step, pins }: AggregateShape,
  { size }: WindowData,
): PlanNode {
  const timeAttributeIndex = columnsOf(input.node).length - 1;
  const timeAttributeType = columnsOf(input.node)[timeAttributeIndex]!.type;
  const window = { type: "TumblingWindow", size, offset: undefined } as const;
  const fields = {
    grouping,
    aggCalls,
    windowing: {
      strategy: "TimeAttribute",
      window,
      timeAttributeType,
      timeAttributeIndex,
      isRowtime: true,
    } as const,
    namedWindowProperties: WINDOW_COLUMNS.map(({ name, kind }) => ({
      name,
      property: { kind, reference: { name: "w$", type: timeAttributeType } },
    })),
    needRetraction: false,
  };
  const windowTime = withNullability({ ...timeAttributeType, precision: 3 }, false);
  const bounds = WINDOW_COLUMNS.map(({ name, kind }) => ({
    name,
    type: kind === "Rowtime" ? windowTime : WINDOW_BOUND,
  }));
  return draftNode(
    "stream-exec-window-aggregate_1",
    [input.node],
    [...columns, ...bounds],
    fields,
    step.at,
    new Map(pinnedName(pins)),
  );
}
