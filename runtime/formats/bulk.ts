// What a binary format of files gives the file connector.
import type { Field } from "../../plan/types.js";
import type { Row } from "../values/value.js";
import type { BinaryContext } from "./stored-values.js";

export interface Block {
  readonly size: number;
  /** Gives its rows in turn. */
  next(): Row;
}

/** Gives the wanted columns of a file's rows, from the row `skipped` on. */
export type BulkReader = (
  path: string,
  wanted: readonly Field[],
  skipped: number,
  context: BinaryContext,
) => AsyncGenerator<Block>;

/** Writes one file. */
export interface BulkWriter {
  add(row: Row): void;
  /** Writes out the rows that it holds. */
  endBlock(): void;
  endFile(): void;
}

/** `append` must be done with the bytes when it returns. */
export type BulkWriterFactory = (append: (bytes: Buffer) => void) => BulkWriter;
