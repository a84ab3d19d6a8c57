// What builders record: plain, frozen data that the compiler reads.

import { refuse, type SourceLocation } from "../plan/diagnostics.js";
import type { PatternTerm, SkipStrategy } from "../plan/nodes/match-nodes.js";
import type { Reach } from "../plan/nodes/over-nodes.js";
import type { JoinType, SetOperation } from "../plan/nodes/specs.js";
import type { WindowSpec } from "../plan/nodes/windows.js";
import type { SinkMode } from "../plan/sink-modes.js";
import type { DataType, Field } from "../plan/types.js";
import type { UserFunction } from "../plan/user-functions.js";
import { currentSession } from "./session.js";

export type RowFunction = (...rows: never[]) => unknown;

export interface Recorded {
  readonly at: SourceLocation | undefined;
  readonly order: number;
}

export interface ConnectorData {
  /** Under Flink's keys. */
  readonly options: ReadonlyMap<string, string>;
  /** For a CSV file with a header: its names, or true when they are the columns' own. */
  readonly header?: true | readonly string[] | undefined;
  /** Written with Flink's own keys, some of which the runtime may lack. */
  readonly isVerbatim?: boolean | undefined;
  /** The same connector, with some of the options that it was given replaced. */
  with(changes: object): ConnectorData;
}

export interface TableData extends Recorded {
  readonly name: string;
  readonly connector: ConnectorData;
  /** The key of each metadata column, by the column's name. */
  readonly metadata: ReadonlyMap<string, string>;
  readonly primaryKey: readonly string[];
  readonly partitionBy: readonly string[];
  readonly comment: string | undefined;
}

export interface TableStep extends TableData {
  readonly kind: "table";
  /** For one use of a table with other options: the table as it was declared. */
  readonly declared?: TableStep | undefined;
  /** What each `withOptions` was given. */
  readonly optionChanges?: readonly object[] | undefined;
  readonly columns: readonly Field[];
  readonly computed: RowFunction | undefined;
  readonly estimatedRows: number | undefined;
  readonly watermark:
    | {
        readonly column: string;
        readonly delay: number;
        readonly idleAfter?: number | undefined;
        readonly lateOptions: readonly [string, string][];
      }
    | undefined;
}

export interface WindowData extends Recorded {
  readonly column: string;
  readonly spec: WindowSpec;
}

/** Columns by name, or a function that computes them. */
export interface Selection extends Recorded {
  readonly columns: readonly string[] | RowFunction;
}

export interface AggregateStep extends Recorded {
  readonly kind: "aggregate";
  readonly input: Step;
  /** `attached` for the windows that the rows already have. */
  readonly window: WindowData | "attached" | undefined;
  readonly keys: Selection | undefined;
  /** Lists of the keys, for a group each. */
  readonly sets: readonly (readonly string[])[] | undefined;
  /** For `flatAggregate`, `metrics` gives the arguments of this. */
  readonly flattens?: UserFunction | undefined;
  readonly metrics: RowFunction;
}

export interface ProcessStep extends Unary<"process"> {
  readonly keys: Selection;
  readonly callee: UserFunction;
}

export interface ValuesStep extends Recorded {
  readonly kind: "values";
  readonly columns: readonly Field[];
  readonly rows: readonly Readonly<Record<string, unknown>>[];
}

interface Unary<Kind extends string> extends Recorded {
  readonly kind: Kind;
  readonly input: Step;
}

export interface SortKeyData {
  readonly column: string;
  readonly isAscending: boolean;
  readonly nullIsLast: boolean;
}

export type JoinTiming =
  | { readonly kind: "regular" | "window" }
  | {
      readonly kind: "interval";
      readonly times: readonly [string, string];
      readonly within: readonly [number, number];
    }
  | { readonly kind: "temporal"; readonly asOf: string };

export interface JoinStep extends Unary<"join"> {
  readonly other: Step;
  readonly type: JoinType;
  readonly timing: JoinTiming;
  /** A cross join has none. */
  readonly on: RowFunction | undefined;
  /** A join that only filters has none. */
  readonly select: RowFunction | undefined;
}

export type LookupStep = Unary<"lookupJoin"> & Pick<JoinStep, "other" | "type" | "on" | "select">;

interface Partitioned<Kind extends string> extends Unary<Kind> {
  readonly partitionBy: readonly string[];
}

interface TopStep extends Partitioned<"topN"> {
  readonly perWindow: boolean;
  readonly count: number;
  readonly offset: number;
  readonly orderBy: readonly SortKeyData[];
  readonly rankAs: string | undefined;
}

