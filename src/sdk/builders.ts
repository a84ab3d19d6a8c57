// The objects behind table-types.ts. The types are checked there, and the steps by the compiler.

import { checkKeys, checkRange } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import { parseOption, positiveDurationKind } from "../plan/options/kinds.js";
import { STATE_NAME } from "../plan/state/names.js";
import type { Connector } from "./connectors.js";
import {
  expectData,
  holding,
  type InsertData,
  type RowFunction,
  record,
  type Selection,
  type Step,
  type TableData,
  type WindowData,
} from "./steps.js";
import type { Retention, SinkOptions } from "./table-types.js";

export const SINK_KEYS = ["connector", "primaryKey", "partitionBy", "comment"] as const;

export function tableData(name: string, options: SinkOptions<string, Connector>): TableData {
  const { primaryKey = [], partitionBy = [], comment } = options;
  const connector = expectData(options.connector, "connector", "the connector");
  return record({ name, connector, primaryKey: [...primaryKey], partitionBy: [...partitionBy], comment });
}

function selection(args: readonly (string | RowFunction)[]): Selection["columns"] {
  return typeof args[0] === "function" ? args[0] : (args as readonly string[]);
}

function checkedId(id: string | number): string | number {
  if (typeof id === "number") return checkRange("a node's number", id, 0, 2 ** 31 - 1);
  if (STATE_NAME.test(id)) return id;
  return refuse("bad-argument", `${JSON.stringify(id)} cannot be an id.`, {
    hint: 'An id has up to 100 letters, digits, "-" and "_", and starts with a letter.',
  });
}

const LEAST_RETENTION_SPAN = 5 * 60_000;

/** A key expires at `min`, and the runtime frees it within the least span that `max` may allow. */
function retentionMillis(retention: Retention): number {
  if (typeof retention === "string") return parseOption("ttl", positiveDurationKind, retention);
  checkKeys("ttl", retention, ["min", "max"]);
  const min = parseOption("min", positiveDurationKind, String(retention.min));
  if (parseOption("max", positiveDurationKind, String(retention.max)) - min >= LEAST_RETENTION_SPAN)
    return min;
  return refuse("bad-argument", "the max of a ttl must be at least 5 minutes above its min.");
}

function insertBuilder(insert: InsertData): object {
  const id = (value: string | number): object => insertBuilder({ ...insert, id: checkedId(value) });
  return Object.freeze({ ...holding("insert", insert), id });
}

function groupedBuilder(input: Step, window: WindowData | undefined, keys: Selection | undefined): object {
  return {
    aggregate: (metrics: RowFunction) =>
      tableBuilder(record({ kind: "aggregate", input, window, keys, metrics })),
  };
}

function groupableBuilder(input: Step, window: WindowData | undefined): object {
  return {
    ...groupedBuilder(input, window, undefined),
    groupBy: (...keys: (string | RowFunction)[]) =>
      groupedBuilder(input, window, record({ columns: selection(keys) })),
  };
}

export function tableBuilder(input: Step): object {
  return Object.freeze({
    ...holding("table", input),
    ...groupableBuilder(input, undefined),
    where: (predicate: RowFunction) => tableBuilder(record({ kind: "where", input, predicate })),
    whereNotNull: (...columns: string[]) => tableBuilder(record({ kind: "whereNotNull", input, columns })),
    select: (...columns: (string | RowFunction)[]) =>
      tableBuilder(record({ kind: "select", input, columns: selection(columns) })),
    extend: (columns: RowFunction) => tableBuilder(record({ kind: "extend", input, columns })),
    drop: (...columns: string[]) => tableBuilder(record({ kind: "drop", input, columns })),
    window(window: unknown) {
      const spec = expectData(window, "window", "the argument of window");
      return groupableBuilder(input, spec);
    },
    unionAll(table: unknown) {
      const other = expectData(table, "table", "the argument of unionAll");
      return tableBuilder(record({ kind: "unionAll", input, other }));
    },
    id: (id: string | number) => tableBuilder(record({ kind: "id", input, id: checkedId(id) })),
    ttl: (retention: Retention) =>
      tableBuilder(record({ kind: "ttl", input, retention: retentionMillis(retention) })),
    sink(name: string, options: SinkOptions<string, Connector>) {
      checkKeys("sink", options, SINK_KEYS);
      return insertBuilder(record({ input, target: tableData(name, options) }));
    },
    insertInto(table: unknown) {
      const target = expectData(table, "table", "the argument of insertInto");
      if (target.kind !== "table") refuse("bad-argument", "insertInto takes a table that `table` declared.");
      return insertBuilder(record({ input, target }));
    },
  });
}
