// Where a job starts and ends: tables, windows and the pipeline.

import { checkKeys } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import { durationKind, parseOption, positiveDurationKind } from "../plan/options/kinds.js";
import { type Config, readJobOptions } from "../plan/options/registry.js";
import type { Duration } from "../plan/options/units.js";
import { SINK_KEYS, tableBuilder, tableData } from "./builders.js";
import { type ColumnTypes, fieldsOf, type ValuesIn } from "./column-types.js";
import type { Connector } from "./connectors.js";
import type { Changes, Stored, TimeAttribute } from "./row-types.js";
import { expectData, holding, record, type TableStep } from "./steps.js";
import type { DeclaredTable, Insert, SinkOptions } from "./table-types.js";

type DateColumns<R> = { [Name in keyof R]: [NonNullable<R[Name]>] extends [Date] ? Name : never }[keyof R];
type WithTime<R, Time> = { [Name in keyof R]: Name extends Time ? TimeAttribute : R[Name] };

interface Watermark<Column> {
  readonly column: Column;
  /** How far out of order rows may come. */
  readonly delay: Duration;
  /** With no rows for this long, the table stops holding back the others. */
  readonly idleAfter?: Duration;
}

/** TypeScript checks the options once before it has looked at `computed`, and any name must pass then. */
type TimeColumns<Types, Computed> = [keyof Computed] extends [never]
  ? string
  : DateColumns<ValuesIn<Types> & Stored<Computed>>;

export type TableOptions<Types, Computed, Time, Takes extends Changes> = SinkOptions<
  NoInfer<keyof Types & string>,
  Connector<Takes>
> & {
  readonly columns: Types;
} & (
    | {
        readonly computed?: undefined;
        /** Makes a timestamp the table's time attribute. */
        readonly watermark?: Watermark<Time> & NoInfer<Watermark<DateColumns<ValuesIn<Types>>>>;
      }
    | {
        /** Further columns, computed from the stored ones. */
        readonly computed: (row: ValuesIn<Types>) => Computed;
        readonly watermark?: Watermark<Time> & NoInfer<Watermark<TimeColumns<Types, Computed>>>;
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
>(
  name: string,
  options: TableOptions<Types, Computed, Time, Takes>,
): DeclaredTable<WithTime<ValuesIn<Types> & Stored<Computed>, Time>, ValuesIn<Types>, Takes> {
  checkKeys("table", options, ["columns", "computed", "watermark", ...SINK_KEYS]);
  const step: TableStep = {
    ...tableData(name, options),
    kind: "table",
    columns: fieldsOf(options.columns ?? {}),
    computed: options.computed,
    watermark: options.watermark && watermarkData(options.watermark),
  };
  return tableBuilder(Object.freeze(step)) as never;
}

function watermarkData(watermark: Watermark<unknown>): TableStep["watermark"] {
  checkKeys("watermark", watermark, ["column", "delay", "idleAfter"]);
  const { column, delay, idleAfter } = watermark;
  return {
    column: String(column),
    delay: parseOption("delay", durationKind, String(delay)),
    idleAfter: idleAfter && parseOption("idleAfter", positiveDurationKind, idleAfter),
  };
}

declare const isPipeline: unique symbol;

export interface Pipeline {
  readonly [isPipeline]: true;
}

export interface PipelineOptions {
  readonly sinks: readonly Insert[];
  readonly config?: Config;
}

/**
 * A job. Its file exports it by default, and `pipeline build` writes it to `plans/NAME`.
 *
 * ```ts
 * export default pipeline("revenue", { sinks: [revenue.sink("revenue", { connector: print() })] });
 * ```
 */
export function pipeline(name: string, options: PipelineOptions): Pipeline {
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
  const given = Object.entries(options.config ?? {}).filter(([, value]) => value !== undefined);
  const config = readJobOptions(given.map(([key, value]) => [key, String(value)])).given;
  const inserts = options.sinks.map((sink, index) => expectData(sink, "insert", `sinks[${index}]`));
  return holding("pipeline", record({ name, config, inserts })) as Pipeline;
}
