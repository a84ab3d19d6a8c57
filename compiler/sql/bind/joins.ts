// Joins two inputs, and tells from the condition whether that is an interval join or a join of windows.

import type { SourceLocation } from "../../../plan/diagnostics.js";
import { type Call, type Expression, inputsOf, isCall, type Literal } from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { columnsOf } from "../../../plan/graph.js";
import { isFiltering, isOuter, type JoinType } from "../../../plan/nodes/specs.js";
import { printWindow } from "../../../plan/nodes/windows.js";
import { type Field, isProcessingTime, isTimeAttribute } from "../../../plan/types.js";
import { and } from "../../expressions/conditions.js";
import type { Pins } from "../../relations/context.js";
import { join } from "../../relations/join.js";
import type { JoinTiming } from "../../relations/join-nodes.js";
import { JoinedRow, type Pair } from "../../relations/joined-row.js";
import { lookupJoin } from "../../relations/lookup-join.js";
import type { Relation } from "../../relations/relation.js";
import type { Builder } from "./builder.js";
import { distinctNames, fieldsOfRows, type Rows } from "./rows.js";
import { checkLocal } from "./scope.js";

export interface JoinRequest {
  readonly type: JoinType;
  /** Over the left columns and then the right ones. */
  readonly conditions: readonly Expression[];
  readonly at: SourceLocation | undefined;
  readonly pins?: Pins | undefined;
  /** The position of the left's time in FOR SYSTEM_TIME AS OF. */
  readonly asOf?: number | undefined;
  /** The table's name, if its rows are looked up. */
  readonly lookUpIn?: string | undefined;
}

type Timed = [timing: JoinTiming, rest: readonly Expression[]];

/** A time attribute and the milliseconds that are added to it. */
function offsetTime(
  value: Expression,
  fields: readonly Field[],
): [column: number, millis: number] | undefined {
  if (value.kind === "INPUT_REF")
    return isTimeAttribute(fields[value.index]!.type) ? [value.index, 0] : undefined;
  const [time, span] = isCall(value, "+") || isCall(value, "-") ? value.operands : [];
  const start =
    span?.kind === "LITERAL" && span.type.kind === "INTERVAL_DAY_TIME"
      ? offsetTime(time!, fields)
      : undefined;
  return start && [start[0], start[1] + Number((span as Literal).value) * (isCall(value, "-") ? -1 : 1)];
}

function intervalTiming(
  conditions: readonly Expression[],
  fields: readonly Field[],
  leftWidth: number,
): Timed | undefined {
  let [earliest, latest] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  let times: Pair<number> | undefined;
  const rest = conditions.filter((test) => {
    const [first, second] =
      test.kind === "CALL" && /^([<>]=?|=)$/.test(test.name)
        ? test.operands.map((side) => offsetTime(side, fields))
        : [];
    if (!first || !second || first[0] < leftWidth === second[0] < leftWidth) return true;
    const isLeftFirst = first[0] < leftWidth;
    const [left, right] = isLeftFirst ? [first, second] : [second, first];
    times ??= [left[0], right[0] - leftWidth];
    if (times[0] !== left[0] || times[1] !== right[0] - leftWidth) return true;
    // The bounds are on the right time less the left one.
    const [{ name }, gap] = [test as Call, left[1] - right[1]];
    const margin = name.endsWith("=") ? 0 : 1;
    if (name === "=" || name.startsWith("<") === isLeftFirst) earliest = Math.max(earliest, gap + margin);
    if (name === "=" || name.startsWith(">") === isLeftFirst) latest = Math.min(latest, gap - margin);
    return false;
  });
  return times && Number.isFinite(latest - earliest) && earliest <= latest
    ? [{ kind: "interval", times, within: [earliest, latest] }, rest]
    : undefined;
}

function windowTiming(
  conditions: readonly Expression[],
  [left, right]: Pair<Relation>,
  leftWidth: number,
): Timed | undefined {
  if (
    !left.window ||
    !right.window ||
    printWindow(left.window.spec) !== printWindow(right.window.spec) ||
    isProcessingTime(left.window.timeType)
  )
    return undefined;
  const tests = (["start", "end"] as const).map((bound) =>
    conditions.find((test) => {
      const columns = isCall(test, "=")
        ? test.operands.map((side) => (side.kind === "INPUT_REF" ? side.index : -1))
        : [];
      return columns.includes(left.window![bound]) && columns.includes(right.window![bound] + leftWidth);
    }),
  );
  return tests.includes(undefined)
    ? undefined
    : [{ kind: "window" }, conditions.filter((test) => !tests.includes(test))];
}

/** Only equalities on some of the right's columns can be keys. The others are spelt so that they are not taken for any. */
function withKeysOn(
  conditions: readonly Expression[],
  isKey: (column: number) => boolean,
  leftWidth: number,
): Expression[] {
  return conditions.map((test) => {
    const isUsable = (side: Expression): boolean =>
      [...inputsOf([side])].every((index) => index < leftWidth) ||
      isKey([...inputsOf([side])][0]! - leftWidth);
    return isCall(test, "=") && !test.operands.every(isUsable)
      ? call("NOT", call("<>", ...test.operands))
      : test;
  });
}

function timingOf(
  { conditions, type, asOf }: JoinRequest,
  inputs: Pair<Relation>,
  fields: readonly Field[],
): Timed {
  const leftWidth = columnsOf(inputs[0].node).length;
  if (asOf !== undefined)
    return [
      { kind: "temporal", asOf },
      withKeysOn(conditions, (column) => inputs[1].versionKey?.includes(column) ?? true, leftWidth),
    ];
  const isTimed = inputs.every(({ updates, isBatch }) => !updates && !isBatch);
  const timed =
    isTimed &&
    (windowTiming(conditions, inputs, leftWidth) ??
      (isFiltering(type) ? undefined : intervalTiming(conditions, fields, leftWidth)));
  return timed || [{ kind: "regular" }, conditions];
}

/** Gives the left columns and, unless it only filters, the right ones. */
export function joinRows(builder: Builder, left: Rows, right: Rows, request: JoinRequest): Rows {
  const { type, at, pins = {}, lookUpIn } = request;
  checkLocal(request.conditions);
  const inputs = [left.relation, right.relation] as const;
  const fields = [...fieldsOfRows(left), ...fieldsOfRows(right)];
  const [timing, rest] = timingOf(request, inputs, fields);
  const row = new JoinedRow(inputs);
  const sides = (isFiltering(type) ? [0] : [0, 1]).flatMap((side) => {
    const isPadded = isOuter(type, 1 - side);
    return row
      .columns(side, isPadded)
      .map((column) => ({ ...column, isPresent: column.isPresent && !isPadded }));
  });
  const names = distinctNames(sides.map(({ name }) => name));
  const selection = sides.map((column, index) => ({ ...column, name: names[index]! }));
  const spec = {
    type,
    timing,
    on: and(...rest.map((test) => builder.finished(test, fields))),
    selection,
    at,
  };
  if (lookUpIn !== undefined)
    return builder.rows(
      lookupJoin(inputs, { ...spec, name: lookUpIn }),
      { kind: "lookup", spec },
      left,
      right,
    );
  const own = timing.kind === "regular" ? pins : { id: pins.id };
  return builder.rows(
    join(inputs, spec, own, builder.context),
    { kind: "join", spec, pins: own },
    left,
    right,
  );
}
