// Reads one file, from the place that its progress gives.

import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { type FormatSpec, formatTraits, isBulk } from "../../../plan/formats/index.js";
import { type Block, BlockQueue, type BulkReader, bulkContext } from "../../formats/bulk.js";
import type { FileLayout } from "../../formats/codec.js";
import { NEWLINE, type ReaderContext } from "../../formats/format.js";
import { codecOf } from "../../formats/index.js";
import type { RecordReader } from "../../formats/record-reader.js";
import type { Mark } from "../../operators/time/marks.js";
import { readRange, storageOf } from "../../storage/storage.js";
import type { InputFile } from "../../storage/table-files.js";
import type { Spellings } from "../../values/spellings/spellings.js";
import { ChunkReader } from "./chunk-reader.js";
import type { FileSplits } from "./file-splits.js";
import { NO_BYTES, type Sum, sumOfWhole, sumUpTo } from "./file-sums.js";
import { lineFinder } from "./line-finder.js";
import { TextInput } from "./text-input.js";
import { firstBytes, wrappingOf } from "./wrapping.js";

export type FileProgress = {
  name: string;
  size: number;
  modified: number;
  id?: string;
  /** The checksum of what has been read, or of the whole of a sealed file. Format 1 has `hash` instead. */
  sum?: Sum;
  hash?: number | null;
  /** Nothing can be added to it: it is packed, binary or one document, or its last line was read without an end. */
  isSealed?: boolean;
  /** The size at which its last line was found unfinished. */
  waitsAt?: number;
  /** It reaches `size` when the file is done. For one that is decoded or binary it is 0 until then. */
  offset: number;
  textOffset?: number;
  layout?: FileLayout;
  /** In a binary file, the number of the next row. */
  line: number;
  isFirstRecord: boolean;
  spellings?: Spellings;
  /** While it is being merged with others: how far its event time has come. */
  marks?: Mark[];
};

export interface FileReading {
  /** Emits up to `limit` records, moves the progress on, and gives their number. */
  read(limit: number): Promise<number>;
  /** Whether all that can be read for now has been. */
  isSpent(): boolean;
  close(): Promise<unknown>;
  /** Whether it has to be decoded again to be taken up in the middle. */
  readonly isCostlyToOpen: boolean;
  /** During `read`: the text of a line that it has come to. */
  textOfLine?(line: number): string | undefined;
}

/** A file that is read as it is comes `chunkBytes` at a time. */
export type FileOpener = (
  file: InputFile,
  progress: FileProgress,
  chunkBytes: number,
) => Promise<FileReading>;

export interface Keeping {
  /** Whether a later listing, or a later run, has to know a file again. */
  readonly isSeenAgain: boolean;
  /** Whether lines may yet be added to a file. */
  readonly mayGrow: boolean;
}

/** Files take turns with one cursor. */
function resume({ cursor }: ReaderContext, { line, isFirstRecord, spellings = {} }: FileProgress): void {
  Object.assign(cursor, { line, isFirstRecord, spellings });
}

/** Reading pauses after this many rows, so that checkpoints and timers can run within a large row group. */
const ROWS_IN_A_TURN = 8192;

async function seal(file: InputFile, progress: FileProgress): Promise<void> {
  progress.sum ??= await sumOfWhole(file);
  progress.isSealed = true;
}

const LONGEST_LAST_LINE = 1 << 16;

/** A line of JSON shows by itself that it is complete. */
async function endsWithRecord({ file }: ChunkReader, size: number, format: FormatSpec): Promise<boolean> {
  if ((await readRange(file, size - 1, 1))[0] === NEWLINE) return true;
  const length = Math.min(size, LONGEST_LAST_LINE);
  const tail = await readRange(file, size - length, length);
  const line = tail.toString("utf8", tail.lastIndexOf(NEWLINE) + 1).trim();
  try {
    return formatTraits(format).syntax === "json" && (line === "" || typeof JSON.parse(line) === "object");
  } catch {
    return false;
  }
}

