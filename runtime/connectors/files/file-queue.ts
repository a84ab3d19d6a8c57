// The order in which a source reads its files.

import type { Mark } from "../../operators/time/marks.js";
import { Heap } from "../../state/heap.js";
import type { InputFile } from "../../storage/table-files.js";
import { END_OF_TIME } from "../../values/time.js";

/** A file that is yet to be read to its end. */
export interface Waiting {
  readonly file: InputFile;
  /** Its place in the order of names. */
  readonly rank: number;
  /** No watermark may pass this until more of the file is read. It is the same for all where files go by name. */
  time: number;
  /** One for each step that makes watermarks. None for a file that is alone, or has too few rows to confirm a time. */
  marks: Mark[] | undefined;
}

const CROWD = 16;
/** Bytes. Other threads can read a file that takes one turn, which is worth the state that it fills. */
const MOST_READ_WHOLE = 1 << 18;

const precedes = (a: Waiting, b: Waiting): boolean =>
  a.time < b.time || (a.time === b.time && a.rank < b.rank);

/** Gives the file that is furthest behind in event time, and of those the first by name. */
export class FileQueue {
  /** The files that have not been started, with the next one last. */
  private fresh: Waiting[] = [];
  /** Their files, in the same order. */
  later: InputFile[] = [];
  private readonly begun = new Heap<Waiting>(precedes);

  private isCrowded = false;

  get size(): number {
    return this.fresh.length + this.begun.size;
  }

  /** Whether any file waits for another turn, or the last one ran past the start of many large ones. */
  get overlaps(): boolean {
    return this.begun.size > 0 || this.isCrowded;
  }

  /** The time of the next file. */
  get floor(): number {
    return this.peek()?.time ?? END_OF_TIME;
  }

  /** For a queue that is empty. */
  fill(files: readonly Waiting[]): void {
    this.fresh = files.toSorted((a, b) => (precedes(a, b) ? 1 : -1));
    this.later = this.fresh.map(({ file }) => file);
  }

  take(): Waiting | undefined {
    const next = this.peek();
    if (next === this.fresh.at(-1)) {
      this.fresh.pop();
      this.later.pop();
    } else this.begun.pop();
    return next;
  }

  /** For a file that has been read to its end. */
  finish({ time }: Waiting): void {
    const isLarge = (this.fresh.at(-1)?.file.size ?? 0) > MOST_READ_WHOLE;
    this.isCrowded = isLarge && (this.fresh.at(-CROWD)?.time ?? END_OF_TIME) < time;
  }

  putBack(waiting: Waiting): void {
    this.begun.push(waiting);
  }

  private peek(): Waiting | undefined {
    const [fresh, begun] = [this.fresh.at(-1), this.begun.peek()];
    return fresh && begun ? (precedes(fresh, begun) ? fresh : begun) : (fresh ?? begun);
  }
}
