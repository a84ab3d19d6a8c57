// Where the frame of a row starts and ends, in a sorted partition.
import { refuse } from "../../../plan/diagnostics.js";
import type { OverGroup, OverSpec } from "../../../plan/nodes/over-nodes.js";
import { typeName } from "../../../plan/type-text.js";
import {
  asDecimal,
  type DataType,
  type Field,
  isExactNumber,
  isFloat,
  isTimestamp,
} from "../../../plan/types.js";
import { compileComparator } from "../../codegen/rows.js";
import { parseDecimal } from "../../values/decimals.js";
import { add, multiply } from "../../values/integers.js";

import { DAY, isFine, NANOS_PER_MILLI } from "../../values/time.js";
import type { Exact, Value } from "../../values/value.js";
import { boundDistance } from "./frames.js";
import type { ColumnMaker } from "./partition-rows.js";

/** Adds a distance, which for a time is in milliseconds, to a sort key. */
function shifter(type: DataType, distance: number): (key: never) => Value {
  if (isFloat(type)) return (key: number) => key + distance;
  if (type.kind === "DATE") return (key: number) => key + distance / DAY;
  if (isTimestamp(type) || type.kind === "TIME")
    return (key: Exact) =>
      add(key, multiply(distance, isTimestamp(type) && isFine(type) ? NANOS_PER_MILLI : 1));
  if (!isExactNumber(type)) refuse("unsupported", `a RANGE over ${typeName(type)} is not supported.`);
  const scaled = parseDecimal(String(distance), 100, asDecimal(type).scale)!;
  return (key: Exact) => add(key, scaled);
}

/** The position of the frame's first row, or the one after its last. */
export function frameEdge(
  spec: OverSpec,
  group: OverGroup,
  edge: "start" | "end",
  fields: readonly Field[],
): ColumnMaker<number> {
  const distance = boundDistance(spec, edge === "start" ? group.lowerBound : group.upperBound);
  if (group.isRows || !Number.isFinite(distance)) {
    return (rows) => (position) =>
      Math.max(0, Math.min(rows.length, position + distance + Number(edge === "end")));
  }
  const compare = compileComparator(group.orderBy, fields);
  const [key] = group.orderBy;
  const shift =
    key && distance !== 0 && shifter(fields[key.index]!.type, key.isAscending ? distance : -distance);
  return (rows) => {
    let found = 0;
    return (position) => {
      const row = rows.rowAt(position)!;
      const limit =
        shift && row[key.index] !== null ? row.with(key.index, shift(row[key.index] as never)) : row;
      for (; found < rows.length; found++) {
        const order = compare(rows.rowAt(found)!, limit);
        if (edge === "start" ? order >= 0 : order > 0) break;
      }
      return found;
    };
  };
}
