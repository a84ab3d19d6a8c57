// The objects behind table-types.ts. The types are checked there, and the steps by the compiler.

import { checkKeys, checkRange } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import type { SetOperation } from "../plan/nodes/specs.js";
import { parseOption, positiveDurationKind } from "../plan/options/kinds.js";
import { STATE_NAME } from "../plan/state-names.js";
import { sortKeys } from "./keys.js";
import {
  crossJoinStep,
  deduplicateStep,
  existsStep,
  type Given,
  intervalJoinStep,
  joinStep,
  lateralJoinStep,
  limitStep,
  lookupJoinStep,
  matchStep,
  otherTable,
  overStep,
  temporalJoinStep,
  topStep,
  unnestStep,
  userFunction,
} from "./operation-steps.js";
import {
  type AggregateStep,
  dataIn,
  expectData,
  holding,
  type InsertData,
  type RowFunction,
  record,
  type Selection,
  type Step,
  type TableData,
  type TableStep,
} from "./steps.js";
import type { InsertOptions, Retention, SinkOptions } from "./table-types.js";

export const SINK_KEYS = ["connector", "metadata", "primaryKey", "partitionBy", "comment"] as const;

export function tableData(
  name: string,
  options: SinkOptions<string, unknown> & { readonly metadata?: object | undefined },
): TableData {
  const { primaryKey = [], partitionBy = [], comment } = options;
  const connector = expectData(options.connector, "connector", "the connector");
  const metadata = new Map(
    Object.entries(options.metadata ?? {}).map(([column, key]) => [column, String(key)]),
  );
  return record({
    name,
    connector,
    metadata,
    primaryKey: [...primaryKey],
    partitionBy: [...partitionBy],
    comment,
  });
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

function groupedBuilder(
  input: Step,
  window: AggregateStep["window"],
  keys?: Selection,
  sets?: AggregateStep["sets"],
): object {
  return {
    aggregate: (metrics: RowFunction) =>
      tableBuilder(record({ kind: "aggregate", input, window, keys, sets, metrics })),
    flatAggregate(callee: unknown, metrics: RowFunction) {
      const flattens = userFunction(callee, "flatAggregate", "table aggregate");
      return tableBuilder(record({ kind: "aggregate", input, window, keys, sets, metrics, flattens }));
    },
    process(callee: unknown) {
      if (!keys || window || sets)
        return refuse(
          "unsupported",
          "process comes straight after a groupBy of keys, with no window or grouping sets.",
        );
      return tableBuilder(
        record({ kind: "process", input, keys, callee: userFunction(callee, "process", "process") }),
      );
    },
  };
}

function groupableBuilder(input: Step, window: AggregateStep["window"]): object {
  return {
    ...groupedBuilder(input, window),
    groupBy(...keys: (string | RowFunction)[]) {
      const sets = dataIn(keys[0], "grouping sets");
      if (sets && (window || keys.length > 1))
        refuse("unsupported", "grouping sets are supported only on their own, and without a window.");
      return groupedBuilder(
        input,
        window,
        record({ columns: sets ? [...new Set(sets.flat())] : selection(keys) }),
        sets,
      );
    },
  };
}

/** The steps that work on a whole table, or within each of its windows. `stepOf` unwraps the other side of a join. */
function rankingAndJoining(
  input: Step,
  perWindow: boolean,
  stepOf: (other: unknown, method: string) => Step,
): object {
  const kind = perWindow ? "window" : "regular";
  return {
    topN: (count: number, options: Given) => tableBuilder(topStep(input, count, options, perWindow)),
    deduplicate: (options: Given) => tableBuilder(deduplicateStep(input, options, perWindow)),
    join: (other: unknown, options: Given) =>
      tableBuilder(joinStep(input, stepOf(other, "join"), options, kind)),
    whereExists: (other: unknown, on: unknown) =>
      tableBuilder(existsStep(input, stepOf(other, "whereExists"), on, "SEMI", kind)),
    whereNotExists: (other: unknown, on: unknown) =>
      tableBuilder(existsStep(input, stepOf(other, "whereNotExists"), on, "ANTI", kind)),
  };
}

function perWindowBuilder(input: Step): object {
  const stepOf = (other: unknown, method: string): Step =>
    expectData(other, "result of perWindow()", `the argument of ${method}`);
  return Object.freeze({
    ...holding("result of perWindow()", input),
    ...rankingAndJoining(input, true, stepOf),
    ...groupableBuilder(input, "attached"),
  });
}

function combining(input: Step, kind: "unionAll" | SetOperation): (table: unknown) => object {
  return (table) => tableBuilder(record({ kind, input, other: otherTable(table, kind) }) as Step);
}

export function declaredTableBuilder(table: TableStep): object {
  return Object.freeze({
    ...tableBuilder(table),
    withOptions: (changes: object) =>
      declaredTableBuilder(
        record({
          ...table,
          connector: table.connector.with(changes),
          declared: table.declared ?? table,
          optionChanges: [...(table.optionChanges ?? []), changes],
        }),
      ),
    given: (events: Iterable<unknown>) =>
      holding("test input", { table: table.declared ?? table, events: [...events] }),
  });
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
      return {
        ...groupableBuilder(input, spec),
        rows: () => tableBuilder(record({ kind: "windowRows", input, window: spec })),
      };
    },
    perWindow: () => perWindowBuilder(input),
    ...rankingAndJoining(input, false, otherTable),
    crossJoin: (other: unknown, options: Given) =>
      tableBuilder(crossJoinStep(input, otherTable(other, "crossJoin"), options)),
    intervalJoin: (other: unknown, options: Given) =>
      tableBuilder(intervalJoinStep(input, otherTable(other, "intervalJoin"), options)),
    temporalJoin: (other: unknown, options: Given) =>
      tableBuilder(temporalJoinStep(input, otherTable(other, "temporalJoin"), options)),
    lookupJoin: (other: unknown, options: Given) =>
      tableBuilder(lookupJoinStep(input, otherTable(other, "lookupJoin"), options)),
    over: (options: Given, metrics: RowFunction) => tableBuilder(overStep(input, options, metrics)),
    matchRecognize: (options: Given) => tableBuilder(matchStep(input, options)),
    unnest: (column: string, options: Given) => tableBuilder(unnestStep(input, column, options)),
    orderBy: (...keys: unknown[]) => tableBuilder(record({ kind: "orderBy", input, keys: sortKeys(keys) })),
    limit: (count: number, options: Given = {}) => tableBuilder(limitStep(input, count, options)),
    distinct: () => tableBuilder(record({ kind: "distinct", input })),
    unionAll: combining(input, "unionAll"),
    union: combining(input, "union"),
    intersect: combining(input, "intersect"),
    except: combining(input, "except"),
    intersectAll: combining(input, "intersectAll"),
    exceptAll: combining(input, "exceptAll"),
    lateralJoin: (callee: unknown, args: unknown, options: Given = {}) =>
      tableBuilder(lateralJoinStep(input, callee, args, options)),
    id: (id: string | number) => tableBuilder(record({ kind: "id", input, id: checkedId(id) })),
    ttl: (retention: Retention) =>
      tableBuilder(record({ kind: "ttl", input, retention: retentionMillis(retention) })),
    sink(name: string, options: SinkOptions<string, unknown> & InsertOptions) {
      checkKeys("sink", options, [...SINK_KEYS, "mode"]);
      return insertBuilder(record({ input, target: tableData(name, options), mode: options.mode }));
    },
    insertInto(table: unknown, options: InsertOptions = {}) {
      checkKeys("insertInto", options, ["mode"]);
      const target = expectData(table, "table", "the argument of insertInto");
      if (target.kind !== "table") refuse("bad-argument", "insertInto takes a table that `table` declared.");
      return insertBuilder(record({ input, target, mode: options.mode }));
    },
  });
}
