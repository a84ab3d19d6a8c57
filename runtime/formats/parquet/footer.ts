// A Parquet file's footer: its schema, and where the columns of each row group lie. The numbers are those of parquet.thrift.
import { DataError } from "../../errors.js";
import type { FileReader } from "../../storage/interface.js";
import { readRange } from "../../storage/storage.js";
import { damaged } from "./damage.js";
import { type Struct, ThriftReader } from "./thrift.js";

const TYPES = [
  "BOOLEAN",
  "INT32",
  "INT64",
  "INT96",
  "FLOAT",
  "DOUBLE",
  "BYTE_ARRAY",
  "FIXED_LEN_BYTE_ARRAY",
] as const;
const REPETITIONS = ["REQUIRED", "OPTIONAL", "REPEATED"] as const;
const CONVERTED_TYPES =
  "UTF8 MAP MAP_KEY_VALUE LIST ENUM DECIMAL DATE TIME_MILLIS TIME_MICROS TIMESTAMP_MILLIS TIMESTAMP_MICROS UINT_8 UINT_16 UINT_32 UINT_64 INT_8 INT_16 INT_32 INT_64 JSON BSON INTERVAL".split(
    " ",
  );
const LOGICAL_TYPES =
  "- STRING MAP LIST ENUM DECIMAL DATE TIME TIMESTAMP INTERVAL INTEGER NULL JSON BSON UUID FLOAT16 VARIANT GEOMETRY GEOGRAPHY".split(
    " ",
  );
const UNITS = ["", "MILLIS", "MICROS", "NANOS"];

const TAIL_BYTES = 8;
/** Most footers are shorter, and then one request fetches them. */
const FIRST_GUESS = 1 << 18;
const LONGEST_FOOTER = 256 << 20;
const DEEPEST_SCHEMA = 100;

/** A node of the schema. */
export interface Element {
  readonly name: string;
  readonly repetition: (typeof REPETITIONS)[number];
  readonly children: readonly Element[];
  /** Undefined for a group. */
  readonly type?: (typeof TYPES)[number] | undefined;
  readonly typeLength?: number | undefined;
  /** Its logical type, or else its converted one. A time's unit is a part of it, as in TIME_MICROS. */
  readonly annotation?: string | undefined;
  readonly isUnsigned?: boolean;
  readonly isInstant?: boolean;
  readonly precision?: number;
  readonly scale?: number;
}

export interface Extent {
  readonly offset: number;
  readonly length: number;
}

/** The least and the greatest value, as they are stored. */
export type Bounds = readonly [least: Uint8Array, greatest: Uint8Array];

/** One column of one row group. */
export interface Chunk extends Extent {
  readonly codec: number;
  readonly values: number;
  readonly bounds: Bounds | undefined;
  /** Where the bounds of its pages are. */
  readonly pageIndex: Extent | undefined;
}

export interface RowGroup {
  readonly rows: number;
  /** Takes the place of a leaf in the schema. */
  chunk(leaf: number): Chunk;
}

export interface Footer {
  readonly columns: readonly Element[];
  readonly rows: number;
  readonly groups: readonly RowGroup[];
}

function annotationOf(element: Struct): Partial<Element> {
  const converted = CONVERTED_TYPES[element.number(6, -1)];
  const old = {
    annotation: converted,
    isUnsigned: converted?.startsWith("UINT") ?? false,
    precision: element.number(8, 38),
    scale: element.number(7, 0),
  };
  const choice = element.has(10) ? element.struct(10).choice : -1;
  const name = LOGICAL_TYPES[choice];
  if (name === undefined) return old;
  const logical = element.struct(10).struct(choice);
  if (name === "DECIMAL") return { annotation: name, scale: logical.number(1), precision: logical.number(2) };
  if (name === "INTEGER") return { annotation: name, isUnsigned: !logical.flag(2) };
  if (!name.startsWith("TIME")) return { annotation: name };
  const unit = UNITS[logical.struct(2).choice] || damaged("a time has no known unit");
  return { annotation: `${name}_${unit}`, isInstant: logical.flag(1) };
}

