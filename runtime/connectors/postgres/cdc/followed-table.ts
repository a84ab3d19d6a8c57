// One table of a slot: keeps its copy in step with how the database has it, from the log and by scans.

import type { PostgresCdcSpec } from "../../../../plan/connectors/postgres-cdc.js";
import { quote } from "../../../../plan/diagnostics.js";
import { DataError } from "../../../errors.js";
import type { Query, TextRow } from "../client/database.js";
import { quoted } from "../client/relation.js";
import type { LoggedColumn, Tuple } from "./pgoutput.js";
import { findPublished, type Published } from "./requirements.js";
import type { TableCopy } from "./table-copy.js";

const BY_BACKFILL = "Declare the column as it now is, and run with --backfill, which reads the table again.";

export class FollowedTable {
  readonly name: string;
  readonly publication: string;
  private published!: Published;

  constructor(
    readonly copy: TableCopy,
    private readonly spec: PostgresCdcSpec,
  ) {
    const [schema, table] = [spec.options.get("schema-name"), spec.options.get("table-name")!];
    this.name = schema === undefined ? table : `${quoted(schema)}.${quoted(table)}`;
    this.publication = spec.options.get("debezium.publication.name");
  }

  /** Checks the table, and gives a function that takes in what was found. That starts a scan if the copy may lack something that the log will not bring. */
  async look(query: Query, mayRetype: boolean): Promise<() => void> {
    const { copy, name } = this;
    const published = await findPublished(query, name, copy.table, this.publication);
    return () => {
      const { record } = copy;
      const declared = published.columns.map((column, index) => ({
        name: column.name,
        layout: published.layouts[index]!,
      }));
      const keptAs = (column: { name: string }): string | undefined =>
        record.columns.find((own) => own?.name === column.name)?.layout;
      const retyped = declared.find((column) => (keptAs(column) ?? column.layout) !== column.layout);
      if (retyped && !mayRetype)
        throw new DataError(
          `the column ${quote(retyped.name)} of ${name} has been replaced, or given another type.`,
          BY_BACKFILL,
        );
      const added = declared.filter((column) => keptAs(column) === undefined);
      const isSameRows =
        record.leaves.every((id) => published.leaves.includes(id)) &&
        published.leaves.every((id) => record.leaves.includes(id) || published.emptyLeaves.includes(id));
      record.columns = [
        ...record.columns.map((own) => declared.find((column) => column.name === own?.name) ?? null),
        ...added,
      ];
      record.leaves = [...published.leaves];
      this.published = published;
      copy.findColumns();
      if (retyped || added.length > 0 || !isSameRows) copy.startScan();
    };
  }

  /** Gives a function from a logged row of one of its leaves to the declared columns. */
  reader(logged: readonly LoggedColumn[]): (tuple: Tuple) => Tuple {
    const { columns, layouts } = this.published;
    const places = columns.map(({ storedName }, index) =>
      logged.findIndex(
        ({ name, type }) => name === storedName && layouts[index]!.replace(/^\d+ /, "") === type,
      ),
    );
    // While a scan is due, the log may be from before the column was as it is now.
    const lost = !this.copy.record.scan && columns[places.indexOf(-1)];
    if (lost)
      throw new DataError(
        `the column ${quote(lost.name)} of ${this.name} has been dropped, or given another type.`,
        BY_BACKFILL,
      );
    return (tuple) => places.map((place) => tuple[place]);
  }

  /** Holds off a TRUNCATE, which would empty the table even in a snapshot. False if one has come since the snapshot. */
  async lock(query: Query): Promise<boolean> {
    if (!this.copy.record.scan) return true;
    await query(`LOCK TABLE ${this.published.sql} IN ACCESS SHARE MODE`);
    const replaced =
      "SELECT FROM pg_class WHERE oid = ANY ($1::oid[]) AND relfilenode <> pg_relation_filenode(oid)";
    return (await query(replaced, [this.published.leaves])).length === 0;
  }

  /** In a transaction whose snapshot is at the copy's place in the log: gives the rows that the copy may lack. */
  async *scan(query: Query): AsyncGenerator<{ readonly rows: TextRow[]; readonly isInOrder: boolean }> {
    const { sql, columns, isPartitioned } = this.published;
    const { after, missing } = this.copy.record.scan!;
    const key = this.copy.table.primaryKey
      .toSorted()
      .map((name) => columns.find((column) => column.name === name)!);
    const keyIs = (operator: string, parts: typeof key): string =>
      `(${parts.map((own) => own.sql)}) ${operator} (${parts.map(({ storedType }, index) => `$${index + 1}::${storedType}`)})`;
    const select = `SELECT ${[...columns.map((own) => own.sql), "tableoid", ...this.published.key.map((own) => own.sql)]} FROM ${isPartitioned ? "" : "ONLY "}${sql} AS found`;
    for (const texts of [...missing])
      yield { rows: await query(`${select} WHERE ${keyIs("=", key)}`, texts), isInOrder: false };
    const order = this.published.key as typeof key;
    await query(
      `DECLARE scan NO SCROLL CURSOR FOR ${select} ${after ? `WHERE ${keyIs(">", order)} ` : ""}ORDER BY ${order.map((own) => `found.${own.sql}`)}`,
      after ?? [],
    );
    const fetch = (): Promise<TextRow[]> =>
      query(`FETCH ${this.spec.options.get("scan.snapshot.fetch.size")} FROM scan`);
    for (let rows = await fetch(); rows.length > 0; rows = await fetch()) yield { rows, isInOrder: true };
    await query("CLOSE scan");
  }

  /** Takes what `scan` gave. */
  takeScanned(rows: readonly TextRow[], isInOrder: boolean): void {
    const width = this.published.columns.length;
    for (const row of rows) this.copy.put(row, Number(row[width]));
    if (isInOrder) this.copy.record.scan!.after = rows.at(-1)!.slice(width + 1);
  }

  /** The rows that the scan did not meet are no longer there. */
  endScan(): void {
    const { record } = this.copy;
    if (record.generation > 1) this.copy.removeAll((_leaf, generation) => generation !== record.generation);
    record.scan = null;
  }
}
