// Decodes the messages of PostgreSQL's logical replication, in version 1 of pgoutput. Values stay text.
import type { ByteReader } from "../../../formats/binary/bytes.js";

/** Undefined for a large value that an update did not change, which the log leaves out. */
export type Tuple = (string | null | undefined)[];

export interface LoggedColumn {
  readonly name: string;
  /** The id of its type, and that type's length or precision. */
  readonly type: string;
}

export type LogEvent =
  /** `lsn` is where its commit starts. */
  | { readonly kind: "begin"; readonly lsn: bigint }
  /** Every transaction that committed before `lsn` has been sent. */
  | { readonly kind: "commit" | "position"; readonly lsn: bigint }
  | { readonly kind: "relation"; readonly id: number; readonly columns: readonly LoggedColumn[] }
  /** `old` has at least the key, and an update has it only if that may have changed. */
  | {
      readonly kind: "insert" | "update" | "delete";
      readonly id: number;
      readonly old?: Tuple;
      readonly row?: Tuple;
    }
  | { readonly kind: "truncate"; readonly ids: readonly number[] };

export function parseLsn(text: string): bigint {
  const [high, low] = text.split("/").map((half) => BigInt(`0x${half}`));
  return (high! << 32n) | low!;
}

export function printLsn(lsn: bigint): string {
  return `${(lsn >> 32n).toString(16)}/${(lsn & 0xffffffffn).toString(16)}`.toUpperCase();
}

function readName(reader: ByteReader): string {
  const name = reader.text(reader.bytes.indexOf(0, reader.at) - reader.at);
  reader.skip(1);
  return name;
}

const letterOf = (reader: ByteReader): string => String.fromCharCode(reader.int8());
const idOf = (reader: ByteReader): number => reader.int32() >>> 0;

function readTuple(reader: ByteReader): Tuple {
  const tuple: Tuple = [];
  for (let left = reader.int16(); left > 0; left--) {
    const kind = letterOf(reader);
    tuple.push(kind === "t" ? reader.text(reader.int32()) : kind === "n" ? null : undefined);
  }
  return tuple;
}

function readRelation(reader: ByteReader): LogEvent {
  const id = idOf(reader);
  for (const _ of ["schema", "table"]) readName(reader);
  reader.skip(1);
  const columns = Array.from({ length: reader.int16() }, () => {
    reader.skip(1);
    return { name: readName(reader), type: `${idOf(reader)} ${reader.int32()}` };
  });
  return { kind: "relation", id, columns };
}

/** Undefined for a message that changes no row. */
export function readEvent(reader: ByteReader): LogEvent | undefined {
  const { bytes } = reader;
  const letter = letterOf(reader);
  switch (letter) {
    case "B":
      return { kind: "begin", lsn: bytes.readBigUInt64BE(reader.at) };
    case "C":
      return { kind: "commit", lsn: bytes.readBigUInt64BE(reader.at + 9) };
    case "R":
      return readRelation(reader);
    case "I":
    case "U":
    case "D": {
      const id = idOf(reader);
      const [isNew, first] = [letterOf(reader) === "N", readTuple(reader)];
      if (letter === "D") return { kind: "delete", id, old: first };
      if (isNew) return { kind: letter === "I" ? "insert" : "update", id, row: first };
      reader.skip(1);
      return { kind: "update", id, old: first, row: readTuple(reader) };
    }
    case "T": {
      const length = reader.int32();
      reader.skip(1);
      return { kind: "truncate", ids: Array.from({ length }, () => idOf(reader)) };
    }
    default:
      return undefined;
  }
}
