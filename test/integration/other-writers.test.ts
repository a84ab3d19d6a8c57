// Files as PostgreSQL, DuckDB, pandas and Polars write them by default, and ours as DuckDB reads them.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { python } from "../../tools/python.js";
import { POSTGRES_USER, postgresPrograms } from "../../tools/services/postgres.js";
import { job, linesOf, printed } from "../support/jobs.js";
import { project } from "../support/project.js";
import { useServices } from "./services.js";

const used = useServices();

/** Each column's type here and in SQL, and then its three values in SQL and in JSON. The second row is all nulls. */
const COLUMNS: Record<
  string,
  [ours: string, sql: string, first: string, third: string, json: [string, string]]
> = {
  flag: ["t.boolean()", "boolean", "true", "false", ["true", "false"]],
  small: ["t.smallint()", "smallint", "-32768", "0", ["-32768", "0"]],
  big: ["t.bigint()", "bigint", "4503599627370497", "-1", ["4503599627370497", "-1"]],
  single: ["t.float()", "real", "1.5", "-0.25", ["1.5", "-0.25"]],
  x: ["t.double()", "float8", "0.125", "1e300", ["0.125", "1e300"]],
  price: ["t.decimal(10, 2)", "decimal(10, 2)", "20", "-0.01", ["20", "-0.01"]],
  name: [
    "t.string()",
    "text",
    `'a, "b" \\N é' || chr(10) || chr(9)`,
    "'\\N '",
    ['"a, \\"b\\" \\\\N é\\n\\t"', '"\\\\N "'],
  ],
  day: ["t.date()", "date", "'2030-01-31'", "'1989-12-31'", ['"2030-01-31"', '"1989-12-31"']],
  clock: ["t.time()", "time", "'23:59:59'", "'00:00'", ['"23:59:59"', '"00:00:00"']],
  seen: [
    "t.timestamp(3)",
    "timestamp",
    "'2030-01-31 10:00:00.123'",
    "'1989-12-31'",
    ['"2030-01-31 10:00:00.123"', '"1989-12-31 00:00:00"'],
  ],
  instant: [
    "t.timestampLtz(3)",
    "timestamptz",
    "'2030-07-01 10:00+05:30'",
    "'1989-12-31 00:00+00'",
    ['"2030-07-01 04:30:00Z"', '"1989-12-31 00:00:00Z"'],
  ],
  bytes: ["t.bytes()", "bytea", "BYTES", "''", ['"AP9h"', '""']],
  tags: [
    "t.array(t.string().nullable())",
    "text[]",
    `array['a b', 'c,"d''', null, 'NULL']`,
    "'{}'",
    ['["a b","c,\\"d\'",null,"NULL"]', "[]"],
  ],
  place: [
    "t.row({ n: t.int().nullable(), s: t.string().nullable() })",
    "place",
    `row(1, 'x, "y"')`,
    "row(2, null)",
    ['{"n":1,"s":"x, \\"y\\""}', '{"n":2}'],
  ],
  city: ["t.string()", "text", "'São Paulo'", "'a/b=c%'", ['"São Paulo"', '"a/b=c%"']],
};
const ALL = Object.keys(COLUMNS);
const without = (...names: string[]) => ALL.filter((name) => !names.includes(name));

function creation(bytes: string, emptyArray: string) {
  const each = (part: (column: (typeof COLUMNS)[string], name: string) => string) =>
    ALL.map((name) => part(COLUMNS[name]!, name)).join(", ");
  const rows = `(1, ${each(([, , first]) => first)}), (2, ${each(() => "null")}), (3, ${each(([, , , third]) => third)})`;
  const values = rows.replace("BYTES", bytes).replace("'{}'", emptyArray);
  return `create table t (id int, ${each(([, sql], name) => `${name} ${sql}`)}); insert into t values ${values}`;
}

const IN_DUCKDB = `
import duckdb, pandas, polars
db = duckdb.connect()
db.sql("set TimeZone = 'America/Sao_Paulo'; create type place as struct(n int, s text)")
db.sql(${JSON.stringify(creation("'\\x00\\xFFa'", "[]"))})
arrow = db.sql("from t").to_arrow_table()
`;

function table(names: readonly string[], path: string, format: string, more = "") {
  const columns = names.map((name) => `${name}: ${COLUMNS[name]![0]}.nullable()`).join(", ");
  return `table("${path}", { columns: { id: t.int(), ${columns} }, ${more} connector: filesystem({ path: "${path}", format: ${format} }) })`;
}

function start() {
  const row = (id: number, at?: 0 | 1) =>
    `{"id":${id}${at === undefined ? "" : ALL.map((name) => `,"${name}":${COLUMNS[name]![4][at]}`).join("")}}\n`;
  project({ clean: row(1, 0) + row(2) + row(3, 1) });
}

