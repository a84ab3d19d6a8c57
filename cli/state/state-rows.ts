// What one operator's state holds, as a table.
import type { StateDescription } from "../../plan/state/description.js";
import type { Meaning } from "../../plan/state/lineage.js";
import { parseType } from "../../plan/type-text.js";
import { asDecimal, BIGINT, DOUBLE, type Field, isExactNumber, STRING } from "../../plan/types.js";
import type { Snapshot, StoredOperator, StoredTable } from "../../runtime/checkpoints/snapshot-format.js";
import { entriesOf, type StoredEntry } from "../../runtime/checkpoints/stored-entries.js";
import { type FloatSum, floatTotal } from "../../runtime/functions/float-sums.js";
import type { Row, Value } from "../../runtime/values/value.js";

export interface StateRows {
  readonly columns: readonly Field[];
  /** The positions of the columns that `--key` looks in. */
  readonly keys: readonly number[];
  readonly rows: Iterable<Row> | AsyncIterable<Row>;
}

type Column = Field & { valueOf(entry: StoredEntry): Value };

export function nameOf({ text }: Meaning, { names }: StateDescription): string {
  return (names && Object.hasOwn(names, text) && names[text]) || text;
}

function fieldOf(meaning: Meaning, state: StateDescription): Field {
  return { name: nameOf(meaning, state), type: parseType(meaning.type) };
}

function rawText(value: unknown): string {
  return JSON.stringify(value, (_key, own) =>
    typeof own === "bigint" ? String(own) : own instanceof Map ? [...own] : own,
  );
}

