// What a binary format of files gives the file connector.
import type { Field } from "../../plan/types.js";
import type { FileReader } from "../storage/interface.js";
import type { Row } from "../values/value.js";
import type { ReaderContext } from "./format.js";
import type { RowFilter } from "./row-filter.js";
import type { BinaryContext } from "./stored-values.js";

export interface BulkContext extends BinaryContext, Pick<ReaderContext, "cursor" | "emit" | "inline"> {
  /** The columns that `emit` takes. */
  readonly wanted: readonly Field[];
  /** A reader may leave out the rows that fail its tests. */
  readonly filter?: RowFilter | undefined;
}

export function bulkContext(context: ReaderContext): BulkContext {
  return { ...context, wanted: context.projection.map((index) => context.columns[index]!) };
}

/** A block's bytes, and what it takes to read them. */
export interface StoredBlock {
  readonly rows: number;
  /** How many of those were read before. */
  readonly skipped: number;
}

export interface Block {
  readonly size: number;
  /** Emits the next rows, and moves the cursor past them. */
  emit(count: number): void;
}

/** It reads one file at a time. */
export interface BulkReader {
  /** Whether its blocks can be sent to another thread, and are large enough for that. */
  readonly isShared: boolean;
  /** From the row `skipped` on. */
  blocks(file: FileReader, skipped: number): AsyncGenerator<StoredBlock>;
  open(stored: StoredBlock): Block;
}

/** A file's blocks or chunks, of which the next few can be looked at. */
export class BlockQueue<Item = StoredBlock> {
  readonly fetched: Item[] = [];

  constructor(private readonly blocks: AsyncGenerator<Item>) {}

  /** Gives at least so many, unless the file ends. */
  async peek(count: number): Promise<readonly Item[]> {
    while (this.fetched.length < count) {
      const { done, value } = await this.blocks.next();
      if (done) break;
      this.fetched.push(value);
    }
    return this.fetched;
  }

  shift(): Item | undefined {
    return this.fetched.shift();
  }

  async close(): Promise<void> {
    await this.blocks.return(undefined);
  }
}

/** Writes one file. */
export interface BulkWriter {
  add(row: Row): void;
  /** Writes out the rows that it holds. */
  endBlock(): void;
  endFile(): void;
}

/** `append` must be done with the bytes when it returns. */
export type BulkWriterFactory = (append: (bytes: Buffer) => void) => BulkWriter;
