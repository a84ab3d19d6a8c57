// What a service supplies for the `custom` tables of a job. Values are as in a user function.
import type { JsonValue } from "type-fest";
import type { AnyShapes, Shapes } from "../../plan/job-shapes.js";

export type ChangeName = "insert" | "update-before" | "update-after" | "delete";

/** What a custom sink is given: `const added: Change = { kind: "insert", row: { user: "ann" } };` */
export interface Change<Row = Record<string, unknown>> {
  readonly kind: ChangeName;
  readonly row: Row;
}

/** A source that can go back to a position, which is what makes it exactly once. */
export interface ReplayableSource<Row = object, Position = JsonValue> {
  /** Gives the rows after a position, or all of them. It is called again after a failure. */
  read(
    after: Position | undefined,
    signal: AbortSignal,
  ): AsyncIterable<{ readonly row: Row; readonly position: Position; readonly kind?: ChangeName }>;
  /** Nothing up to this position will be asked for again. */
  commit?(position: Position): void | Promise<void>;
}

/**
 * Plain rows cannot be read again, so a job that fails does not restart.
 *
 * ```ts
 * const orders: Source = [{ user: "ann", items: 1 }];
 * ```
 */
export type Source<Row = object, Position = JsonValue> =
  AsyncIterable<Row> | Iterable<Row> | ReplayableSource<Row, Position>;

/**
 * With `write` alone it gets each change at least once. With `prepare` and `commit` too, exactly once.
 *
 * ```ts
 * const totals: Sink = { write: (changes) => console.log(changes) };
 * ```
 */
export interface Sink<Row = Record<string, unknown>, Receipt = JsonValue> {
  /** Called at each start, after any `commit` that was owed. It discards what is left uncommitted. */
  open?(): void | Promise<void>;
  /** The job waits for it. */
  write(changes: readonly Change<Row>[]): void | Promise<void>;
  /** Makes what was written since the last call durable, and not yet visible. The checkpoint keeps the receipt. */
  prepare?(): Receipt | Promise<Receipt>;
  /** Makes that visible. After a crash it is given the same receipt again. */
  commit?(receipt: Receipt): void | Promise<void>;
  close?(): void | Promise<void>;
}

// biome-ignore lint/suspicious/noExplicitAny: each source and sink has positions or receipts of its own type.
type Own = any;

/** By the names of their tables. */
export interface SuppliedCode<Job extends Shapes> {
  readonly sources?:
    | { readonly [Name in keyof Job["sources"]]: Source<Job["sources"][Name], Own> }
    | undefined;
  readonly sinks?: { readonly [Name in keyof Job["sinks"]]: Sink<Job["sinks"][Name], Own> } | undefined;
}

export type CustomConnectors = SuppliedCode<AnyShapes>;
