// Upserts and deletes in batches, each in one transaction. Writing them again is harmless.
import type { JdbcSpec } from "../../../plan/connectors/jdbc.js";
import { type CatalogTable, columnIndices } from "../../../plan/tables.js";
import type { OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import { isRetraction } from "../../values/value.js";
import { ChangeBuffer } from "../change-buffer.js";
import { Database, type TextRow } from "./client/database.js";
import { findRelation } from "./client/relation.js";
import {
  checkWritable,
  deleteRows,
  hasSameKeyTwice,
  insertRows,
  type Target,
  upsertInOrder,
} from "./client/statements.js";
import { valuePrinter } from "./client/values.js";

export function upsertingSink(
  table: CatalogTable,
  { options }: JdbcSpec,
  context: OperatorContext,
): SinkWriter {
  const name = options.get("table-name")!;
  const database = new Database(options, context, { doing: `write to table ${name}` });
  const key = columnIndices(table, table.primaryKey);
  const printers = table.columns.map(({ type }) => valuePrinter(type));
  const buffer = new ChangeBuffer(
    key,
    options.get("sink.buffer-flush.max-rows"),
    options.get("sink.buffer-flush.interval"),
    context.clock,
  );
  let target: Target;

  async function writeOut(): Promise<void> {
    const changes = buffer.take();
    if (changes.length === 0) return;
    const rowsThat = (leave: boolean): TextRow[] =>
      changes
        .filter(([kind]) => isRetraction(kind) === leave)
        .map(([, row]) => printers.map((print, index) => print(row[index]!)));
    const [leaving, coming] = [rowsThat(true), rowsThat(false)];
    await database.transaction(options.get("sink.max-retries"), async (query) => {
      await deleteRows(query, target, key, leaving);
      await insertRows(query, target, key, coming).catch(async (error) => {
        if (!hasSameKeyTwice(error)) throw error;
        await query("ROLLBACK");
        await database.begin();
        await deleteRows(query, target, key, leaving);
        await upsertInOrder(query, target, key, coming);
      });
    });
  }

  return {
    write: (kind, row) => buffer.add(kind, row),
    async open() {
      await database.transaction(0, async (query) => {
        target = await findRelation(query, name, table.columns);
        await checkWritable(query, target, key);
      });
    },
    waitForRoom: async () => (buffer.isDue ? writeOut() : undefined),
    drain: writeOut,
    close: () => database.close(),
  };
}
