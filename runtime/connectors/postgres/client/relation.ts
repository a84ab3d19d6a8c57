// A table as the database has it, with the SQL for each of its columns. Names are always quoted.
import { quote, suggest } from "../../../../plan/diagnostics.js";
import type { Field } from "../../../../plan/types.js";
import { DataError } from "../../../errors.js";
import type { Query } from "./database.js";

export interface StoredColumn {
  /** Its name there. */
  readonly storedName: string;
  readonly sql: string;
  /** Its type there, or the one under its domain, without a length. A cast to it cuts nothing off. The server has quoted it. */
  readonly storedType: string;
}

export interface Relation<Column = Field> {
  readonly sql: string;
  /** The columns that were asked for, in that order. */
  readonly columns: readonly (Column & StoredColumn)[];
  /** Its primary key, if the account may read that. */
  readonly key: readonly StoredColumn[];
}

/** The key of a table that others inherit from does not hold among their rows. */
const COLUMNS = `
  WITH RECURSIVE typed AS (
    SELECT attrelid, attnum, attname, atttypid AS type FROM pg_attribute
    WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT attrelid, attnum, attname, typbasetype FROM typed JOIN pg_type ON oid = type AND typtype = 'd'
  )
  SELECT attname, format_type(type, -1), has_column_privilege(attrelid, attnum, 'SELECT'), (
    SELECT array_position(conkey, attnum) FROM pg_constraint JOIN pg_class AS owner ON owner.oid = conrelid
    WHERE conrelid = attrelid AND contype = 'p' AND (relkind = 'p' OR NOT relhassubclass))
  FROM typed JOIN pg_type ON oid = type AND typtype <> 'd' ORDER BY attnum`;

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Flink quotes no name, so the database takes it in lower case. Failing that, it is taken as it is written. */
function spellingsOf(name: string): string[] {
  const inQuotes = /^"(.*)"$/s.exec(name)?.[1]?.replaceAll('""', '"');
  return inQuotes === undefined ? [name.toLowerCase(), name] : [inQuotes, inQuotes];
}

export async function findRelation<Column extends { readonly name: string }>(
  query: Query,
  written: string,
  wanted: readonly Column[],
): Promise<Relation<Column>> {
  const parts = written.match(/"(?:[^"]|"")*"|[^.]+/gs) ?? [];
  for (const spelling of [0, 1]) {
    const sql = parts.map((part) => quoted(spellingsOf(part)[spelling]!)).join(".");
    const rows = await query(COLUMNS, [sql]);
    if (rows.length === 0) continue;
    const stored = new Map(
      rows.map(([name, type]) => [name!, { storedName: name!, sql: quoted(name!), storedType: type! }]),
    );
    const columns = wanted.map((column) => {
      const name = spellingsOf(column.name).findLast((own) => stored.has(own));
      if (name === undefined)
        throw new DataError(
          `the table ${written} in the database has no column ${quote(column.name)}.`,
          suggest(column.name, [...stored.keys()]),
        );
      return { ...column, ...stored.get(name)! };
    });
    const inKey = rows.filter((row) => row[3] !== null).sort((a, b) => Number(a[3]) - Number(b[3]));
    const key = inKey.every((row) => row[2] === "t") ? inKey.map(([name]) => stored.get(name!)!) : [];
    return { sql, columns, key };
  }
  throw new DataError(
    `the database has no table ${quote(written)}.`,
    "Create it first. A job never creates a table.",
  );
}

/** `found` is the table's alias. */
export function selected({ sql, type }: Field & StoredColumn): string {
  return type.kind === "ARRAY" ? `array_to_json(found.${sql}::text[])` : `found.${sql}`;
}

/** A table of parameters, named `given`: each is a list of texts, and becomes the column `value0` and so on. */
export function givenRows(count: number): string {
  const indices = [...Array(count).keys()];
  const lists = indices.map((index) => `$${index + 1}::text[]`);
  return `unnest(${lists.join(", ")}) WITH ORDINALITY AS given (${indices.map((index) => `value${index}, `).join("")}place)`;
}
