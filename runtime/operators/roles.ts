// What the engine asks of an operator. It calls one method at a time, on operators in order from the sources to the sinks.

import type { Code, Operand } from "../codegen/code.js";
import type { Js } from "../codegen/js.js";
import type { ChangeKind, Row } from "../values/value.js";

/** A row in generated code: it exists only as local variables. */
export interface RowCode {
  readonly kind: Js;
  readonly columns: readonly Operand[];
}

/** `busy` when there may be more to read at once, and `idle` when there is nothing for now, and `paused` when the rest is for a later run. */
export type SourceStatus = "busy" | "idle" | "paused" | "ended";

/** Why output is prepared: a job that is stopped may go on later, and one that has ended has read all its input. */
export type Occasion = "checkpoint" | "stop" | "end";

/** What only the operator knows, for the person who watches the job. */
export interface OperatorReport {
  /** How much a source that will end has read. */
  readonly progress?: { readonly done: number; readonly total: number } | undefined;
  /** The part of a source's input that the watermark waits for, and what would move it. */
  readonly holdsTime?: string | undefined;
  /** What a sink's uncommitted rows are waiting for. */
  readonly awaits?: "checkpoint" | "full file" | undefined;
  /** How far the database's log is ahead of what a checkpoint has confirmed. */
  readonly slotLagBytes?: number | undefined;
  /** A sink's last few changes. */
  readonly recent?: readonly string[] | undefined;
}

export interface Lifecycle {
  /** Called once the state is restored. Nothing outside the process is changed before this. */
  open?(): void | Promise<void>;
  /** Processing time advanced. */
  tick?(): void;
  close?(): void | Promise<void>;
  /** It may be called at any time, and changes nothing. */
  report?(): OperatorReport;
}

/** A source's or a sink's part in a checkpoint. */
export interface Committer {
  /** True while it is at a place that no checkpoint can hold. Checkpoints wait. */
  isMidway?(): boolean;
  /** First phase of a commit: makes output durable and notes it in state. Says whether any awaits `commit`. */
  prepare?(occasion: Occasion): boolean | Promise<boolean>;
  /** Second phase, once the checkpoint is safe: makes the prepared output visible. */
  commit?(): void | Promise<void>;
}

export interface Source extends Lifecycle, Committer {
  /** Emits some records, `limit` at most. */
  poll(limit: number): SourceStatus | Promise<SourceStatus>;
  /** True while its rows so far are no state that its database was ever in. Views show nothing of that. */
  isTorn?(): boolean;
  /** Once it has ended: says how its input has changed since, if it has. */
  findNews?(): Promise<string | undefined>;
  /** For one that cannot be read again, when the job is stopped. True if it has rows left to be polled for. */
  stopTaking?(): boolean;
}

export interface Processor extends Lifecycle {
  /** Writes the code that handles a row from one input, counted from 0. It is fused with the code around it. */
  consume(row: RowCode, code: Code, input: number): void;
  /** The watermark of its inputs advanced. Without this method, it is passed on. */
  watermark?(time: number): void;
  /** One of its inputs has no more rows. It is told again after a restore. */
  inputEnded?(input: number): void;
  /** Emits whatever it is holding back, so that its state is complete. */
  flush?(): void;
}

/** A step that waits for answers from outside. */
export interface AsyncProcessor extends Processor {
  /** The most records that a source should read before `awaitResults`. */
  readonly maxInFlight: number;
  /** Waits for the answers to all the rows that it has been given, and emits them. */
  awaitResults(): Promise<void>;
}

/** An aggregate that can take the groups which other threads have added up. */
export interface PartialAggregate extends Processor {
  /** Writes the code that adds a partial group, which is its key and then its fields. */
  mergePartial(partial: readonly Operand[], code: Code): void;
  /** False once it has no memory for more groups. */
  canMergePartial?(): boolean;
}

/** A step that runs on other threads. */
export interface ParallelProcessor extends Processor, Pick<Committer, "isMidway"> {
  /** Waits until the threads have room for more. This is its back-pressure. */
  waitForRoom(): Promise<void>;
  /** Waits for all that they have been given, and emits what came of it. */
  awaitThreads(): Promise<void>;
  /** Fetches the threads' state, for a snapshot. */
  fetchState(): Promise<void>;
}

/** A connector's side of a sink. */
export interface SinkWriter extends Omit<Lifecycle, "report">, Committer {
  readonly write: (kind: ChangeKind, row: Row) => void;
  /** Takes what its connector's encoder has made of a row on another thread. */
  readonly writeEncoded?: (...encoded: never[]) => void;
  /** For a view: all that it was given belongs together, and may be seen. */
  show?(): void;
  /** Refuses a place that it must not write to, before any sink is opened. */
  check?(): Promise<void>;
  /** The job is idle, so what is buffered should go out. */
  flush?(): void;
  /** For one that writes in the background: waits until it has room for more. This is its back-pressure. */
  waitForRoom?(): Promise<void>;
  /** Waits until all that it was given is written. */
  drain?(): Promise<void>;
  /** Writes its rows in a transaction that stays open until `commit`. It follows every sink's `drain`. */
  stage?(): Promise<void>;
  /** What the rows that it has been given, but nobody can see yet, are waiting for. */
  awaits?(): OperatorReport["awaits"];
}

export interface Sink extends Processor, Omit<SinkWriter, "write" | "awaits"> {
  readonly writeEncoded: (...encoded: never[]) => void;
  /** Takes the last few changes that another thread has encoded, as they are printed. */
  noteRecent(lines: readonly string[]): void;
  /** Writes a row that a backfill has worked out. */
  writeOwed(kind: ChangeKind, row: Row): void;
}

export type Operator = Source | Processor | AsyncProcessor | PartialAggregate | ParallelProcessor | Sink;

/** Stands for a source whose rows are pushed into the dataflow from outside. */
export const PUSHED_SOURCE: Source = { poll: () => "idle" };

export const isSource = (operator: Operator): operator is Source => "poll" in operator;
export const isProcessor = (operator: Operator): operator is Processor => "consume" in operator;
export const isAsync = (operator: Operator): operator is AsyncProcessor => "awaitResults" in operator;
export const isParallel = (operator: Operator): operator is ParallelProcessor => "fetchState" in operator;
export const isWriter = (operator: Operator): operator is Sink => "writeOwed" in operator;
