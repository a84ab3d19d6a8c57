// How a file source lets other threads read for it. A split is the records that end in one chunk of a file, or one block of a binary file.

import type { BlockQueue } from "../formats/bulk.js";
import type { FileLayout } from "../formats/codec.js";
import type { Cursor } from "../formats/format.js";
import type { InputFile } from "../storage/table-files.js";

export const SPLIT_BYTES = 1 << 20;

export interface FilePlace {
  readonly file: InputFile;
  /** The files after this one, the next one last. */
  readonly later: readonly InputFile[];
  readonly cursor: Cursor;
  readonly unseen: Set<string>;
  isNoted(topic: string): boolean;
}

export interface SplitPlace extends FilePlace {
  readonly layout: FileLayout | undefined;
  /** Where the chunk starts, and where the first record that has not been read does. */
  readonly from: number;
  readonly offset: number;
}

export interface BlockPlace extends FilePlace {
  readonly blocks: BlockQueue;
}

/** Each method emits the next split's rows and moves the cursor on, or else gives undefined and leaves that to the caller. */
export interface SplitSource {
  emit(place: SplitPlace): Promise<{ readonly records: number; readonly rest: Uint8Array } | undefined>;
  emitBlock(place: BlockPlace): Promise<{ readonly records: number } | undefined>;
}
