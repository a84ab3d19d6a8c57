// Where a job starts and ends: tables, windows and the pipeline.

import { checkKeys, checkRange } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import type { HasShapes } from "../plan/job-shapes.js";
import { optionTexts } from "../plan/options/collections.js";
import { checkNoSecrets } from "../plan/options/credentials.js";
import {
  choiceKind,
  durationKind,
  parseOption,
  pathKind,
  positiveDurationKind,
} from "../plan/options/kinds.js";
import { hasPlaceholder } from "../plan/options/placeholders.js";
import { type Config, readJobOptions } from "../plan/options/registry.js";
import type { Duration } from "../plan/options/units.js";
import { declaredTableBuilder, SINK_KEYS, tableBuilder, tableData } from "./builders.js";
import { type ColumnTypes, fieldsOf, type ValuesIn } from "./column-types.js";
import type { Connector } from "./connectors.js";
import type { JobShapes } from "./job-shapes.js";
import type { KafkaMetadata } from "./kafka.js";
import type { Changes, Stored, TimeAttribute } from "./row-types.js";
import { expectData, holding, record, type TableStep } from "./steps.js";
import type { DeclaredTable, Insert, SinkOptions, Table } from "./table-types.js";

type DateColumns<R> = { [Name in keyof R]: [NonNullable<R[Name]>] extends [Date] ? Name : never }[keyof R];
export type WithTime<R, Time> = R extends unknown
  ? { [Name in keyof R]: Name extends Time ? TimeAttribute : R[Name] }
  : never;

interface Watermark<Column> {
  readonly column: Column;
  /** How far out of order rows may come. */
  readonly delay: Duration;
  /** With no rows for this long, the table stops holding back the others. */
  readonly idleAfter?: Duration;
  /** What becomes of a late row. By default a job that ends fails at its end, and an endless one sets the row aside. */
  readonly onLate?: "drop" | "fail" | { readonly deadLetter: string };
}

/** TypeScript checks the options once before it has looked at `computed`, and any name must pass then. */
type TimeColumns<Read, Computed> = [keyof Computed] extends [never]
  ? string
  : DateColumns<Read & Stored<Computed>>;

type MetadataKeys = Readonly<Record<string, keyof KafkaMetadata>>;

/** The columns that the connector gives. */
type ReadRow<Types, Metadata extends MetadataKeys> = [keyof Metadata] extends [never]
  ? ValuesIn<Types>
  : ValuesIn<Types> & { -readonly [Name in keyof Metadata]: KafkaMetadata[Metadata[Name]] };

export type TableOptions<
  Types,
  Computed,
  Time,
  Takes extends Changes,
  Gives extends Changes,
  Options,
  Metadata extends MetadataKeys,
> = SinkOptions<NoInfer<keyof Types & string>, Connector<Takes, Gives, Options>> & {
  readonly columns: Types;
  /** Further columns, from what a Kafka message has beside its key and value: `{ at: "timestamp" }`. They are only read. */
  readonly metadata?: Metadata;
  /** About how many rows it has. In batch mode, the smaller side of a join is the one that is held. */
  readonly statistics?: { readonly rows: number };
} & (
    | {
        readonly computed?: undefined;
        /** Makes a timestamp the table's time attribute. */
        readonly watermark?: Watermark<Time> & NoInfer<Watermark<DateColumns<ReadRow<Types, Metadata>>>>;
      }
    | {
        /** Further columns, computed from the stored ones. */
        readonly computed: (row: ReadRow<Types, Metadata>) => Computed;
        readonly watermark?: Watermark<Time> &
          NoInfer<Watermark<TimeColumns<ReadRow<Types, Metadata>, Computed>>>;
      }
  );

/**
 * Declares a table. Its name may have a catalog and a database: `"shop.web.clicks"`.
 *
 * ```ts
 * const orders = table("orders", {
 *   columns: { user: t.string(), at: t.timestamp(3) },
 *   watermark: { column: "at", delay: "5 s" },
 *   connector: filesystem({ path: "orders.csv", format: csv() }),
 * });
 * ```
 */
export function table<
  Types extends ColumnTypes,
  Takes extends Changes,
  Computed extends object = object,
  Time extends string = never,
  Gives extends Changes = "appends",
  Options = unknown,
  Metadata extends MetadataKeys = Record<never, never>,
>(
  name: string,
  options: TableOptions<Types, Computed, Time, Takes, Gives, Options, Metadata>,
): DeclaredTable<
  WithTime<ReadRow<Types, Metadata> & Stored<Computed>, Time>,
  ValuesIn<Types>,
  Takes,
  Gives,
  Options,
  ReadRow<Types, Metadata>