/** The schema is written depth first. */
function readTree(elements: Iterator<Struct>, depth: number): Element {
  const element: Struct = elements.next().value ?? damaged("its schema is cut short");
  if (depth > DEEPEST_SCHEMA) damaged(`its schema is nested more than ${DEEPEST_SCHEMA} deep`);
  const children: Element[] = [];
  while (children.length < element.count(5, 0)) children.push(readTree(elements, depth + 1));
  const type =
    children.length > 0 || depth === 0
      ? undefined
      : (TYPES[element.number(1)] ?? damaged("a column has no known type"));
  return {
    name: String(element.bytes(4) ?? ""),
    repetition:
      REPETITIONS[element.number(3, 0)] ?? damaged("a column is neither required, optional nor repeated"),
    children,
    type,
    typeLength: type === "FIXED_LEN_BYTE_ARRAY" ? element.count(2) : undefined,
    ...annotationOf(element),
  };
}

export function leavesOf(element: Element): Element[] {
  return element.type ? [element] : element.children.flatMap(leavesOf);
}

function chunkOf(column: Struct, leaf: Element, size: number): Chunk {
  if (column.has(1) || !column.has(3)) damaged("a column is not in this file");
  const meta = column.struct(3);
  if (TYPES[meta.number(1)] !== leaf.type) damaged("a column is not of the type that its schema says");
  // Some writers put 0 where there is no dictionary, or no page of data.
  const offset = Math.min(...[meta.count(9), meta.count(11, 0)].map((start) => start || size));
  const length = meta.count(7);
  if (offset + length > size) damaged("it points past its own end");
  // The older pair of fields was written in an order that is wrong for some types.
  const [least, greatest] = meta.has(12) ? [meta.struct(12).bytes(6), meta.struct(12).bytes(5)] : [];
  const pageIndex = { offset: column.count(6, 0), length: column.count(7, 0) };
  return {
    offset,
    length,
    codec: meta.number(4),
    values: meta.count(5),
    bounds: least && greatest && [new Uint8Array(least), new Uint8Array(greatest)],
    pageIndex: pageIndex.length > 0 && pageIndex.offset + pageIndex.length <= size ? pageIndex : undefined,
  };
}

export async function readFooter(file: FileReader): Promise<Footer> {
  const { size } = await file.status();
  const lastBytes = (length: number): Promise<Buffer> => readRange(file, size - length, length);
  let tail = await lastBytes(Math.min(size, FIRST_GUESS));
  const mark = tail.toString("latin1", tail.length - 4);
  if (mark === "PARE") throw new DataError("encrypted Parquet is not supported.");
  if (mark !== "PAR1" || tail.length < TAIL_BYTES) damaged("it does not end with PAR1");
  const length = tail.readUInt32LE(tail.length - TAIL_BYTES) + TAIL_BYTES;
  if (length > Math.min(size, LONGEST_FOOTER)) damaged("its footer is longer than the file, or than 256 MB");
  if (length > tail.length) tail = await lastBytes(length);
  const footer = new ThriftReader(tail.subarray(-length, -TAIL_BYTES)).struct();
  const root = readTree(footer.structs(2).values(), 0);
  const leaves = leavesOf(root);
  const groups = footer.structs(4).map((group): RowGroup => {
    const columns = group.structs(1);
    if (columns.length !== leaves.length) damaged("a row group has other columns than the schema");
    return { rows: group.count(3), chunk: (leaf) => chunkOf(columns[leaf]!, leaves[leaf]!, size) };
  });
  if (groups.reduce((sum, { rows }) => sum + rows, 0) !== footer.count(3))
    damaged("its row groups do not add up to its rows");
  return { columns: root.children, rows: footer.count(3), groups };
}
