// Reads a table with one query, so that its rows are those of one moment. A job with checkpoints reads in the order
// of the key, and so can go on after any row.
import type { JdbcSpec } from "../../../plan/connectors/jdbc.js";
import { quote, refuse } from "../../../plan/diagnostics.js";
import { pushedLimit, type TableSource } from "../../../plan/nodes/table-nodes.js";
import { columnIndices } from "../../../plan/tables.js";
import { DataError } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Source } from "../../operators/roles.js";
import { INSERT } from "../../values/value.js";
import { Inbox } from "../inbox.js";
import { Database, failureOf, type TextRow } from "./client/database.js";
import { findRelation, type Relation, type StoredColumn } from "./client/relation.js";
import { Selection } from "./client/selection.js";

const USUAL_FETCH_SIZE = 2000;
const PAGES_AHEAD = 2;
/** A view may have to sort or join everything before its first row. */
const PAGE_TIMEOUT = 30 * 60_000;

/** The key of the last row that was read, by the SQL for each of its columns. */
type Position = Record<string, string | null>;

/** Flink splits a scan into ranges, and reads nothing outside them. */
function boundsOf({ table }: TableSource, { options }: JdbcSpec): [number, number, number] | undefined {
  const name = options.get("scan.partition.column");
  if (name === undefined) return undefined;
  const index = table.columns.findIndex((column) => column.name === name);
  if (index < 0) refuse("unknown-column", `scan.partition.column is ${quote(name)}, which is no column.`);
  return [index, options.get("scan.partition.lower-bound")!, options.get("scan.partition.upper-bound")!];
}

export function jdbcSource(source: TableSource, spec: JdbcSpec, context: OperatorContext): Source {
  const { table } = source;
  const name = spec.options.get("table-name")!;
  const doing = `read table ${name}`;
  const database = new Database(spec.options, context, { doing, timeout: PAGE_TIMEOUT, isLeisurely: true });
  const selection = new Selection(source, context);
  const bounds = boundsOf(source, spec);
  const limit = pushedLimit(source) ?? Number.POSITIVE_INFINITY;
  const state = context.state.record({
    hasEnded: false as boolean,
    count: 0,
    after: null as Position | null,
  });
  const emit = context.output.byRow();
  let relation: Relation;
  let key: readonly StoredColumn[] = [];
  let inbox: Inbox<TextRow[]> | undefined;
  let page: TextRow[] = [];

  /** Each row ends with its key. */
  function queryText(values: unknown[]): string {
    const parameter = (value: unknown, type: string): string => `$${values.push(value)}::${type}`;
    const order = key.map(({ sql }) => `found.${sql}`);
    const tests = ["true", ...selection.conditionsIn(relation, values)];
    if (bounds) {
      const [lower, upper] = bounds.slice(1).map((bound) => parameter(bound, "bigint"));
      tests.push(`found.${relation.columns[bounds[0]]!.sql} BETWEEN ${lower} AND ${upper}`);
    }
    if (state.after)
      tests.push(
        `(${order}) > (${key.map(({ sql, storedType }) => parameter(state.after![sql], storedType))})`,
      );
    const from = `FROM ${relation.sql} AS found WHERE ${tests.join(" AND ")}`;
    const most = Number.isSafeInteger(limit) && selection.filters.length === 0 ? limit : "ALL";
    const ending = `${order.length > 0 ? `ORDER BY ${order} ` : ""}LIMIT ${most}`;
    return `SELECT ${[...selection.columnsIn(relation), ...order]} ${from} ${ending}`;
  }

  async function* pages(): AsyncGenerator<TextRow[]> {
    const values: unknown[] = [];
    const text = `DECLARE scan NO SCROLL CURSOR FOR ${queryText(values)}`;
    await database.retrying(1, async () => {
      await database.begin();
      await database.query(text, values);
    });
    const fetch = `FETCH ${spec.options.get("scan.fetch-size") || USUAL_FETCH_SIZE} FROM scan`;
    try {
      for (let rows = await database.query(fetch); rows.length > 0; rows = await database.query(fetch))
        yield rows;
      await database.query("COMMIT");
    } catch (error) {
      throw failureOf(doing, error);
    }
    database.close();
  }

  function chooseKey(): readonly StoredColumn[] {
    const declared = columnIndices(table, table.primaryKey).map((index) => relation.columns[index]!);
    const chosen = relation.key.length > 0 ? relation.key : declared;
    if (state.after && String(Object.keys(state.after)) !== String(chosen.map(({ sql }) => sql)))
      throw new DataError(
        `table ${name} was read to a place by ${Object.keys(state.after).join(", ")}, which is no longer its key.`,
        "Give it that key again, or start over with --fresh.",
      );
    return context.owner !== undefined || state.after ? chosen : [];
  }

  function read(rows: readonly TextRow[]): void {
    try {
      for (const texts of rows) {
        const row = state.count < limit ? selection.rowOf(texts) : undefined;
        if (!row) continue;
        emit(INSERT, row);
        state.count++;
      }
    } catch (error) {
      throw error instanceof DataError ? error.at(`table ${name}, row ${state.count + 1}`) : error;
    }
    const last = rows.at(-1);
    if (last && key.length > 0)
      state.after = Object.fromEntries(key.map(({ sql }, index) => [sql, last.at(index - key.length)!]));
    context.counters.read += rows.length;
  }

  return {
    async open() {
      if (state.hasEnded) return;
      const lookingUp = new Database(spec.options, context, { doing });
      relation = await lookingUp
        .transaction(0, (query) => findRelation(query, name, table.columns))
        .finally(() => lookingUp.close());
      key = chooseKey();
    },
    poll(most) {
      if (state.hasEnded) return "ended";
      inbox ??= new Inbox(pages(), PAGES_AHEAD, context.wake);
      if (page.length === 0) page = inbox.take(1)[0] ?? [];
      const rows = page.splice(0, most);
      read(rows);
      state.hasEnded = (inbox.hasEnded && page.length === 0) || state.count >= limit;
      if (state.hasEnded) database.close();
      return state.hasEnded ? "ended" : rows.length > 0 ? "busy" : "idle";
    },
    isMidway: () => key.length === 0 && state.count > 0 && !state.hasEnded,
    close() {
      inbox?.close();
      database.close();
    },
  };
}
