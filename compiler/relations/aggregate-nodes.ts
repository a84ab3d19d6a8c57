import { refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { WINDOW_BOUND } from "../../plan/nodes/window-nodes.js";
import type { Windowing } from "../../plan/nodes/windows.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { type DataType, type Field, isProcessingTime, withNullability } from "../../plan/types.js";
import type { MetricCall } from "../expressions/metrics.js";
import { type Pins, type PlanningContext, pinnedName, retainedState } from "./context.js";
import { draftNode, pinned, placeText, type Relation, type Trend } from "./relation.js";
import type { Window } from "./time.js";

export const WINDOW_COLUMNS = [
  { name: "windowStart", kind: "WindowStart" },
  { name: "windowEnd", kind: "WindowEnd" },
  { name: "windowTime", kind: "Rowtime" },
] as const;

export interface AggregateShape {
  /** Its columns are the keys, the arguments and, for a window, last of all its time or its bounds. */
  readonly input: Relation;
  readonly grouping: readonly number[];
  readonly aggCalls: readonly AggregateCall[];
  /** The keys and the results. */
  readonly columns: readonly Field[];
  readonly at: SourceLocation | undefined;
  readonly pins: Pins;
}

/** Refuses a user's aggregate function that lacks a step which its place in the plan calls for. */
export function checkAbility({ user }: MetricCall, step: "retract" | "merge", because: string): void {
  if (!user || user.steps![step]) return;
  const form = step === "merge" ? "merge: (state, other) => …" : "retract: (state, …args) => …";
  refuse(`needs-${step}`, `${user.name} needs a ${step} step here, because ${because}.`, {
    hint: `Give it ${form}, which returns the new state.`,
  });
}

export function groupNode(
  { input, grouping, aggCalls, columns, at, pins }: AggregateShape,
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
  return draftNode("stream-exec-group-aggregate_1", [input.node], columns, fields, at, configuration);
}

export function windowFields(timeType: DataType): Field[] {
  const windowTime = withNullability({ ...timeType, precision: 3 }, false);
  return WINDOW_COLUMNS.map(({ name, kind }) => ({
    name,
    type: kind === "Rowtime" ? windowTime : WINDOW_BOUND,
  }));
}

/** For an input whose last column is the time. */
export function timedWindowing({ input, grouping }: AggregateShape, { spec }: Window): Windowing {
  const timeAttributeIndex = columnsOf(input.node).length - 1;
  const timeAttributeType = columnsOf(input.node)[timeAttributeIndex]!.type;
  const window = spec.type === "SessionWindow" ? { ...spec, partition_key_indices: grouping } : spec;
  return {
    strategy: "TimeAttribute",
    window,
    timeAttributeType,
    timeAttributeIndex,
    isRowtime: !isProcessingTime(timeAttributeType),
  };
}

export function windowNode(
  { input, grouping, aggCalls, columns, at, pins }: AggregateShape,
  windowing: Windowing,
): PlanNode {
  const { timeAttributeType, isRowtime } = windowing;
  const fields = {
    grouping,
    aggCalls,
    windowing,
    namedWindowProperties: WINDOW_COLUMNS.map(({ name, kind }) => ({
      name,
      property: {
        kind: kind === "Rowtime" && !isRowtime ? ("Proctime" as const) : kind,
        reference: { name: "w$", type: timeAttributeType },
      },
    })),
    needRetraction: false,
  };
  return draftNode(
    "stream-exec-window-aggregate_1",
    [input.node],
    [...columns, ...windowFields(timeAttributeType)],
    fields,
    at,
    new Map(pinnedName(pins)),
  );
}

const TRENDS: Readonly<Record<string, Trend>> = { COUNT: "rising", MAX: "rising", MIN: "falling" };

export function groupedRelation(
  node: PlanNode,
  { input, grouping, aggCalls, at }: AggregateShape,
  windowing: Windowing | undefined,
): Relation {
  const notTimeBecause = `the aggregate at ${placeText(at)} made it an ordinary timestamp${windowing ? ". Use windowTime" : ""}`;
  const width = columnsOf(node).length;
  // A result that starts as null is out of order until it has a value.
  const trendOf = ({ function: name, argList, filterArg }: AggregateCall): Trend | undefined =>
    name === "COUNT" || (filterArg < 0 && !columnsOf(input.node)[argList[0]!]?.type.nullable)
      ? TRENDS[name]
      : undefined;
  return {
    node,
    facts: columnsOf(node).map(({ type }, index) => {
      const isFragile = index < grouping.length ? input.facts[index]!.isFragile : type.nullable;
      return { isPresent: false, isFragile, notTimeBecause };
    }),
    lineage: lineageOf(node, [input.lineage]),
    updates: windowing ? undefined : { step: "aggregate", at, deletes: input.updates !== undefined },
    window: windowing && {
      spec: windowing.window,
      timeType: windowing.timeAttributeType,
      start: width - 3,
      end: width - 2,
    },
    uniqueKey: windowing || grouping.length === 0 ? undefined : grouping,
    trends:
      windowing || input.updates
        ? undefined
        : [...grouping.map((): Trend => "fixed"), ...aggCalls.map(trendOf)],
  };
}
