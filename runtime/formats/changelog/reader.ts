// Turns a database's events into changes that take back exactly the rows that were given.
import { quote } from "../../../plan/diagnostics.js";
import type { ChangelogFormat } from "../../../plan/formats/changelog.js";
import { type Json, type JsonObject, parseRecords, printJson } from "../../../plan/json.js";
import { DataError, FatalDataError } from "../../errors.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { DELETE, INSERT, type Row, UPDATE_AFTER, UPDATE_BEFORE } from "../../values/value.js";
import type { FormatReader, KeptRows, ReaderContext } from "../format.js";
import { type Change, jsonDialect, jsonLineReader, jsonRows } from "../json/reader.js";
import { memberFinder } from "../json/values.js";
import { isUnavailable } from "./debezium-values.js";
import { FULL_IDENTITY, interpreterOf, objectIn, type RowEvent } from "./messages.js";

interface Rows {
  toRow(record: JsonObject): Row;
  /** Puts back the values that an update left out, from the first of the older rows that has each. */
  completed(after: JsonObject, ...older: (JsonObject | undefined)[]): JsonObject;
}

function cannotTruncate(why: string, hint: string): FatalDataError {
  return new FatalDataError(`a TRUNCATE takes back every row, but ${why}.`, hint);
}

/** With no key, each event must carry the whole of the row that it takes back. */
function changesOf(event: RowEvent, { toRow, completed }: Rows): Change[] {
  if (event.kind === "truncate")
    throw cannotTruncate("this table keeps none", "Give the table a primaryKey.");
  if (event.kind === "insert") return [[INSERT, toRow(event.after)]];
  if (event.kind === "delete") return [[DELETE, toRow(event.before)]];
  const before = objectIn(event.before, '"before"', FULL_IDENTITY);
  return [
    [UPDATE_BEFORE, toRow(before)],
    [UPDATE_AFTER, toRow(completed(event.after, before))],
  ];
}

/** With a key, an event only says which row it replaces. So it may lack the rest, and may come twice. */
function keyedChanges(
  kept: KeptRows,
  keyOf: (record: JsonObject) => string,
  { toRow, completed }: Rows,
  isStrict: boolean,
): (events: readonly RowEvent[]) => Change[] {
  return (events) => {
    const changes: Change[] = [];
    // The rows are changed last, so that a bad record changes nothing.
    const written = new Map<string, string | undefined>();
    const textOf = (key: string): string | undefined => (written.has(key) ? written.get(key) : kept.get(key));

    function rowUnder(key: string, told?: JsonObject): JsonObject | undefined {
      const text = textOf(key);
      if (text !== undefined) return parseRecords(text, Number.POSITIVE_INFINITY)[0] as JsonObject;
      return kept.isWhole() || written.has(key) ? undefined : told;
    }

    function remove(key: string, old: JsonObject | undefined): void {
      if (old) changes.push([DELETE, toRow(old)]);
      written.set(key, undefined);
    }

    function upsert(after: JsonObject, before: JsonObject | undefined): void {
      const key = keyOf(after);
      const oldKey = before ? keyOf(before) : key;
      const old = rowUnder(oldKey, before);
      const row = completed(after, before, old);
      if (oldKey !== key && isStrict) throw unlikeFlink("the update changes the key");
      if (oldKey !== key) remove(oldKey, old);
      const [replaced, text] = [oldKey === key ? old : rowUnder(key), printJson(row)];
      if (text === textOf(key)) return;
      if (replaced) changes.push([UPDATE_BEFORE, toRow(replaced)]);
      changes.push([replaced ? UPDATE_AFTER : INSERT, toRow(row)]);
      written.set(key, text);
    }

    for (const event of events) {
      // Flink converts the old row, though it has no use for it.
      if (isStrict && "before" in event && event.before) toRow(event.before);
      if (event.kind === "delete") remove(keyOf(event.before), rowUnder(keyOf(event.before), event.before));
      else if (event.kind === "insert") upsert(event.after, undefined);
      else if (event.kind === "update")
        upsert(
          event.after,
          kept.isWhole() || textOf(keyOf(event.after))
            ? event.before
            : objectIn(event.before, '"before"', FULL_IDENTITY),
        );
      else if (isStrict) throw unlikeFlink("this is a TRUNCATE");
      else if (!kept.isWhole())
        throw cannotTruncate("the job began before it kept them", "Run it with --fresh.");
      else for (const key of new Set([...kept.keys(), ...written.keys()])) remove(key, rowUnder(key));
    }
    for (const [key, text] of written) kept.set(key, text);
    return changes;
  };
}

export function changelogReader(format: ChangelogFormat, context: ReaderContext): FormatReader {
  const { columns, keptRows, isStrict } = context;
  const interpret = interpreterOf(format, context);
  const dialect = jsonDialect(format.json, context);
  const finders = columns.map((column) => memberFinder(column, columns, dialect));

  function memberOf(record: JsonObject, index: number): Json | undefined {
    const json = finders[index]!(record);
    if (!isUnavailable(json)) return json;
    throw new DataError(
      `column ${quote(columns[index]!.name)} has a large value that the update left out, and no earlier row has it.`,
      FULL_IDENTITY,
    );
  }

  function completed(after: JsonObject, ...older: (JsonObject | undefined)[]): JsonObject {
    const row = new Map(after);
    for (const [name, json] of after) {
      if (!isUnavailable(json)) continue;
      if (isStrict) throw unlikeFlink(`the update leaves out the value of ${quote(name)}`);
      const known = older
        .map((own) => own?.get(name) ?? undefined)
        .find((own) => own !== undefined && !isUnavailable(own));
      row.set(name, known ?? json);
    }
    return row;
  }

  const rows = { toRow: jsonRows(dialect, context, memberOf).toRow, completed };
  const key = (keptRows?.key ?? []).map((name) => columns.findIndex((column) => column.name === name));
  let apply = (events: readonly RowEvent[]): Change[] => events.flatMap((event) => changesOf(event, rows));
  // A key may lie partly outside the record, in a folder's name or a message's key.
  if (keptRows && !key.includes(-1)) {
    const { toRow: keyIn } = jsonRows(dialect, { ...context, projection: key }, memberOf);
    apply = keyedChanges(keptRows, (record) => JSON.stringify(keyIn(record).map(String)), rows, isStrict);
  }
  return {
    fast: undefined,
    ...jsonLineReader(format.json, context, (messages) => apply(messages.flatMap(interpret))),
  };
}
