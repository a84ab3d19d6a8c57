// What the engine offers an operator.

import type { JsonObject } from "type-fest";
import type { Plan } from "../../plan/graph.js";
import type { TableSource } from "../../plan/nodes/table-nodes.js";
import type { Field } from "../../plan/types.js";
import type { Code } from "../codegen/code.js";
import type { Setting } from "../codegen/expression-context.js";
import type { Js } from "../codegen/js.js";
import type { StateStore } from "../state/state.js";
import type { Ledger } from "../storage/ledger.js";
import type { ChangeKind, Row, Value } from "../values/value.js";
import type { Views } from "../views/views.js";
import type { KeyFilters } from "./batch/key-filters.js";
import type { CustomConnectors } from "./custom-types.js";
import type { RowCode, SinkWriter } from "./roles.js";
import type { SplitSource } from "./splits.js";
import type { Stalls } from "./stalls.js";
import type { LateHandler } from "./time/late-handler.js";
import type { Origin } from "./time/origin.js";

export interface Restored {
  readonly receipt: Receipt | undefined;
  /** Format 1 has no receipts. */
  readonly hasReceipts: boolean;
  /** The job that wrote a savepoint may still be running. */
  readonly isSavepoint: boolean;
}

/** Sends rows and watermarks to an operator's consumers. */
export interface Output {
  /** Writes the consumers' code in place. */
  inline(row: RowCode, code: Code): void;
  /** Compiles the consumers into a function of the columns. */
  byColumns(): (kind: ChangeKind, ...columns: Value[]) => void;
  /** Compiles the consumers into a function of a row. */
  byRow(): (kind: ChangeKind, row: Row) => void;
  /** Compiles the consumers into a function of two rows: `leftWidth` columns of one, and the rest of the other. */
  byPair(leftWidth: number): (kind: ChangeKind, left: Row, right: Row) => void;
  /** As `inline`, for the temporal joins alone that take these rows as versions. False if there are none. */
  inlineAsVersion(row: RowCode, code: Code): boolean;
  /** Counts rows that no consumer would have kept, and that were therefore never made. */
  readonly passOver: (count: number) => void;
  watermark(time: number): void;
  /** An idle input does not hold back the watermark of an operator with several. */
  setIdle(isIdle: boolean): void;
}

export interface Counters {
  read: number;
  written: number;
  late: number;
  skipped: number;
}

/** The world outside the job. */
export interface Host {
  /** Takes the text of `print` sinks. It returns when the text is written, which is the back-pressure. */
  print(text: string, stream: "stdout" | "stderr"): void;
  /** Tells the person running the job something that is no failure. */
  note(message: string): void;
  now(): number;
  /** Takes the rows of a `print` sink on standard output, to show them in another way. */
  readonly display?: ((sink: ShownSink) => SinkWriter) | undefined;
  /** The sizes of the streams that are terminals. */
  readonly terminalOf?:
    | ((stream: "stdout" | "stderr") => { rows: number; columns: number } | undefined)
    | undefined;
}

export interface ShownSink {
  readonly name: string;
  readonly columns: readonly Field[];
  readonly updates: boolean;
}

export interface OperatorContext extends Setting {
  readonly output: Output;
  /** The whole job, normalised. */
  readonly plan: Plan;
  /** The source that the operator's first input leads back to. */
  readonly origin: Origin;
  readonly late: LateHandler;
  /** Within `consume`: code that reports the row as late. */
  lateCode(code: Code, isDropped: boolean): Js;
  readonly state: StateStore;
  readonly keyFilters: Pick<KeyFilters, "ofScan" | "publish" | "publishKeys">;
  readonly counters: Counters;
  /** The place and reason of the first few records that were skipped. */
  readonly skips: string[];
  readonly host: Host;
  /** Every wait for a service goes through it. */
  readonly stalls: Stalls;
  readonly ledger: Ledger;
  /** Set when the job takes checkpoints. It is this operator's alone, and the same for every run on one folder. */
  readonly owner: string | undefined;
  /** Whether the job goes on from a checkpoint or savepoint. */
  readonly isRestored: boolean;
  /** What is known of the commits of the snapshot that it was restored from. */
  readonly restored?: Restored | undefined;
  /** Set during a backfill. A source stops where `until`, its old record, has it, and a sink gives its rows to `write`. */
  readonly replay?:
    | {
        readonly until: JsonObject | undefined;
        /** What the old job had in one of the operator's tables. */
        entriesIn(
          table: string,
        ): AsyncIterable<{ readonly key: readonly Value[]; readonly parts: readonly Value[] }>;
        readonly write: ((kind: ChangeKind, row: Row) => void) | undefined;
      }
    | undefined;
  /** Whether a source that has lost its place may read its table again, and emit what differs. */
  readonly mayRescan: boolean;
  /** Gives all the operators of this attempt the same thing for one name. */
  shared<T>(name: string, make: () => T): T;
  /** Where the job's views are read. */
  readonly views: Views | undefined;
  /** Which sources read only what there is now, and then pause: those that never end, or all files too. */
  readonly once?: "endless" | "all" | undefined;
  /** For a source that was idle: asks to be polled again now. */
  readonly wake: () => void;
  /** How much of a file is read in a turn. */
  readonly splitBytes: number;
  /** Gives a function that reads a bounded table to its end, apart from the job's state and counts. */
  readerOf(source: TableSource, take: (row: Row) => void): () => Promise<void>;
  /** For a source that has splits: the way to other threads, if the job has any. */
  splits(): SplitSource | undefined;
  /** The code behind the job's `custom` tables. */
  readonly custom: CustomConnectors | undefined;
}

/** `committed` covers the files that were complete at the snapshot. `resumed` covers those that were open too. */
export type Receipt = "committed" | "resumed";
