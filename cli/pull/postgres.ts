import { userInfo } from "node:os";
import { jdbcOptionsOf } from "../../plan/connectors/jdbc.js";
import { refuse } from "../../plan/diagnostics.js";
import { MAX_PRECISION } from "../../plan/types.js";
import { Database } from "../../runtime/connectors/postgres/client/database.js";
import type { Host } from "../../runtime/operators/context.js";
import { Stalls } from "../../runtime/operators/stalls.js";
import { literal } from "../source-text.js";
import type { Source } from "./module-text.js";

const TABLES = `SELECT c.oid, nspname, relname, obj_description(c.oid, 'pg_class'),
    (SELECT json_agg(attname ORDER BY array_position(conkey, attnum)) FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey) WHERE conrelid = c.oid AND contype = 'p')
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND nspname !~ '^(pg_|information_schema$)' AND has_table_privilege(c.oid, 'SELECT')`;

/** It follows domains and arrays down to a plain type. */
const COLUMNS = `WITH RECURSIVE steps AS (
    SELECT attrelid, attnum, attname, attnotnull AS required, atttypid AS type, atttypmod AS modifier, 0 AS levels, attndims
    FROM pg_attribute WHERE attrelid = ANY ($1::oid[]) AND attnum > 0 AND NOT attisdropped
  UNION ALL
    SELECT attrelid, attnum, attname, required OR (typnotnull AND levels = 0), CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END,
      CASE typtype WHEN 'd' THEN typtypmod ELSE modifier END, levels + (typtype <> 'd')::int, attndims
    FROM steps JOIN pg_type ON oid = type WHERE typtype = 'd' OR (typcategory = 'A' AND typelem <> 0))
  SELECT attrelid, attname, required::text, CASE typnamespace WHEN 'pg_catalog'::regnamespace THEN typname ELSE '' END, modifier, greatest(levels, attndims),
    col_description(attrelid, attnum), (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = type)
  FROM steps JOIN pg_type ON oid = type WHERE typtype <> 'd' AND NOT (typcategory = 'A' AND typelem <> 0) ORDER BY attnum`;

const PLAIN: Readonly<Record<string, string>> = {
  bool: "boolean",
  int2: "smallint",
  int4: "int",
  int8: "bigint",
  float4: "float",
  float8: "double",
  bytea: "bytes",
  date: "date",
  json: "json",
  jsonb: "json",
};

/** What no type of ours holds whole is text. A modifier is -1 where the column has none. */
function typeOf(name: string, modifier: number): string {
  const [precision, scale] =
    modifier < 0 ? [MAX_PRECISION, 18] : [(modifier - 4) >> 16, (modifier - 4) & 0xffff];
  if (name === "numeric" && precision <= MAX_PRECISION && scale <= precision)
    return `t.decimal(${precision}, ${scale})`;
  if (/^timestamp(tz)?$/.test(name)) return `t.${name.replace("tz", "Ltz")}(${modifier < 0 ? 6 : modifier})`;
  if (name === "time" && modifier === 0) return "t.time()";
  if (name === "varchar" && modifier > 0) return `t.varchar(${modifier - 4})`;
  return `t.${PLAIN[name] ?? "string"}()`;
}

export async function postgresSource(address: string, host: Host): Promise<Source> {
  const url = new URL(address.replace(/^jdbc:/, ""));
  const { PGUSER, PGPASSWORD, PG_USER = PGUSER, PG_PASSWORD = PGPASSWORD } = process.env;
  const options = new Map([
    ["url", `jdbc:postgresql://${url.host}${url.pathname}${url.search}`],
    [
      "username",
      decodeURIComponent(url.username) || url.searchParams.get("user") || PG_USER || userInfo().username,
    ],
    ["password", decodeURIComponent(url.password) || url.searchParams.get("password") || PG_PASSWORD || ""],
  ]);
  const database = new Database(
    jdbcOptionsOf(options),
    { host, stalls: new Stalls(host.note) },
    { doing: "read the database's tables" },
  );
  const [tables, columns] = await database
    .transaction(0, async (query) => {
      const found = await query(TABLES);
      return [found, await query(COLUMNS, [found.map(([id]) => id)])] as const;
    })
    .finally(() => database.close());
  const byName = new Map(tables.map((row) => [row[1] === "public" ? row[2]! : `${row[1]}.${row[2]}`, row]));
  return {
    names: [...byName.keys()].sort(),
    variables: ["PG_URL, which starts with jdbc:postgresql://", "PG_USER", "PG_PASSWORD"],
    describe(name) {
      const [id, schema, own, comment, key] = byName.get(name)!;
      if (`${schema}${own}`.includes("."))
        refuse("unsupported", `the table ${name} has a dot in its name, which is not supported.`);
      return {
        name,
        comment: comment ?? undefined,
        primaryKey: JSON.parse(key ?? "[]"),
        columns: columns.flatMap(([table, column, required, type, modifier, levels, remark, labels]) => {
          if (table !== id) return [];
          const plain = labels
            ? `t.enum([${JSON.parse(labels).map(literal).join(", ")}])`
            : typeOf(type!, Number(modifier));
          const whole = [plain, `t.array(${plain}.nullable())`][Number(levels)] ?? "t.string()";
          return {
            name: column!,
            type: required === "true" ? whole : `${whole}.nullable()`,
            comment: remark ?? undefined,
          };
        }),
        connector: `jdbc({ url: env("PG_URL"), table: ${literal(name)}, username: env("PG_USER"), password: secret("PG_PASSWORD") })`,
      };
    },
  };
}
