// The least and greatest values that a file gives for a column's chunks and pages, by which many need not be read.
import { isAscii } from "node:buffer";
import { DataError } from "../../errors.js";
import type { Value } from "../../values/value.js";
import { asBuffer } from "../binary/bytes.js";
import type { RowTest } from "../row-filter.js";
import { type Column, FlatColumn } from "./columns.js";
import { storedValue, valueSize } from "./encodings.js";
import type { Bounds } from "./footer.js";
import type { Leaf } from "./page-values.js";
import { ThriftReader } from "./thrift.js";

/** Undefined for a bound that cannot be relied on. Beyond ASCII, bytes and strings have different orders. */
function boundOf({ element, convert, isText }: Leaf, stored: Uint8Array): Value | undefined {
  if (isText ? !isAscii(stored) : stored.length !== valueSize(element)) return undefined;
  try {
    const value = convert(storedValue(element, asBuffer(stored), 0, stored.length));
    return Number.isNaN(value) ? undefined : value;
  } catch (error) {
    if (error instanceof DataError) return undefined;
    throw error;
  }
}

/** The column whose bounds tell something about a test. Its conversion must keep their order. */
export function boundedColumn(test: RowTest, columns: readonly Column[]): FlatColumn | undefined {
  const column = test.mayHold && columns[test.columns[0]!];
  if (!(column instanceof FlatColumn) || column.leaf.element.type === "INT96") return undefined;
  return column.leaf.isText || column.leaf.makeCells ? column : undefined;
}

export function isRuledOut(test: RowTest, { leaf }: FlatColumn, bounds: Bounds | undefined): boolean {
  const [least, greatest] = bounds?.map((bound) => boundOf(leaf, bound)) ?? [];
  return least !== undefined && greatest !== undefined && !test.mayHold!(least, greatest);
}

/** Reads a chunk's column index. A page of nothing but nulls has no bounds. */
export function boundsOfPages(stored: Uint8Array): (Bounds | undefined)[] {
  const index = new ThriftReader(asBuffer(stored)).struct();
  const [least, greatest] = [index.list(2, Buffer.isBuffer), index.list(3, Buffer.isBuffer)];
  return index
    .list(1, (value) => typeof value === "boolean")
    .map((isNull, page) =>
      isNull || !least[page] || !greatest[page] ? undefined : [least[page], greatest[page]],
    );
}
