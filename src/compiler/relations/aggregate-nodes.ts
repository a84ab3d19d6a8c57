import { columnsOf } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { WINDOW_BOUND } from "../../plan/nodes/window-nodes.js";
import { type DataType, type Field, withNullability } from "../../plan/types.js";
import type { Recorded, WindowData } from "../../sdk/steps.js";
import { type Pins, type PlanningContext, pinnedName, retainedState } from "./context.js";
import { draftNode, pinned, type Relation } from "./relation.js";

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
  readonly step: Recorded;
  readonly pins: Pins;
}

export function groupNode(
  { input, grouping, aggCalls, columns, step, pins }: AggregateShape,
  context: PlanningContext,
): PlanNode {
  const needRetraction = input.updates !== undefined;
  const fields = {
    grouping,
    aggCalls,
    aggCallNeedRetractions: aggCalls.map(() => needRetraction),
    needRetraction,
    generateUpdateBefore: true,
    state: retainedState(pins, context, "groupAggregateState"),
  };
  const configuration = new Map([
    ...pinned(context.options, "table.exec.mini-batch.enabled", "table.exec.mini-batch.size"),
    ...pinnedName(pins),
  ]);
  return draftNode("stream-exec-group-aggregate_1", [input.node], columns, fields, step.at, configuration);
}

export function windowFields(timeType: DataType): Field[] {
  const windowTime = withNullability({ ...timeType, precision: 3 }, false);
  return WINDOW_COLUMNS.map(({ name, kind }) => ({
    name,
    type: kind === "Rowtime" ? windowTime : WINDOW_BOUND,
  }));
}

export function windowNode(
  { input, grouping, aggCalls, columns, step, pins }: AggregateShape,
  { spec }: WindowData,
): PlanNode {
  const timeAttributeIndex = columnsOf(input.node).length - 1;
  const timeAttributeType = columnsOf(input.node)[timeAttributeIndex]!.type;
  const window = spec.type === "SessionWindow" ? { ...spec, partition_key_indices: grouping } : spec;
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
  return draftNode(
    "stream-exec-window-aggregate_1",
    [input.node],
    [...columns, ...windowFields(timeAttributeType)],
    fields,
    step.at,
    new Map(pinnedName(pins)),
  );
}
