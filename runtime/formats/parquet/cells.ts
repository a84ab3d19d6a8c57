// How a column's stored numbers become the doubles that generated code reads. The rest go through its converter.
import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import {
  asDecimal,
  type DataType,
  INTEGER_BITS,
  isExactNumber,
  isInteger,
  isTimestamp,
} from "../../../plan/types.js";
import { DAY } from "../../values/time.js";
import { MAX_MILLIS, UNITS_PER_MILLI } from "../stored-values.js";
import { type PlainValues, valueSize } from "./encodings.js";
import type { Element } from "./footer.js";
import type { Region, Scratch } from "./kernels.js";
import { isInUtc } from "./timestamps.js";
import { measureOf } from "./types.js";

/** Fills `out`, and gives the number of values that it left as NaN. */
export type CellMaker = (values: PlainValues, out: Region, scratch: Scratch) => number;

/** A stored number within `limit` of zero is divided, rounding down, and then multiplied. */
interface Scaling {
  readonly limit: number;
  readonly divisor?: number;
  readonly factor?: number;
}

/** These follow assembly/cells.ts. */
const FORMS: Readonly<Record<string, number>> = {
  BOOLEAN: 0,
  INT32: 0,
  INT64: 1,
  FIXED_LEN_BYTE_ARRAY: 2,
  INT96: 3,
};
const SAFE = Number.MAX_SAFE_INTEGER;

function scalingOf(element: Element, type: DataType, format: ParquetFormat): Scaling | undefined {
  const { kind, unit } = measureOf(element);
  const isDecimal = element.annotation === "DECIMAL";
  if (element.type === "BOOLEAN") return { limit: 1 };
  if (element.type === "FIXED_LEN_BYTE_ARRAY" && !(isDecimal && element.typeLength! > 0)) return undefined;
  if (kind === "date" && type.kind === "DATE") return { limit: MAX_MILLIS / DAY };
  if (kind === "timestamp" && isTimestamp(type) && type.precision === 3 && isInUtc(format)) {
    const divisor = UNITS_PER_MILLI[element.type === "INT96" ? "micros" : unit]!;
    return { limit: Math.min(MAX_MILLIS * divisor, 2 ** 62), divisor };
  }
  const scale = isDecimal ? element.scale! : 0;
  if (kind === "count" && type.kind === "DOUBLE" && scale === 0) return { limit: SAFE };
  if (kind !== "count" || !isExactNumber(type) || asDecimal(type).scale < scale) return undefined;
  const factor = Number(`1e${asDecimal(type).scale - scale}`);
  const end = isInteger(type) ? 2 ** (INTEGER_BITS[type.kind] - 1) : Number(`1e${asDecimal(type).precision}`);
  return { limit: Math.floor(Math.min(end - 1, SAFE) / factor), factor };
}

/** It must agree with the column's converter, which has checked that the types go together. */
export function cellMaker(element: Element, type: DataType, format: ParquetFormat): CellMaker | undefined {
  const size = valueSize(element);
  if (element.type === "FLOAT" || element.type === "DOUBLE")
    return type.kind === "DOUBLE" || type.kind === element.type
      ? ({ bytes, count }, out, { kernels }) => kernels.floatCells(bytes.start, count, size, out.start)
      : undefined;
  const [form, scaling] = [FORMS[element.type!], scalingOf(element, type, format)];
  if (form === undefined || !scaling) return undefined;
  const { limit, divisor = 1, factor = 1 } = scaling;
  const low = element.isUnsigned ? 0 : -limit;
  return ({ bytes, count }, out, { kernels }) =>
    kernels.wholeCells(bytes.start, count, form, size, low, limit, divisor, factor, out.start);
}
