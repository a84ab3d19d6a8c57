// What the steps that go by event time demand of their input.
import { locatedAt, quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { type Expression, inputRef } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import type { Windowing, WindowSpec } from "../../plan/nodes/windows.js";
import { typeName } from "../../plan/type-text.js";
import { isProcessingTime, isTimeAttribute, isTimestamp } from "../../plan/types.js";
import { namesOf, placeText, type Relation } from "./relation.js";

export interface Window {
  /** The position of its time column. */
  readonly time: number;
  readonly spec: WindowSpec;
  /** The columns that each have sessions of their own, where no aggregate gives them. */
  readonly sessionKeys?: readonly number[] | undefined;
  readonly at: SourceLocation | undefined;
}

/** `user` is the step that needs it, such as "a window". */
export function timeAttribute(input: Relation, index: number, user: string): Expression {
  const column = namesOf(input)[index]!;
  const time = inputRef(columnsOf(input.node), index);
  if (isTimeAttribute(time.type) || (input.isBatch && isTimestamp(time.type))) return time;
  const why = isTimestamp(time.type) ? input.facts[index]!.notTimeBecause : `it is a ${typeName(time.type)}`;
  return refuse(
    "not-time-attribute",
    `${user} needs a time attribute, and ${quote(column)} is not one: ${why}.`,
    {
      hint: "Use the column that the table's watermark is on, passed through each step unchanged.",
    },
  );
}

export function checkAppends({ updates }: Relation, user: string): void {
  if (!updates) return;
  refuse(
    "updating-input",
    `${user} needs rows that never change, but the ${updates.step} at ${placeText(updates.at)} updates them.`,
    {
      hint: "Do this before that step, or do that step within a window.",
    },
  );
}

/** The time column of an input that only appends. */
export function timeColumn(input: Relation, column: number, user: string): Expression {
  const time = timeAttribute(input, column, user);
  checkAppends(input, user);
  return time;
}

/** The time column of a window. */
export function windowedColumn(input: Relation, { time: column, spec, at }: Window): Expression {
  return locatedAt(at, () => {
    const time = timeColumn(input, column, "a window");
    if (spec.zone !== undefined && time.type.kind !== "TIMESTAMP_LTZ")
      refuse(
        "bad-argument",
        `a window with a zone needs instants, and ${quote(namesOf(input)[column]!)} is a wall-clock time.`,
        {
          hint: "Declare it with t.timestampLtz().",
        },
      );
    return time;
  });
}

/** The columns that hold the start and the end of the rows' windows. */
export function windowBounds(input: Relation): Expression[] {
  if (!input.window) {
    refuse(
      "no-window",
      "perWindow needs rows that are in windows, with windowStart and windowEnd unchanged.",
      {
        hint: "Use it on the result of a window's aggregate() or rows(), and keep both columns.",
      },
    );
  }
  checkAppends(input, "perWindow");
  if (isProcessingTime(input.window.timeType))
    refuse("unsupported", "perWindow is not supported in processing time.");
  return [input.window.start, input.window.end].map((index) => inputRef(columnsOf(input.node), index));
}

export function attachedWindowing(relation: Relation): Windowing {
  const { spec, timeType, start, end } = relation.window!;
  return {
    strategy: "WindowAttached",
    window: spec,
    timeAttributeType: timeType,
    isRowtime: !isProcessingTime(timeType),
    windowStart: start,
    windowEnd: end,
  };
}
