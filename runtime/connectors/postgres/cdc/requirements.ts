// What a database must have for its changes to be followed. Each lack is one sentence, with the SQL that mends it.
import { quote } from "../../../../plan/diagnostics.js";
import type { CatalogTable } from "../../../../plan/tables.js";
import { DataError } from "../../../errors.js";
import type { Query } from "../client/database.js";
import { findRelation, quoted, type Relation } from "../client/relation.js";

export interface Published extends Relation {
  /** The ids of the tables that hold its rows: its own, or its partitions'. */
  readonly leaves: readonly number[];
  readonly isPartitioned: boolean;
  /** For each column, its number and then its type as the log has it. */
  readonly layouts: readonly string[];
}

function lacks(what: string, sql: string): never {
  throw new DataError(`${what}. Run: ${sql}`);
}

export async function checkServer(query: Query): Promise<void> {
  const [[level, version, user, isSuperuser, mayReplicate]] = (await query(`
    SELECT current_setting('wal_level'), current_setting('server_version_num'), current_user, rolsuper, rolreplication OR EXISTS (
      SELECT FROM pg_roles AS granted WHERE granted.rolname = 'rds_replication' AND pg_has_role(granted.oid, 'member'))
    FROM pg_roles WHERE rolname = current_user`)) as [string[]];
  if (Number(version) < 130_000)
    throw new DataError("following a database's changes needs PostgreSQL 13 or later.");
  if (level !== "logical")
    lacks(
      `the database has the wal_level ${level}, and needs logical and then a restart`,
      "ALTER SYSTEM SET wal_level = logical;",
    );
  if (isSuperuser !== "t" && mayReplicate !== "t")
    lacks(`the account ${user} may not read the database's log`, `ALTER ROLE ${quoted(user!)} REPLICATION;`);
}

/** Some of these columns are newer than PostgreSQL 13, so they are read from JSON. */
const LEAVES = `
  SELECT leaf.oid, leaf.oid::regclass, relreplident, to_json(listed), pg_relation_size(leaf.oid) = 0
  FROM pg_class AS leaf JOIN pg_namespace AS space ON space.oid = relnamespace
  LEFT JOIN pg_publication_tables AS listed ON (pubname, schemaname, tablename) = ($2, nspname, relname)
  WHERE relkind <> 'p' AND (leaf.oid = $1::regclass OR leaf.oid IN (SELECT relid FROM pg_partition_tree($1::regclass))) ORDER BY 1`;
const COLUMNS = `
  SELECT attname, attnum || ' ' || atttypid || ' ' || atttypmod, attgenerated <> ''
  FROM pg_attribute WHERE attrelid = $1::regclass AND NOT attisdropped`;
const TABLE = `
  SELECT relkind, current_user, has_table_privilege(oid, 'SELECT'), row_security_active(oid),
    EXISTS (SELECT FROM pg_constraint WHERE conrelid = own.oid AND contype = 'p' AND condeferrable)
  FROM pg_class AS own WHERE oid = $1::regclass`;

async function checkPublication(
  query: Query,
  name: string,
  { sql }: Relation,
  isPartitioned: boolean,
): Promise<void> {
  const [found] = await query(
    "SELECT pubinsert AND pubupdate AND pubdelete AND pubtruncate, pubviaroot FROM pg_publication WHERE pubname = $1",
    [name],
  );
  const altering = `ALTER PUBLICATION ${quoted(name)}`;
  if (!found)
    lacks(
      `the database has no publication ${quote(name)}`,
      `CREATE PUBLICATION ${quoted(name)} FOR TABLE ${sql};`,
    );
  if (found[0] !== "t")
    lacks(
      `the publication ${name} leaves out some kinds of change`,
      `${altering} SET (publish = 'insert, update, delete, truncate');`,
    );
  if (isPartitioned && found[1] === "t")
    lacks(
      `the publication ${name} would hide the TRUNCATE of a partition`,
      `${altering} SET (publish_via_partition_root = false);`,
    );
}

/** `emptyLeaves` are those that have never had a row. */
export async function findPublished(
  query: Query,
  written: string,
  table: CatalogTable,
  publication: string,
): Promise<Published & { readonly emptyLeaves: readonly number[] }> {
  const relation = await findRelation(query, written, table.columns);
  const { sql, columns, key } = relation;
  const [[kind, user, mayRead, hasPolicies, isDeferred]] = (await query(TABLE, [sql])) as [string[]];
  if (kind !== "r" && kind !== "p")
    throw new DataError(`${written} is no table, so it has no changes in the log.`);
  if (mayRead !== "t")
    lacks(`the account ${user} may not read ${written}`, `GRANT SELECT ON ${sql} TO ${quoted(user!)};`);
  if (hasPolicies === "t")
    lacks(
      `row security would hide rows of ${written} that its log has`,
      `ALTER ROLE ${quoted(user!)} BYPASSRLS;`,
    );
  const declared = columns.filter(({ name }) => table.primaryKey.includes(name));
  if (
    String(declared.map((own) => own.sql).sort()) !== String(key.map((own) => own.sql).sort()) ||
    isDeferred === "t"
  )
    throw new DataError(
      `the primaryKey of ${written} is ${table.primaryKey.join(", ")}, but the database has ${isDeferred === "t" ? "one that can be deferred" : key.map(({ storedName }) => storedName).join(", ") || "none"}.`,
      "Both must be the same, and the table can have no children but partitions.",
    );
  await checkPublication(query, publication, relation, kind === "p");
  const leaves = await query(LEAVES, [sql, publication]);
  const altering = `ALTER PUBLICATION ${quoted(publication)}`;
  for (const [, name, identity, listing] of leaves) {
    if (!listing) lacks(`the publication ${publication} lacks ${name}`, `${altering} ADD TABLE ${sql};`);
    const { rowfilter, attnames } = JSON.parse(listing);
    if (rowfilter || (attnames && columns.some(({ storedName }) => !attnames.includes(storedName))))
      lacks(
        `the publication ${publication} has only some rows or columns of ${name}`,
        `${altering} DROP TABLE ${sql}; ${altering} ADD TABLE ${sql};`,
      );
    if (identity !== "d" && identity !== "f")
      lacks(
        `the log does not have the primary key of ${name}`,
        `ALTER TABLE ${name} REPLICA IDENTITY DEFAULT;`,
      );
  }
  const stored = new Map((await query(COLUMNS, [sql])).map(([name, ...facts]) => [name, facts]));
  const generated = columns.find(({ storedName }) => stored.get(storedName)![1] === "t");
  if (generated)
    throw new DataError(
      `the column ${quote(generated.name)} of ${written} is generated, so the log does not have it.`,
      "Compute it in the job.",
    );
  return {
    ...relation,
    isPartitioned: kind === "p",
    leaves: leaves.map(([id]) => Number(id)),
    emptyLeaves: leaves.flatMap((leaf) => (leaf[4] === "t" ? Number(leaf[0]) : [])),
    layouts: columns.map(({ storedName }) => stored.get(storedName)![0]!),
  };
}
