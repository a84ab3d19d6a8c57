// The functions of a row's place in its whole partition. They ignore the frame.

import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import type { OverGroup, OverSpec } from "../../../plan/nodes/over-nodes.js";
import type { Field } from "../../../plan/types.js";
import { Code } from "../../codegen/code.js";
import type { Setting } from "../../codegen/expression-context.js";
import { ExpressionCode } from "../../codegen/expressions.js";
import { convert } from "../../codegen/generators/casts.js";
import { js } from "../../codegen/js.js";
import { columnsIn, passingRow } from "../../codegen/rows.js";
import { DataError } from "../../errors.js";
import type { Row } from "../../values/value.js";
import { frameEdge } from "./frame-edges.js";
import type { ColumnMaker } from "./partition-rows.js";

/** The third argument, a default, gets the type of the result. */
function compileArguments(
  spec: OverSpec,
  call: AggregateCall,
  fields: readonly Field[],
  setting: Setting,
): (row: Row) => Row {
  const code = new Code("argumentsOf");
  const context = new ExpressionCode(code, [], setting);
  const columns = [
    ...columnsIn(js`row`, fields),
    ...spec.constants.map((constant) => context.generate(constant)),
  ];
  const args = call.argList.map((index, at) =>
    at === 2 ? convert(columns[index]!, call.type, context) : columns[index]!,
  );
  code.line(js`return ${passingRow(args)};`);
  return code.compile([js`row`]);
}

/** The first buckets take the rows that are left over. */
function bucketOf(position: number, rows: number, buckets: number): number {
  if (!(buckets > 0)) throw new DataError(`NTILE cannot make ${buckets} buckets.`);
  const [size, larger] = [Math.floor(rows / buckets), rows % buckets];
  const inLarger = larger * (size + 1);
  return (
    1 +
    (position < inLarger
      ? Math.floor(position / (size + 1))
      : larger + Math.floor((position - inLarger) / size))
  );
}

/** For a group with one call. Undefined if that is an ordinary aggregate. */
export function placeFunction(
  spec: OverSpec,
  group: OverGroup,
  fields: readonly Field[],
  setting: Setting,
): ColumnMaker | undefined {
  const call = group.aggCalls[0]!;
  const argumentsOf = compileArguments(spec, call, fields, setting);
  const peers: OverGroup = {
    ...group,
    isRows: false,
    lowerBound: { kind: "CURRENT_ROW" },
    upperBound: { kind: "CURRENT_ROW" },
  };
  const [firstPeer, afterPeers] = [
    frameEdge(spec, peers, "start", fields),
    frameEdge(spec, peers, "end", fields),
  ];
  switch (call.function) {
    case "ROW_NUMBER":
      return () => (position) => position + 1;
    case "RANK":
      return (rows) => {
        const firstOf = firstPeer(rows);
        return (position) => firstOf(position) + 1;
      };
    case "DENSE_RANK":
      return (rows) => {
        const firstOf = firstPeer(rows);
        let rank = 0;
        return (position) => (firstOf(position) === position ? ++rank : rank);
      };
    case "PERCENT_RANK":
      return (rows) => {
        const firstOf = firstPeer(rows);
        return (position) => firstOf(position) / Math.max(1, rows.length - 1);
      };
    case "CUME_DIST":
      return (rows) => {
        const endOf = afterPeers(rows);
        return (position) => endOf(position) / rows.length;
      };
    case "NTILE":
      return (rows) => (position) =>
        bucketOf(position, rows.length, Number(argumentsOf(rows.rowAt(position)!)[0]));
    case "LAG":
    case "LEAD":
      return (rows) => (position) => {
        const [, offset = 1, fallback = null] = argumentsOf(rows.rowAt(position)!);
        const other = rows.rowAt(position + (call.function === "LAG" ? -1 : 1) * Number(offset));
        const value = other && argumentsOf(other)[0];
        // With a default that is not null, Flink types the result as NOT NULL.
        return value === undefined || (value === null && !call.type.nullable) ? fallback : value;
      };
    default:
      return undefined;
  }
}
