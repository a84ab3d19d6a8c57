// How a source lets other threads read for it. A split is a run of its records: a chunk of a file, a block or some messages.

import type { ReaderContext } from "../formats/format.js";
import type { Spellings } from "../values/spellings/spellings.js";
import type { KeySet } from "./batch/key-filters.js";
import type { SpanFollower, SpanRecorder } from "./time/span.js";

export const SPLIT_BYTES = 1 << 21;

/** The records that a split turned out to have. */
export interface Extent {
  readonly records: number;
  /** For text: where its first record starts, and the bytes of the one that it ends in the middle of. */
  readonly start?: number;
  readonly rest?: Uint8Array;
}

/** What a thread gives a connector's reader of splits. The cursor's line is the position of the row being read. */
export interface SplitReading
  extends Pick<ReaderContext, "cursor" | "isStrict" | "note" | "forgive" | "skip" | "reject"> {
  /** For a source that makes its own watermarks. */
  readonly span: SpanRecorder;
}

/** Reads a split on any thread, without knowing what came before it. */
export interface SplitReader<Split> {
  /** The columns that no record on this thread has had. */
  readonly unseen: ReadonlySet<string>;
  /** What the joins above the scan hold. */
  readonly keySets: readonly KeySet[];
  /** Undefined, or an error, if anything is out of the ordinary. The source then reads it, and says what is wrong. */
  read(split: Split): Extent | undefined | Promise<Extent | undefined>;
}

/** Where a source is, which is at the start of a split. */
export interface SplitPlace<Split> {
  /** This split and some that follow it. Each is the same object every time. */
  readonly upcoming: readonly Split[];
  /** What they are taken from, if the source takes turns among several runs of splits. */
  readonly run?: object;
  /** Where the first record that has not been read starts, which a line break inside quotes hides from other threads. */
  readonly start?: number;
  /** Its line moves on with the rows that this thread emits, so that a failure can name their records. */
  readonly cursor: { line: number };
  readonly unseen: Set<string>;
  /** Set if the source makes its own watermarks. */
  readonly follower?: SpanFollower | undefined;
  spellingsOf(split: Split): Spellings;
  isNoted(topic: string): boolean;
}

export interface SplitSource {
  readonly threads: number;
  /** Whether the job asks for threads. If not, they may change nothing that can be seen. */
  readonly isAsked: boolean;
  /** Whether to try the next split. `bytesLeft` is asked until there have been enough for threads, which then start. */
  isOn(bytesLeft: () => number): boolean;
  /** Emits the next split's rows, or else gives undefined and leaves that to the caller. */
  emit<Split extends object>(
    place: SplitPlace<Split>,
  ): Promise<(Extent & { readonly lines: number }) | undefined>;
}