/** A metric whose result takes working out, such as a percentile, is shown as what it keeps. */
function metricColumns(state: StateDescription, { parts }: StoredTable, index: number): Column[] {
  const metric = state.metrics[index]!;
  const field = fieldOf(metric, state);
  const placeOf = (wanted: RegExp): number =>
    parts.findIndex((part) => part.metric === index && wanted.test(part.name));
  const [sum, count] = [placeOf(/^sum$/), placeOf(/^count$/)];
  const total = (entry: StoredEntry): Value =>
    Array.isArray(entry.parts[sum]) ? floatTotal(entry.parts[sum] as FloatSum) : entry.parts[sum]!;
  const [, call, argument] = /^([^ (]+)[^(]*\((.*)\)/.exec(metric.layout)!;
  if (/^\$?SUM0?$/.test(call!))
    return [
      { ...field, valueOf: (entry) => (call === "SUM" && entry.parts[count] === 0 ? null : total(entry)) },
    ];
  if (call === "AVG") {
    const input = parseType(argument!);
    const unit = isExactNumber(input) ? 10 ** asDecimal(input).scale : 1;
    return [
      {
        ...field,
        type: DOUBLE,
        valueOf: (entry) =>
          entry.parts[count] ? Number(total(entry)) / unit / Number(entry.parts[count]) : null,
      },
    ];
  }
  const result = call === "COUNT" ? count : placeOf(/^(best|value)$/);
  if (result >= 0) return [{ ...field, valueOf: (entry) => entry.parts[result]! }];
  return parts.flatMap((part, place) =>
    part.metric === index
      ? {
          name: `${field.name}.${part.name}`,
          type: STRING,
          valueOf: (entry: StoredEntry) => rawText(entry.parts[place]),
        }
      : [],
  );
}

function groups(snapshot: Snapshot, { state, tables }: StoredOperator): StateRows {
  const table = tables.find(({ name }) => /^(groups|windows|slices|sessions)$/.test(name))!;
  const bound =
    table.name === "sessions"
      ? { name: "session", type: BIGINT }
      : { name: table.name === "slices" ? "sliceEnd" : "windowEnd", type: parseType("TIMESTAMP(3)") };
  const keys = [...(state.kind === "window" ? [bound] : []), ...state.keys.map((key) => fieldOf(key, state))];
  const columns: Column[] = [
    ...keys.map((field, index) => ({ ...field, valueOf: ({ key }: StoredEntry) => key[index]! })),
    ...state.metrics.flatMap((_, index) => metricColumns(state, table, index)),
  ];
  async function* rows(): AsyncGenerator<Row> {
    for await (const entry of entriesOf(snapshot, table))
      yield columns.map((column) => column.valueOf(entry));
  }
  return { columns, keys: [...keys.keys()], rows: rows() };
}

/** The rows of a join have nulls in the columns of the other side. */
function keptRows(snapshot: Snapshot, { state, tables }: StoredOperator): StateRows {
  const { columns, leftWidth = columns.length } = state;
  const rightNames = ["right", "right pages", "versions", state.heldSide === "right" ? "build" : "probe"];
  const blanks = new Set(columns.flatMap(({ text }, index) => (state.blank?.includes(text) ? index : [])));
  async function* rows(): AsyncGenerator<Row> {
    for (const table of tables)
      for await (const { parts } of entriesOf(snapshot, table))
        for (const [place, { name, metric }] of table.parts.entries()) {
          const held = parts[place];
          if (
            metric !== undefined ||
            !Array.isArray(held) ||
            !/^(rows?|best|frame|sorted|left|right)$/.test(name)
          )
            continue;
          const [from, to] =
            rightNames.includes(name) || rightNames.includes(table.name)
              ? [leftWidth, columns.length]
              : [0, leftWidth];
          for (const row of /^(row|best)$/.test(name) ? [held] : (held as Row[]))
            yield columns.map((_, index) =>
              index >= from && index < to && !blanks.has(index) ? (row[index - from] ?? null) : null,
            );
        }
  }
  const names = columns.map((column) => nameOf(column, state));
  const isRepeated = (name: string): boolean => names.indexOf(name) !== names.lastIndexOf(name);
  const fields = columns.map((column, index) => ({
    ...fieldOf(column, state),
    ...(isRepeated(names[index]!) && { name: `${index < leftWidth ? "left" : "right"}.${names[index]}` }),
  }));
  const keyNames = state.keys.map((key) => nameOf(key, state));
  const keys = columns.flatMap((_, index) => (keyNames.includes(names[index]!) ? index : []));
  return { columns: fields, keys, rows: rows() };
}

/** Each entry as it is stored. */
function rawEntries(snapshot: Snapshot, { tables }: StoredOperator): StateRows {
  async function* rows(): AsyncGenerator<Row> {
    for (const table of tables)
      for await (const { key, parts } of entriesOf(snapshot, table))
        yield [table.name, key.map(String).join(", "), rawText(parts)];
  }
  return {
    columns: ["table", "key", "value"].map((name) => ({ name, type: STRING })),
    keys: [1],
    rows: rows(),
  };
}

function positions({ record = {} }: StoredOperator): StateRows {
  const { files, partitions } = record as Record<string, Record<string, Value>[] | undefined>;
  const names = files ? ["name", "size", "offset", "line"] : ["topic", "partition", "offset"];
  const list = files ?? partitions;
  if (!list)
    return {
      columns: ["name", "value"].map((name) => ({ name, type: STRING })),
      keys: [0],
      rows: Object.entries(record).map(([name, value]) => [name, rawText(value)]),
    };
  return {
    columns: names.map((name, index) => ({ name, type: index === 0 ? STRING : BIGINT })),
    keys: [0],
    rows: list.map((own) => names.map((name) => own[name]!)),
  };
}

export function stateRows(snapshot: Snapshot, operator: StoredOperator): StateRows {
  const { kind, leftWidth } = operator.state;
  if (kind === "source" || kind === "sink") return positions(operator);
  if (/(^|-)aggregate$|^window$/.test(kind)) return groups(snapshot, operator);
  // Format 1 does not say which of a join's columns are whose.
  return kind.endsWith("join") && leftWidth === undefined
    ? rawEntries(snapshot, operator)
    : keptRows(snapshot, operator);
}
