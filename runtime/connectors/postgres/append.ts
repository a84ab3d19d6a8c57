// Appends each row exactly once. A checkpoint has the rows since the last one, and the id of an open transaction that
// has written them. If that is not committed, a later attempt writes them again.
import { randomUUID } from "node:crypto";
import { type JdbcSpec, parseDatabaseUrl } from "../../../plan/connectors/jdbc.js";
import type { CatalogTable } from "../../../plan/tables.js";
import { DataError } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import { detach } from "../../values/value.js";
import type { TextRow } from "./client/database.js";
import { findRelation } from "./client/relation.js";
import { checkWritable, insertRows } from "./client/statements.js";
import { SharedTransaction } from "./client/transactions.js";
import { valuePrinter } from "./client/values.js";

/** It names the table and the columns, since the job may be edited before the rows are written again. */
type Pending = { batch: string; transaction: string; table: string; columns: string[] };

export function appendingSink(
  table: CatalogTable,
  { options }: JdbcSpec,
  context: OperatorContext,
): SinkWriter {
  const { ledger, stalls } = context;
  const own = { table: options.get("table-name")!, columns: table.columns.map(({ name }) => name) };
  const doing = `write to table ${own.table}`;
  const url = parseDatabaseUrl(options.get("url")!);
  const shared = SharedTransaction.of(options, context, doing);
  const { database } = shared;
  const retrying = <T>(work: () => Promise<T>): Promise<T> =>
    database.retrying(options.get("sink.max-retries"), work, doing);
  const printers = table.columns.map(({ type }) => valuePrinter(type));
  const state = context.state.record({ pending: null as Pending | null });
  const staged = context.state.spool({ name: "staged", mayBeAbsent: true });
  const arriving = context.state.spool({ name: "arriving", mayBeAbsent: true });

  async function targetOf({
    table: name,
    columns,
  }: typeof own): ReturnType<typeof findRelation<{ name: string }>> {
    await database.query(database.searchPath(url));
    return findRelation(
      database.query,
      name,
      columns.map((column) => ({ name: column })),
    );
  }

  function writeStaged(place: typeof own): Promise<string> {
    return shared.write(async () =>
      insertRows(database.query, await targetOf(place), [], staged.rows() as Iterable<TextRow>),
    );
  }

  async function commitOnce(pending: Pending): Promise<void> {
    const key = `postgres ${pending.batch}`;
    for (let id = ledger.attemptAt<string>(key) ?? pending.transaction; ; ) {
      const outcome = await stalls.watch(doing, shared.conclude(id));
      if (outcome === "committed") return;
      if (outcome === undefined)
        throw new DataError(
          `the database does not know the transaction ${id}, so ${staged.size} rows may or may not be in table ${pending.table}.`,
          'It may have been restored or replaced. To go on without those rows, give the sink a new .id("…") and allow "dropped".',
        );
      id = await writeStaged(pending);
      await ledger.noteAttempt(key, id).catch((error) => {
        shared.rollBack();
        throw error;
      });
    }
  }

  function forget(): void {
    state.pending = null;
    staged.clear();
  }

  async function commit(): Promise<void> {
    const { pending } = state;
    if (pending) await retrying(() => commitOnce(pending));
    forget();
  }

  return {
    write: (_kind, row) => arriving.add(printers.map((print, index) => detach(print(row[index]!)))),
    async open() {
      if (context.restored?.receipt) forget();
      await database.retrying(
        0,
        async () => {
          await database.begin();
          await checkWritable(database.query, await targetOf(own), []);
          await database.query("COMMIT");
        },
        doing,
      );
      await commit();
    },
    async drain() {
      // What a failed checkpoint left open is written again, with the rows that have come since.
      if (state.pending) shared.rollBack();
    },
    async stage() {
      for (const row of arriving.rows()) staged.add(row);
      arriving.clear();
      if (staged.size === 0) return;
      const transaction = await retrying(() => writeStaged(own));
      state.pending = { ...own, batch: randomUUID(), transaction };
    },
    awaits: () => (arriving.size > 0 ? "checkpoint" : undefined),
    prepare: () => state.pending !== null,
    commit,
    close: () => shared.close(),
  };
}