interface DeduplicateStep extends Partitioned<"deduplicate"> {
  readonly perWindow: boolean;
  readonly orderBy: string;
  readonly keepsLast: boolean;
}

export interface OverStep extends Partitioned<"over"> {
  /** A name alone is that of a time attribute. */
  readonly orderBy: string | readonly SortKeyData[];
  readonly unit: "rows" | "time" | "values";
  readonly preceding: Reach;
  readonly following: Reach | undefined;
  readonly metrics: RowFunction;
}

export interface MatchStep extends Partitioned<"match"> {
  readonly orderBy: string;
  readonly terms: readonly PatternTerm[];
  readonly within: number | undefined;
  readonly skip: SkipStrategy;
  readonly define: ReadonlyMap<string, RowFunction>;
  readonly select: RowFunction;
}

interface UnnestStep extends Unary<"unnest"> {
  readonly column: string;
  readonly as: string;
  readonly positionAs: string | undefined;
  readonly keepsEmpty: boolean;
}

export interface SqlStep extends Recorded {
  readonly kind: "sql";
  readonly columns: readonly Field[];
  readonly timeAttribute: string | undefined;
  /** The template's raw text, with one of `values` between each two parts. */
  readonly parts: readonly string[];
  readonly values: readonly unknown[];
  /** The tables among the values. */
  readonly inputs: readonly Step[];
}

export type Step =
  | SqlStep
  | JoinStep
  | LookupStep
  | TopStep
  | DeduplicateStep
  | OverStep
  | MatchStep
  | ProcessStep
  | UnnestStep
  | ValuesStep
  | (Unary<"lateralJoin"> & {
      readonly callee: UserFunction;
      readonly args: RowFunction;
      readonly keepsEmpty: boolean;
    })
  | Unary<"distinct">
  | (Unary<"orderBy"> & { readonly keys: readonly SortKeyData[] })
  | (Unary<"windowRows"> & { readonly window: WindowData })
  | (Unary<SetOperation> & { readonly other: Step })
  | TableStep
  | AggregateStep
  | (Unary<"where"> & { readonly predicate: RowFunction })
  | (Unary<"whereNotNull" | "drop"> & { readonly columns: readonly string[] })
  | (Unary<"select"> & Selection)
  | (Unary<"extend"> & { readonly columns: RowFunction })
  | (Unary<"unionAll"> & { readonly other: Step })
  | (Unary<"id"> & { readonly id: string | number })
  | (Unary<"ttl"> & { readonly retention: number });

export interface InsertData extends Recorded {
  readonly input: Step;
  /** A declared table, or one that takes its columns from the rows. */
  readonly target: TableStep | TableData;
  readonly mode?: SinkMode | undefined;
  readonly id?: string | number | undefined;
}

export interface PipelineData extends Recorded {
  readonly name: string;
  readonly config: ReadonlyMap<string, string>;
  readonly inserts: readonly InsertData[];
}

export function record<const T extends object>(data: T): T & Recorded {
  const session = currentSession();
  return Object.freeze({ ...data, at: session.callSite, order: session.steps++ });
}

/** The key under which each of the SDK's objects holds its data. */
export const DATA = Symbol.for("millrace.data");

interface Holdings {
  type: DataType;
  table: Step;
  window: WindowData;
  "result of perWindow()": Step;
  "sort key": SortKeyData;
  "grouping sets": readonly (readonly string[])[];
  format: Omit<ConnectorData, "with">;
  "user function": UserFunction;
  "test input": { readonly table: TableStep; readonly events: readonly unknown[] };
  connector: ConnectorData;
  insert: InsertData;
  pipeline: PipelineData;
  /** The name of a function that only the compiler can run, or "pure" for one that it may call. */
  function: string;
}

export function holding<Kind extends keyof Holdings>(kind: Kind, data: Holdings[Kind]): object {
  return { [DATA]: { kind, data } };
}

export function dataIn<Kind extends keyof Holdings>(value: unknown, kind: Kind): Holdings[Kind] | undefined {
  const held = (value as { [DATA]?: { kind: string; data: Holdings[Kind] } } | null | undefined)?.[DATA];
  return held?.kind === kind ? held.data : undefined;
}

export function expectData<Kind extends keyof Holdings>(
  value: unknown,
  kind: Kind,
  what: string,
): Holdings[Kind] {
  return dataIn(value, kind) ?? refuse("bad-argument", `${what} is no ${kind} from millrace.`);
}
