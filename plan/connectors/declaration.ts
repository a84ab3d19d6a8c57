// What the rest of the code may ask of a connector. Nothing outside a connector's own files goes by its name.
import type { FlinkRelease } from "../flink-releases.js";
import type { FormatSpec } from "../formats/index.js";
import type { CatalogTable } from "../tables.js";
import type { Field } from "../types.js";

/** The key or the value of a message, or the rows of a file. */
export interface FormattedPart {
  readonly format: FormatSpec;
  /** Under the names that the format sees. */
  readonly columns: readonly Field[];
}

// A question about a table reads its options leniently, since the table may have some that only a cluster knows.

export interface SourceTraits<Spec = never> {
  /** Refuses a table that cannot be read. */
  check?(spec: Spec): void;
  /** Flink refuses a plan that hands a projection to a source that cannot take one. */
  readonly takesProjection?: boolean;
  /** The filters that it uses to read less: those on its partition keys, or on any column. */
  readonly takesFilters?: "partitions" | "columns";
  /** It makes the watermark itself, since only it knows its partitions. */
  readonly takesWatermark?: boolean;
  /** It answers a query for a key. Files are read whole instead. */
  readonly hasLookups?: boolean;
  /** It can be read again from the start, as a backfill does. */
  readonly isReplayable?: boolean;
  /** Two scans of one table give different rows. */
  readonly isRandom?: boolean;
  /** What it reads may turn out to be compressed. */
  readonly mayBeCompressed?: boolean;
  /** For one that a job can read only once: what to call its stream. */
  streamName?(table: CatalogTable): string;
  /** Whether it waits for more when it has read all that there is. */
  isFollowed?(table: CatalogTable): boolean;
  /** Whether it may never end, where that differs from `isFollowed`. */
  isEndless?(table: CatalogTable, hasLimit: boolean): boolean;
  /** Whether it gives updates, whatever its format. */
  givesUpdates?(spec: Spec): boolean;
}

export interface SinkTraits<Spec = never> {
  /** Refuses a table that cannot be written. */
  check?(spec: Spec): void;
  /** Left out where the format decides. A sink with no format takes them. */
  takesUpdates?(table: CatalogTable): boolean;
  /** It finds the row to take back by its key alone. */
  readonly deletesByKey?: boolean;
  /** A checkpoint holds what it has yet to commit, even when it is not transactional. */
  readonly hasState?: boolean;
  /** Its rows go nowhere but into its own state. */
  readonly holdsTable?: boolean;
  /** Whether its rows wait in a transaction of its service, which a checkpoint commits. */
  isTransactional?(table: CatalogTable): boolean;
  /** The name of its transactions, which no other sink of the job may have. */
  transactionName?(table: CatalogTable): string | undefined;
  /** Whether it writes to the job's standard output or standard error. */
  terminalStream?(table: CatalogTable): "stdout" | "stderr";
}

export interface ConnectorTraits<Spec = never> {
  /** Whether Flink has it. With `larger`, Flink knows options that the runtime does not. */
  readonly onFlink: "same" | "larger" | "absent";
  readonly optionsNotInFlink?: readonly string[];
  /** Left out if it cannot be read. */
  readonly source?: SourceTraits<Spec>;
  /** Left out if it cannot be written. */
  readonly sink?: SinkTraits<Spec>;
  /** Its rows are in files under its `path`, so it has partitions and can be overwritten. */
  readonly isFiles?: boolean;
  /** Each record is the new row for its key, or the key's deletion. */
  readonly isUpsert?: boolean;
  /** Its code is given to `start` by the program that runs the job. */
  readonly isSupplied?: boolean;
  readonly hasMetadata?: boolean;
  /** Checkpoints label its positions and commits with this. Files and generated rows have no label. */
  readonly stateLabel?: string;
  /** The options that cannot change the shape of a plan, which Flink therefore lets a catalog override. */
  readonly forwarded?: RegExp;
  /** The options that make Flink as safe as the runtime is by default. */
  safeDefaults?(table: CatalogTable, isWritten: boolean): [string, string][];
  /** Maven's names for the jars that have it, if Flink's distribution lacks it. */
  jars?(release: FlinkRelease): string[];
}

export interface ConnectorDeclaration<Spec> extends ConnectorTraits<Spec> {
  /** `given` lacks the option `connector`. Refuses what it does not know. */
  parse(given: Map<string, string>, table: CatalogTable): Spec;
  /** The parts of its records that have a format. The rows are in the last. */
  parts?(spec: Spec, table: CatalogTable): FormattedPart[];
}
