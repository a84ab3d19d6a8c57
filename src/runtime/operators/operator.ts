// What the engine asks of an operator, and what it offers.

import type { JsonObject } from "type-fest";
import type { Plan } from "../../plan/graph.js";
import type { Field } from "../../plan/types.js";
import type { Ledger } from "../checkpoints/ledger.js";
import type { Receipt } from "../checkpoints/receipts.js";
import type { Code, Operand } from "../codegen/code.js";
import type { Setting } from "../codegen/expressions.js";
import type { CustomConnectors } from "../connectors/custom-types.js";
import type { SinkWriter } from "../connectors/sink-writer.js";
import type { SplitSource } from "../connectors/splits.js";
import type { Stalls } from "../engine/stalls.js";
import type { StateStore } from "../state/state.js";
import type { LateHandler } from "../time/late-rows.js";
import type { Origin } from "../time/origin.js";
import type { ChangeKind, Row, Value } from "../values/value.js";

/** A row in generated code: it exists only as local variables. */
export interface RowCode {
  readonly kind: string;
  readonly columns: readonly Operand[];
}

/** `busy` when there may be more to read at once, and `idle` when there is nothing for now, and `paused` when the rest is for a later run. */
export type SourceStatus = "busy" | "idle" | "paused" | "ended";

/** Why output is prepared: a job that is stopped may go on later, and one that has ended has read all its input. */
export type Occasion = "checkpoint" | "stop" | "end";

/** What only the operator knows, for the person who watches the job. */
export interface OperatorReport {
  /** Of a source that will end. */
  readonly progress?: { readonly done: number; readonly total: number } | undefined;
  /** Of a source: the part of its input that the watermark waits for, and what would move it. */
  readonly holdsTime?: string | undefined;
  /** Of a sink: what the rows that nobody can see yet are waiting for. */
  readonly awaits?: "checkpoint" | "full file" | undefined;
  /** Of a sink: its last few changes. */
  readonly recent?: readonly string[] | undefined;
}

/** The engine calls these one at a time, on operators in order from the sources to the sinks. */
export interface Operator {
  /** Writes the code that handles a row from one input, counted from 0. It is fused with the code around it. */
  consume?(row: RowCode, code: Code, input: number): void;
  /** For an aggregate: writes the code that adds a partial group, which is its key and then its fields. */
  absorb?(partial: readonly Operand[], code: Code): void;
  /** False once it has no room for more of those. */
  canAbsorb?(): boolean;
  /** For a source: emits some records, `limit` at most. */
  poll?(limit: number): SourceStatus | Promise<SourceStatus>;
  /** For a source that has ended: says how its input has changed since, if it has. */
  findNews?(): Promise<string | undefined>;
  /** Called once the state is restored. Nothing outside the process is touched before this. */
  open?(): void | Promise<void>;
  /** The watermark of its inputs advanced. Without this method, it is passed on. */
  watermark?(time: number): void;
  /** One of its inputs has no more rows. It is told again after a restore. */
  inputEnded?(input: number): void;
  /** Processing time advanced. */
  tick?(): void;
  /** For an operator that waits: does so for all the rows that it has been given, and emits them. */
  settle?(): Promise<void>;
  /** The most records that a source should read before `settle`. */
  readonly appetite?: number;
  /** Emits whatever it is holding back, so that its state is complete. */
  flush?(): void;
  /** For an operator on other threads: waits for all that they have been given, and emits what came of it. */
  catchUp?(): Promise<void>;
  /** For the same: fetches their state, for a snapshot. */
  gather?(): Promise<void>;
  /** For an operator that works in the background: waits until it has room for more. This is its back-pressure. */
  keepUp?(): Promise<void>;
  /** For a sink that does: waits until all that it was given is written. `prepare` follows. */
  drain?(): Promise<void>;
  /** For a sink: writes its rows in a transaction that stays open until `commit`. It follows every `drain`. */
  stage?(): Promise<void>;
  /** For a source or sink that has no position to go back to: true from its first row to its last. Checkpoints wait. */
  isMidway?(): boolean;
  /** For a source that cannot be read again, when the job is stopped. True if it has rows left to be polled for. */
  stopTaking?(): boolean;
  /** For a sink: writes a row that a backfill has worked out. */
  writeOwed?(kind: ChangeKind, row: Row): void;
  /** First phase of a commit: makes output durable and notes it in state. Says whether any awaits `commit`. */
  prepare?(occasion: Occasion): boolean;
  /** Second phase, once the checkpoint is safe: makes the prepared output visible. */
  commit?(): void | Promise<void>;
  close?(): void | Promise<void>;
  /** It may be called at any time, and changes nothing. */
  report?(): OperatorReport;
}

export interface Restored {
  readonly receipt: Receipt | undefined;
  /** Format 1 has no receipts. */
  readonly hasReceipts: boolean;
  /** The job that wrote a savepoint may still be running. */
  readonly isSavepoint: boolean;
}

/** The way to an operator's consumers. */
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
  /** That of the source which its first input leads back to. */
  readonly origin: Origin;
  readonly late: LateHandler;
  /** Within `consume`: code that reports the row as late. */
  lateCode(code: Code, isDropped: boolean): string;
  readonly state: StateStore;
  readonly counters: Counters;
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
        readonly write: ((kind: ChangeKind, row: Row) => void) | undefined;
      }
    | undefined;
  /** Which sources read only what there is now, and then pause: those that never end, or all files too. */
  readonly once?: "endless" | "all" | undefined;
  /** For a source that was idle: asks to be polled again now. */
  readonly wake: () => void;
  /** How much of a file is read in a turn. */
  readonly splitBytes: number;
  /** For a file source: the way to other threads, if the job has any. */
  splits(): SplitSource | undefined;
  /** The code behind the job's `custom` tables. */
  readonly custom: CustomConnectors | undefined;
}