function textOpener(
  connector: FilesystemSpec,
  context: ReaderContext,
  splitting: FileSplits | undefined,
  { isSeenAgain, mayGrow }: Keeping,
): FileOpener {
  const input = new TextInput(connector, context);
  return async (file, progress, chunkBytes) => {
    resume(context, progress);
    const wrapping = wrappingOf(file.path, await firstBytes(file.path, file), connector, context);
    const chunks = wrapping
      ? new (await import("./decoded-reader.js")).DecodedReader(
          file.path,
          wrapping,
          progress.textOffset ?? 0,
          chunkBytes,
          context.forgive,
        )
      : new ChunkReader(
          await storageOf(file.path).open(file.path, { status: file }),
          file.size,
          progress.offset,
          chunkBytes,
        );
    if (wrapping && isSeenAgain) await seal(file, progress);
    const plain = chunks instanceof ChunkReader ? chunks : undefined;
    const isOpenEnded =
      mayGrow && plain !== undefined && !(await endsWithRecord(plain, file.size, connector.format));
    let reader: RecordReader | undefined;
    let isStarved = true;
    let textOfLine: ReturnType<typeof lineFinder> | undefined;

    /** Only where this thread would read the next chunk whole, so that sources take the same turns either way. */
    async function readElsewhere(limit: number): Promise<number | undefined> {
      const { layout } = progress;
      const isOfLines =
        formatTraits(connector.format).syntax !== "bytes" && !layout?.document && !context.keptRows;
      if (!splitting || !isOfLines || (plain && !plain.file.readNow)) return undefined;
      const { fetched: from, offset } = chunks;
      const isWholeTurn =
        isStarved && limit > 2 * chunkBytes && from - offset <= chunkBytes - (from % chunkBytes);
      if (isOpenEnded && from + chunkBytes >= file.size) return undefined;
      if (!isWholeTurn || (from > 0 && context.cursor.isFirstRecord)) return undefined;
      textOfLine = lineFinder(context.cursor.line, () => chunks.bytesBetween(offset, from + chunkBytes));
      const place = { file, layout, from, offset };
      const split = await (chunks instanceof ChunkReader
        ? splitting.text(place)
        : splitting.decoded(place, chunks));
      if (split) await chunks.passOver(split.rest!);
      return split?.records;
    }

    async function readHere(limit: number): Promise<number> {
      if (isStarved) await input.refill(chunks);
      const isAtTop = chunks.offset === 0 && !reader;
      const hasLine = (): boolean => chunks.bytes.subarray(chunks.start, chunks.end).includes(NEWLINE);
      if (isAtTop && isOpenEnded && chunks.isEndOfFile && connector.format.name !== "json" && !hasLine()) {
        progress.waitsAt = file.size;
        return 0;
      }
      const layout = isAtTop ? input.readTop(chunks) : undefined;
      if (layout) progress.layout = layout;
      reader ??= input.readerFor(progress.layout);
      const { bytes, start, end } = chunks;
      textOfLine = progress.layout?.document
        ? undefined
        : lineFinder(context.cursor.line, () => bytes.subarray(start, end));
      const waits = chunks.isEndOfFile && isOpenEnded && !progress.layout?.document;
      const count = input.read(reader, chunks, limit, chunks.isEndOfFile && !waits);
      if (waits && count < limit) progress.waitsAt = file.size;
      isStarved = count < limit || chunks.start === chunks.end;
      return count;
    }

    return {
      async read(limit) {
        resume(context, progress);
        const count = (await readElsewhere(limit)) ?? (await readHere(limit));
        Object.assign(progress, { line: context.cursor.line, isFirstRecord: context.cursor.isFirstRecord });
        const isDone = chunks.isEndOfFile && chunks.start === chunks.end;
        if (isDone) progress.offset = file.size;
        else progress[wrapping ? "textOffset" : "offset"] = chunks.offset;
        if (Object.keys(context.cursor.spellings).length > 0) progress.spellings = context.cursor.spellings;
        if (plain && isSeenAgain)
          progress.sum = await sumUpTo(plain.file, progress.sum ?? NO_BYTES, progress.offset);
        if (
          isDone &&
          plain &&
          isSeenAgain &&
          (progress.layout?.document || !(await endsWithRecord(plain, file.size, connector.format)))
        )
          progress.isSealed = true;
        return count;
      },
      isSpent: () => progress.offset >= file.size || progress.waitsAt === file.size,
      close: () => chunks.close(),
      isCostlyToOpen: wrapping !== undefined,
      textOfLine: (line) => textOfLine?.(line),
    };
  };
}

function bulkOpener(
  format: FormatSpec,
  context: ReaderContext,
  splitting: FileSplits | undefined,
  { isSeenAgain }: Keeping,
): FileOpener {
  /** A reader keeps its generated code for the next file. */
  const idle: BulkReader[] = [];
  return async (file, progress) => {
    resume(context, progress);
    if (isSeenAgain) await seal(file, progress);
    const reader = idle.pop() ?? codecOf(format).blocks!.reader(format, bulkContext(context));
    const bytes = await storageOf(file.path).open(file.path, {
      status: file,
      isSequential: format.name !== "parquet",
    });
    const blocks = new BlockQueue(reader.blocks(bytes, progress.line - 1));
    let block: Block | undefined;
    let left = 0;

    async function read(limit: number): Promise<number> {
      if (left === 0) {
        const [stored] = await blocks.peek(1);
        if (!stored) {
          progress.offset = file.size;
          return 0;
        }
        const split =
          reader.isShared && stored.rows <= limit ? await splitting?.block(file, blocks) : undefined;
        blocks.shift();
        if (split) return split.records;
        block = reader.open(stored);
        left = block.size;
      }
      const count = Math.min(left, limit, ROWS_IN_A_TURN);
      block!.emit(count);
      left -= count;
      return count;
    }

    return {
      async read(limit) {
        resume(context, progress);
        const count = await read(limit);
        progress.line = context.cursor.line;
        return count;
      },
      isSpent: () => progress.offset >= file.size,
      async close() {
        await blocks.close();
        await bytes.close();
        idle.push(reader);
      },
      isCostlyToOpen: true,
    };
  };
}

export function fileOpener(
  connector: FilesystemSpec,
  context: ReaderContext,
  splitting: FileSplits | undefined,
  keeping: Keeping,
): FileOpener {
  return isBulk(connector.format)
    ? bulkOpener(connector.format, context, splitting, keeping)
    : textOpener(connector, context, splitting, keeping);
}
