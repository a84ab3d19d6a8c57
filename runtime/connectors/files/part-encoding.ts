// Puts a sink's rows into its part files, in the table's format.

import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { type FormatSpec, isBulk } from "../../../plan/formats/index.js";
import type { JobOptions } from "../../../plan/options/registry.js";
import type { CatalogTable } from "../../../plan/tables.js";
import { type Field, INT, STRING } from "../../../plan/types.js";
import type { BulkWriter, BulkWriterFactory } from "../../formats/bulk.js";
import { codecOf, lineWriter } from "../../formats/index.js";
import type { ChangeKind, Row } from "../../values/value.js";
import type { RowEncoder } from "../connector.js";
import type { PartFile } from "./part-file.js";
import { partitionFolder } from "./partitions.js";

export interface PartEncoding {
  readonly encoding: BufferEncoding;
  open?(): Promise<void>;
  begin(part: PartFile): void;
  add(part: PartFile, row: Row, kind: ChangeKind): void;
  /** For a format of lines: adds one that `lineEncoder` has made. */
  addLine?(part: PartFile, line: string, bytes: number): void;
  end?(part: PartFile): void;
}

/** For all the partitions together. */
const BUFFER_BYTES = 4 << 20;
const BUFFER_VALUES = 1 << 20;

function lineEncoding(
  format: FormatSpec,
  columns: readonly Field[],
  isStrict: boolean,
  writeOut: () => void,
): PartEncoding {
  const { lineOf, encoding, header } = lineWriter(format, columns, "file", isStrict);
  let bufferedBytes = 0;

  function addLine(part: PartFile, line: string, bytes: number): void {
    part.append(line, bytes);
    bufferedBytes += bytes;
    if (bufferedBytes < BUFFER_BYTES) return;
    bufferedBytes = 0;
    writeOut();
  }

  return {
    encoding,
    addLine,
    begin(part) {
      if (header !== undefined) part.append(`${header}\n`, Buffer.byteLength(header) + 1);
    },
    add(part, row, kind) {
      const line = `${lineOf(row, kind)}\n`;
      addLine(part, line, Buffer.byteLength(line, encoding));
    },
  };
}

function bulkEncoding(format: FormatSpec, columns: readonly Field[], writeOut: () => void): PartEncoding {
  const writers = new Map<PartFile, BulkWriter>();
  let newWriter: BulkWriterFactory;
  let heldValues = 0;
  return {
    encoding: "latin1",
    async open() {
      newWriter = await codecOf(format).blocks!.writer(format, columns);
    },
    begin(part) {
      writers.set(
        part,
        newWriter((bytes) => part.append(bytes.toString("latin1"), bytes.length)),
      );
    },
    add(part, row) {
      writers.get(part)!.add(row);
      // Long text counts for more.
      for (const value of row) heldValues += typeof value === "string" ? 1 + (value.length >> 6) : 1;
      if (heldValues < BUFFER_VALUES) return;
      heldValues = 0;
      for (const writer of writers.values()) writer.endBlock();
      writeOut();
    },
    end(part) {
      writers.get(part)?.endFile();
      writers.delete(part);
    },
  };
}

/** The columns that a table's files have, which are those that do not name its folders. */
export function storedColumns({ columns, partitionKeys }: CatalogTable): {
  readonly fields: readonly Field[];
  valuesOf(row: Row): Row;
} {
  const stored = columns.flatMap(({ name }, index) => (partitionKeys.includes(name) ? [] : [index]));
  return {
    fields: stored.map((index) => columns[index]!),
    valuesOf: partitionKeys.length === 0 ? (row) => row : (row) => stored.map((index) => row[index]!),
  };
}

/** It gives a row's folder, its line, and the line's bytes. Undefined for a format that is written in blocks. */
export function lineEncoder(
  table: CatalogTable,
  { format, options: own }: FilesystemSpec,
  options: JobOptions,
): RowEncoder | undefined {
  if (isBulk(format)) return undefined;
  const { fields, valuesOf } = storedColumns(table);
  const folderOf = partitionFolder(table, own.get("partition.default-name"));
  const { lineOf, encoding } = lineWriter(format, fields, "file", options.get("millrace.strict"));
  return {
    types: [STRING, STRING, INT],
    encode(kind, row) {
      const folder = folderOf(row);
      const line = `${lineOf(valuesOf(row), kind)}\n`;
      return [folder, line, Buffer.byteLength(line, encoding)];
    },
  };
}

/** It calls `writeOut` when the parts together hold too much. */
export function partEncoding(
  format: FormatSpec,
  columns: readonly Field[],
  isStrict: boolean,
  writeOut: () => void,
): PartEncoding {
  return isBulk(format)
    ? bulkEncoding(format, columns, writeOut)
    : lineEncoding(format, columns, isStrict, writeOut);
}
