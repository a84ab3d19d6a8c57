// Puts a sink's rows into its part files, in the table's format.
import { type FormatSpec, isBulk } from "../../../plan/formats/index.js";
import type { Field } from "../../../plan/types.js";
import type { BulkWriter, BulkWriterFactory } from "../../formats/bulk.js";
import { codecOf, lineWriter } from "../../formats/index.js";
import type { ChangeKind, Row } from "../../values/value.js";
import type { PartFile } from "./part-file.js";

export interface PartEncoding {
  readonly encoding: BufferEncoding;
  open?(): Promise<void>;
  begin(part: PartFile): void;
  add(part: PartFile, row: Row, kind: ChangeKind): void;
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
  return {
    encoding,
    begin(part) {
      if (header !== undefined) part.append(`${header}\n`, Buffer.byteLength(header) + 1);
    },
    add(part, row, kind) {
      const line = `${lineOf(row, kind)}\n`;
      const bytes = Buffer.byteLength(line, encoding);
      part.append(line, bytes);
      bufferedBytes += bytes;
      if (bufferedBytes < BUFFER_BYTES) return;
      bufferedBytes = 0;
      writeOut();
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
