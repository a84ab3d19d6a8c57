// What sets the kinds of join apart: the columns that time them, their node, and whether their rows change.

import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { isFiltering, isOuter, type JoinSpec, type JoinType } from "../../plan/nodes/specs.js";
import { printWindow } from "../../plan/nodes/windows.js";
import { typeName } from "../../plan/type-text.js";
import { type DataType, type Field, isProcessingTime, isTimeAttribute } from "../../plan/types.js";
import { type Pins, type PlanningContext, pinnedName, retainedState } from "./context.js";
import type { Pair } from "./joined-row.js";
import { withoutOldRows } from "./ranks.js";
import { type Column, draftNode, type Relation, type Updates } from "./relation.js";
import { columnRefs, type StoredColumns } from "./stored-columns.js";
import { attachedWindowing, timeColumn, windowBounds } from "./time.js";

export type JoinTiming =
  | { readonly kind: "regular" | "window" }
  | { readonly kind: "interval"; readonly times: Pair<number>; readonly within: Pair<number> }
  | { readonly kind: "temporal"; readonly asOf: number };

/** Its expressions are over a `JoinedRow`. */
export interface Join {
  readonly type: JoinType;
  readonly timing: JoinTiming;
  readonly on: Expression | "same rows";
  readonly selection: readonly Column[];
  readonly at: SourceLocation | undefined;
}

function checkOneClock(left: DataType, right: DataType): void {
  if (isProcessingTime(left) !== isProcessingTime(right))
    refuse("type-mismatch", "this join compares processing time with event time.", {
      hint: "Use one kind on both sides.",
    });
  if (left.kind === right.kind) return;
  refuse("type-mismatch", `this join compares a ${typeName(left)} with a ${typeName(right)}.`, {
    hint: "Declare both times with a zone, or both without.",
  });
}

function versionColumns(versions: Relation): Expression[] {
  const time = columnRefs(versions).find(({ type }) => isTimeAttribute(type) && !isProcessingTime(type));
  if (time && versions.versionKey)
    return [time, ...versions.versionKey.map((index) => columnRefs(versions)[index]!)];
  return refuse(
    "not-versioned",
    "a temporal join needs a table of versions, with its key and its time attribute, and no filter after them.",
    {
      hint: 'Give the table a primaryKey and a watermark, or use deduplicate with keep: "last".',
    },
  );
}

/** The columns of each input that the join itself reads. The first is its time, or the start of its window. */
export function timingColumns({ timing, type }: Join, [left, right]: Pair<Relation>): Pair<Expression[]> {
  switch (timing.kind) {
    case "regular":
      return [[], []];
    case "window": {
      const bounds = [windowBounds(left), windowBounds(right)] as const;
      const [mine, theirs] = [printWindow(left.window!.spec), printWindow(right.window!.spec)];
      if (mine !== theirs)
        refuse("windows-differ", `one side has the windows ${mine}, and the other ${theirs}.`, {
          hint: "Give both the same windows, or use join.",
        });
      checkOneClock(left.window!.timeType, right.window!.timeType);
      return bounds;
    }
    case "interval": {
      const times = [
        timeColumn(left, timing.times[0], "an interval join"),
        timeColumn(right, timing.times[1], "an interval join"),
      ] as const;
      checkOneClock(times[0].type, times[1].type);
      if (isProcessingTime(times[0].type) && type !== "INNER")
        refuse("unsupported", "an outer interval join is not supported in processing time.");
      return [[times[0]], [times[1]]];
    }
    case "temporal": {
      if (left.isBatch)
        refuse("unsupported", "a temporal join is not supported in batch mode.", {
          hint: "Run the job as a stream.",
        });
      const columns = [[timeColumn(left, timing.asOf, "a temporal join")], versionColumns(right)] as [
        Expression[],
        Expression[],
      ];
      checkOneClock(columns[0][0]!.type, columns[1][0]!.type);
      if (isProcessingTime(columns[0][0]!.type))
        refuse("unsupported", "a temporal join is not supported in processing time.");
      return columns;
    }
  }
}

export interface JoinShape {
  readonly step: Join;
  readonly spec: JoinSpec;
  readonly stored: Pair<StoredColumns>;
  readonly timing: Pair<readonly Expression[]>;
  readonly columns: readonly Field[];
  readonly pins: Pins;
}