> {
  checkKeys("table", options, ["columns", "computed", "watermark", "statistics", ...SINK_KEYS]);
  const step: TableStep = {
    ...tableData(name, options),
    kind: "table",
    columns: fieldsOf(options.columns ?? {}),
    computed: options.computed,
    estimatedRows: options.statistics && rowsIn(options.statistics),
    watermark: options.watermark && watermarkData(options.watermark),
  };
  return declaredTableBuilder(Object.freeze(step)) as never;
}

/**
 * A small table that is written in the plan.
 *
 * ```ts
 * const tiers = values({ tier: t.string(), discount: t.decimal(3, 2) }, [{ tier: "gold", discount: 0.1 }]);
 * ```
 */
export function values<Types extends ColumnTypes>(
  columns: Types,
  rows: readonly NoInfer<ValuesIn<Types>>[],
): Table<ValuesIn<Types>, "appends"> {
  const copies = rows.map((row) => ({ ...row }));
  return tableBuilder(record({ kind: "values", columns: fieldsOf(columns), rows: copies })) as never;
}

function rowsIn(statistics: { readonly rows: number }): number {
  checkKeys("statistics", statistics, ["rows"]);
  return checkRange("the number of rows", statistics.rows, 0, Number.MAX_SAFE_INTEGER);
}

function lateOptions(onLate: Watermark<unknown>["onLate"]): [string, string][] {
  if (onLate === undefined) return [];
  if (typeof onLate !== "object")
    return [["millrace.on-late", parseOption("onLate", choiceKind("drop", "fail"), String(onLate))]];
  checkKeys("onLate", onLate, ["deadLetter"]);
  return [
    ["millrace.on-late", "dead-letter"],
    ["millrace.late-rows.path", parseOption("deadLetter", pathKind, String(onLate.deadLetter ?? ""))],
  ];
}

function watermarkData(watermark: Watermark<unknown>): TableStep["watermark"] {
  checkKeys("watermark", watermark, ["column", "delay", "idleAfter", "onLate"]);
  const { column, delay, idleAfter, onLate } = watermark;
  return {
    column: String(column),
    delay: parseOption("delay", durationKind, String(delay)),
    idleAfter: idleAfter && parseOption("idleAfter", positiveDurationKind, idleAfter),
    lateOptions: lateOptions(onLate),
  };
}

declare const isPipeline: unique symbol;

/** What a job's file exports: `const job: Pipeline = pipeline("revenue", { sinks });` */
export interface Pipeline<Shapes = unknown> extends HasShapes<Shapes> {
  readonly [isPipeline]: true;
}

type ShapesIn<Sinks> = Sinks extends readonly Insert<unknown, unknown, infer Shape>[] ? Shape : unknown;

type RuntimeMode = NonNullable<Config["execution.runtime-mode"]>;

export interface PipelineOptions<Mode extends RuntimeMode, Sinks = unknown> {
  /** In batch mode no row changes, so any table may be written to a sink that only appends. */
  readonly sinks: Sinks & readonly Insert<"BATCH" extends NoInfer<Mode> ? string : never, "listed">[];
  readonly config?: Config & { readonly "execution.runtime-mode"?: Mode };
}

/**
 * A job. Its file exports it by default, and `pipeline build` writes it to `plans/NAME`.
 *
 * ```ts
 * export default pipeline("revenue", { sinks: [revenue.sink("revenue", { connector: print() })] });
 * ```
 */
export function pipeline<Mode extends RuntimeMode = "STREAMING", Sinks = unknown>(
  name: string,
  options: PipelineOptions<Mode, Sinks>,
): Pipeline<JobShapes<ShapesIn<Sinks>>> {
  checkKeys("pipeline", options, ["sinks", "config"]);
  if (!/^\w[\w.-]{0,99}$/.test(name)) {
    refuse(
      "bad-argument",
      `${JSON.stringify(name)} cannot name a pipeline, because it also names a folder.`,
      {
        hint: 'Use up to 100 letters, digits, ".", "-" and "_".',
      },
    );
  }
  if (!Array.isArray(options.sinks) || options.sinks.length === 0) {
    refuse("bad-argument", "a pipeline needs at least one sink.", {
      hint: "List the results of sink or insertInto.",
    });
  }
  const given = optionTexts(options.config);
  for (const [key, text] of given) {
    if (!hasPlaceholder(text)) continue;
    refuse("bad-option", `env and secret fill only a connector's options, not ${key}.`, {
      hint: "Set it where the job runs, with -D, --config or FLINK_PROPERTIES.",
    });
  }
  const config = readJobOptions(given).given;
  checkNoSecrets(config, "Set it where the job runs, with --config or FLINK_PROPERTIES.");
  const inserts = options.sinks.map((sink, index) => expectData(sink, "insert", `sinks[${index}]`));
  return holding("pipeline", record({ name, config, inserts })) as never;
}
