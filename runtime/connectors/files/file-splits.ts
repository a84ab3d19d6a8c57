// Says which splits of a table's files come next, so that other threads can read them ahead.

import type { BlockQueue } from "../../formats/bulk.js";
import type { FileLayout } from "../../formats/codec.js";
import type { Cursor } from "../../formats/format.js";
import type { Extent, SplitPlace, SplitSource } from "../../operators/splits.js";
import type { InputFile } from "../../storage/table-files.js";
import type { DecodedReader } from "./decoded-reader.js";
import type { FileQueue } from "./file-queue.js";
import type { FileSplit, TextSplit } from "./split-reader.js";

const MOST_FILES_COUNTED = 256;
const AHEAD_FOR_THREAD = 3;
/** About how much more text a compressed file has than bytes. */
const USUAL_PACKING = 4;

export interface TextPlace {
  readonly file: InputFile;
  readonly layout: FileLayout | undefined;
  /** Where the chunk starts, and where the first record that has not been read does. */
  readonly from: number;
  readonly offset: number;
}

interface Reading extends Pick<SplitPlace<FileSplit>, "unseen" | "isNoted"> {
  readonly queue: FileQueue;
  readonly cursor: Cursor;
  readonly splitBytes: number;
  readonly isBatch: boolean;
}

function isAt(split: TextSplit, { file, from, layout }: TextPlace): boolean {
  const { path, size, modified } = split.file;
  const isSameFile = path === file.path && size === file.size && modified === file.modified;
  return isSameFile && split.from === from && split.layout === layout;
}

/** Each method emits the next split's rows and moves the cursor on, or else gives undefined and leaves that to the caller. */
export class FileSplits {
  /** `turn` is the place of a split's file in the source's queue. */
  private readonly planned: (TextSplit & { readonly turn: number })[] = [];
  private readonly held = new WeakMap<object, FileSplit>();

  constructor(
    private readonly splits: SplitSource,
    private readonly reading: Reading,
  ) {}

  /** A batch job reads its small tables first, and meanwhile the threads can start for a large one. */
  expect(files: readonly InputFile[]): void {
    if (this.reading.isBatch) this.splits.isOn(() => files.reduce((sum, { size }) => sum + size, 0));
  }

  async text(place: TextPlace): Promise<Extent | undefined> {
    if (!this.isOn(place.file, place.from)) return undefined;
    this.plan(place);
    return this.emit(this.planned, place.offset);
  }

  async decoded(
    { file, layout, from, offset }: TextPlace,
    chunks: DecodedReader,
  ): Promise<Extent | undefined> {
    if (from === 0 || !this.isOn(file, 0, USUAL_PACKING)) return undefined;
    const ahead = await chunks.peek(AHEAD_FOR_THREAD * this.splits.threads);
    return this.emit(
      ahead.map((decoded) =>
        this.splitOf(decoded, { file, layout, from: decoded.from, to: decoded.to, decoded }),
      ),
      offset,
    );
  }

  async block(file: InputFile, blocks: BlockQueue): Promise<Extent | undefined> {
    // A whole block is a longer turn than this thread would take, which only a batch job cannot tell.
    if (!(this.reading.isBatch || this.splits.isAsked) || !this.isOn(file, 0)) return undefined;
    const ahead = await blocks.peek(AHEAD_FOR_THREAD * this.splits.threads);
    return this.emit(ahead.map((block) => this.splitOf(block, { file, block })));
  }

  /** Threads read ahead in one file after another. */
  private isOn(file: InputFile, from: number, packing = 1): boolean {
    const { queue } = this.reading;
    const bytesLeft = (): number =>
      packing *
      queue.later.slice(-MOST_FILES_COUNTED).reduce((sum, { size }) => sum + size, file.size - from);
    return !queue.overlaps && this.splits.isOn(bytesLeft);
  }

  private splitOf(content: object, split: FileSplit): FileSplit {
    if (!this.held.has(content)) this.held.set(content, split);
    return this.held.get(content)!;
  }

  private plan(place: TextPlace): void {
    const { planned } = this;
    const { splitBytes, queue } = this.reading;
    const add = (file: InputFile, from: number, layout: FileLayout | undefined, turn: number): unknown =>
      planned.push({
        file,
        turn,
        layout,
        from,
        to: Math.min(file.size, from - (from % splitBytes) + splitBytes),
      });
    while (planned.length > 0 && !isAt(planned[0]!, place)) planned.shift();
    if (planned.length === 0) add(place.file, place.from, place.layout, queue.later.length);
    while (planned.length < AHEAD_FOR_THREAD * this.splits.threads) {
      const { file, to, layout, turn } = planned.at(-1)!;
      const nextFile = queue.later[turn - 1];
      if (to < file.size) add(file, to, layout, turn);
      else if (nextFile) add(nextFile, 0, undefined, turn - 1);
      else return;
    }
  }

  private async emit(upcoming: readonly FileSplit[], start?: number): Promise<Extent | undefined> {
    if (upcoming.length === 0) return undefined;
    const { cursor, unseen, isNoted } = this.reading;
    const firstLine = cursor.line;
    const read = await this.splits.emit({
      upcoming,
      start,
      unseen,
      isNoted,
      spellingsOf: ({ file }) => (file.path === upcoming[0]!.file.path ? cursor.spellings : {}),
      cursor,
    });
    if (read) Object.assign(cursor, { line: firstLine + read.lines, isFirstRecord: false });
    return read;
  }
}