/** The keys of a temporal join are those of the versions. */
function versionSpec({ spec, stored: [, right] }: JoinShape): JoinSpec {
  const versionKey = right.relation.versionKey!;
  const unmatched = versionKey.find((index) => !spec.rightKeys.includes(index));
  const extra = spec.rightKeys.find((index) => !versionKey.includes(index));
  const odd = unmatched ?? extra;
  if (odd === undefined) return spec;
  return refuse(
    "bad-join",
    `the keys of a temporal join must be those of its versions, and ${quote(right.fields[odd]!.name)} is ${odd === unmatched ? "missing" : "no such key"}.`,
    {
      hint: "Compare each key of the versions with ===, and test anything else in a where after the join.",
    },
  );
}

export function joinNode(shape: JoinShape, context: PlanningContext): PlanNode {
  const { step, spec: joinSpec, stored, columns, pins } = shape;
  const { timing, at } = step;
  const [left, right] = [stored[0].relation.node, stored[1].relation.node];
  const timeIndex = (side: number): number => stored[side]!.positionOf(shape.timing[side]![0]!);
  const configuration = new Map(pinnedName(pins));
  switch (timing.kind) {
    case "regular": {
      const state = retainedState(pins, context, "leftState", "rightState");
      // In mini-batches, Flink's join folds the changes of an input without a key wrongly.
      configuration.set("table.exec.mini-batch.enabled", "false");
      const [leftUpsertKeys, rightUpsertKeys] = stored.map(
        ({ relation: { uniqueKey } }) => uniqueKey && [uniqueKey],
      );
      const fields = { joinSpec, leftUpsertKeys, rightUpsertKeys, state };
      return draftNode("stream-exec-join_1", [left, right], columns, fields, at, configuration);
    }
    case "window": {
      const fields = {
        joinSpec,
        leftWindowing: attachedWindowing(stored[0].relation),
        rightWindowing: attachedWindowing(stored[1].relation),
      };
      return draftNode("stream-exec-window-join_1", [left, right], columns, fields, at, configuration);
    }
    case "interval": {
      const [earliest, latest] = timing.within;
      const windowBounds = {
        isEventTime: !isProcessingTime(shape.timing[0][0]!.type),
        leftLowerBound: 0 - latest,
        leftUpperBound: 0 - earliest,
        leftTimeIndex: timeIndex(0),
        rightTimeIndex: timeIndex(1),
      };
      return draftNode(
        "stream-exec-interval-join_1",
        [left, right],
        columns,
        { intervalJoinSpec: { joinSpec, windowBounds } },
        at,
        configuration,
      );
    }
    case "temporal": {
      // An old version that is taken back would count as deleted from its own time on.
      const versions = stored[1].relation.updates ? withoutOldRows(right) : right;
      const fields = {
        joinSpec: versionSpec(shape),
        isTemporalFunctionJoin: false,
        leftTimeAttributeIndex: timeIndex(0),
        rightTimeAttributeIndex: timeIndex(1),
      };
      return draftNode("stream-exec-temporal-join_1", [left, versions], columns, fields, at, configuration);
    }
  }
}

export function updatesOf({ timing, type, at }: Join, [left, right]: Pair<Relation>): Updates | undefined {
  if (timing.kind !== "regular") return undefined;
  const cause =
    left.updates ?? right.updates ?? (type === "INNER" || type === "SEMI" ? undefined : { step: "join", at });
  return cause && { ...cause, deletes: true };
}

/**
 * A side's key still tells rows apart if each of them has one match at most. Its changes stay in order only if
 * it decides where the row goes, that is, if it has all of that side's join keys.
 */
export function uniqueKeyOf({ step, spec, stored }: JoinShape): readonly number[] | undefined {
  if (step.timing.kind !== "regular") return undefined;
  const joinKeys = [spec.leftKeys, spec.rightKeys];
  const [left, right] = stored.map(({ relation: { uniqueKey } }, side) =>
    joinKeys[side]!.every((index) => uniqueKey?.includes(index)) ? uniqueKey : undefined,
  );
  if (isFiltering(spec.joinType)) return left;
  if (!left || !right) return undefined;
  const matchesOne = (key: readonly number[], side: number): boolean =>
    key.every((index) => joinKeys[side]!.includes(index));
  const shifted = right.map((index) => index + stored[0].fields.length);
  if (matchesOne(right, 1) && !isOuter(spec.joinType, 1)) return left;
  if (matchesOne(left, 0) && !isOuter(spec.joinType, 0)) return shifted;
  return spec.joinType === "INNER" ? [...left, ...shifted] : undefined;
}