async function expectRight(names: readonly string[], path: string, format: string, more = "") {
  const rowsOf = async (rows: string) => {
    const lines = await linesOf(job(printed(rows)), "--format", "json");
    return lines.sort();
  };
  const expected = await rowsOf(table(names, "clean", "json()"));
  expect(expected).toHaveLength(3);
  expect(await rowsOf(table(names, path, format, more)), path).toEqual(expected);
}

const CSV = 'csv({ header: true, nullLiteral: "" })';
const BY_CITY = 'partitionBy: ["city"],';

test("PostgreSQL's COPY", async () => {
  start();
  await used.sql(`create type place as (n int, s text); ${creation("'\\x00ff61'", "'{}'")}`);
  const address = [
    "-h",
    "127.0.0.1",
    "-p",
    `${used.services.postgres.port}`,
    "-U",
    POSTGRES_USER.name,
    "postgres",
  ];
  const copies = ["\\copy t to 'plain.csv' csv", "\\copy t to 'named.csv' csv header", "\\copy t to 'text'"];
  execFileSync(join(postgresPrograms(), "psql"), [...address, ...copies.flatMap((copy) => ["-c", copy])], {
    env: {
      ...process.env,
      PGPASSWORD: POSTGRES_USER.password,
      PGTZ: "Asia/Kolkata",
      PGCLIENTENCODING: "UTF8",
    },
  });
  await expectRight(ALL, "plain.csv", 'csv({ nullLiteral: "" })');
  await expectRight(ALL, "named.csv", CSV);
  await expectRight(ALL, "text", 'csv({ fieldDelimiter: "\\t", backslashEscapes: true })');
});

test("DuckDB", async () => {
  start();
  python(`${IN_DUCKDB}
for kind in ["csv", "json", "parquet"]: db.sql(f"copy t to 't.{kind}'")
for kind in ["csv", "parquet"]: db.sql(f"copy t to '{kind}' (format {kind}, partition_by city)")`);
  for (const [kind, format] of Object.entries({ csv: CSV, json: "json()", parquet: "parquet()" })) {
    await expectRight(ALL, `t.${kind}`, format);
    if (kind !== "json") for (const declared of [BY_CITY, ""]) await expectRight(ALL, kind, format, declared);
  }
});

test("pandas", async () => {
  start();
  python(`${IN_DUCKDB}
frame = pandas.DataFrame(arrow.to_pylist())
frame.to_csv("t.csv")
arrow.to_pandas().to_csv("from-arrow.csv")
frame.drop(columns="bytes").to_json("t.json", orient="records", lines=True)
frame.to_parquet("t.parquet")
frame.to_parquet("parts", partition_cols=["city"])`);
  for (const path of ["t.csv", "from-arrow.csv"]) await expectRight(ALL, path, CSV);
  await expectRight(without("bytes"), "t.json", "json()");
  await expectRight(ALL, "t.parquet", "parquet()");
  for (const declared of [BY_CITY, ""]) await expectRight(ALL, "parts", "parquet()", declared);
});

test("Polars", async () => {
  start();
  python(`${IN_DUCKDB}
frame = polars.from_arrow(arrow)
frame.drop("bytes", "tags", "place").write_csv("t.csv")
frame.drop("bytes").write_ndjson("t.json")
frame.write_parquet("t.parquet")
frame.write_parquet("parts", partition_by="city")`);
  await expectRight(without("bytes", "tags", "place"), "t.csv", CSV);
  await expectRight(without("bytes"), "t.json", "json()");
  await expectRight(ALL, "t.parquet", "parquet()");
  for (const declared of [BY_CITY, ""]) await expectRight(ALL, "parts", "parquet()", declared);
});

test.each([
  ["csv", "csv({ header: true })", without("bytes", "tags", "place")],
  ["json", "json()", without("bytes")],
  ["parquet", "parquet()", ALL],
])("DuckDB reads our %s with no option", async (kind, format, names) => {
  start();
  const sink = (path: string, file: string, more: string) =>
    `rows.sink("${path}", { ${more} connector: filesystem({ path: "${path}", ${file} format: ${format} }) })`;
  const sinks = [
    sink(`one.${kind}`, "singleFile: true,", ""),
    sink("parts", "", 'partitionBy: ["city", "day"],'),
  ];
  await linesOf(job(sinks.join(), `const rows = ${table(names, "clean", "json()")};`));
  const columns = ["id", ...names].map((name) => `${name}::${COLUMNS[name]?.[1] ?? "int"}`).join(", ");
  const differing = python(`${IN_DUCKDB}
for path in ["one.${kind}", "parts/**/*.${kind}"]:
  theirs, ours = f"select ${columns} from t", f"select ${columns} from '{path}'"
  print(db.sql(f"({theirs} except all {ours}) union all ({ours} except all {theirs})").fetchall())`);
  expect(differing).toBe("[]\n[]\n");
});
