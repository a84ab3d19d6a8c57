import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { completions } from "../../cli/sql/completion.js";
import { parseScript } from "../../compiler/sql/syntax/statements.js";
import { SqlProject } from "../../compiler/sql-job.js";
import { committedLines, pipeline, project } from "../support/project.js";
import { fileTable } from "../support/sql.js";

const NUMBERS = fileTable("numbers", "n INT");
const sql = (text, ...flags) => pipeline("sql", "-e", text, ...flags);

test("a statement reads what an earlier one wrote", async () => {
  project({
    "steps.sql": `${NUMBERS}\nINSERT INTO numbers VALUES (1), (2);\nSET 'execution.runtime-mode' = 'batch';\nSELECT SUM(n) FROM numbers`,
  });
  expect(await pipeline("sql", "-f", "steps.sql")).toMatchObject({ status: 0, lines: ["+I[3]"] });
});

test("a slip anywhere in a script stops it before it starts, and a later mistake stops what follows", async () => {
  project();
  const slip = await sql(`${NUMBERS}INSERT INTO numbers VALUES (1);\nSELEC 1;`);
  expect(slip.status).toBe(2);
  expect(slip.stderr).toMatch(/<input>:3:1: error: .*\n {2}3 \| SELEC 1;\n/);
  expect(existsSync("numbers")).toBe(false);
  const mistake = await sql(
    `${NUMBERS} INSERT INTO numbers VALUES (1); SELECT m FROM numbers; INSERT INTO numbers VALUES (2)`,
  );
  expect([mistake.status, committedLines("numbers")]).toEqual([2, ['{"n":1}']]);
});

test("each INSERT has its own checkpoints, so that a script run again repeats none, and a query still shows its rows", async () => {
  project();
  const script = `SET 'execution.checkpointing.dir' = 'state'; ${NUMBERS}
    INSERT INTO numbers VALUES (1); INSERT INTO numbers VALUES (1); INSERT INTO numbers VALUES (2); SELECT n FROM numbers`;
  for (const isAgain of [false, true]) {
    const { status, lines, stderr } = await sql(script);
    expect([status, lines.sort(), stderr.includes("already finished")]).toEqual([
      0,
      ["+I[1]", "+I[1]", "+I[2]"],
      isAgain,
    ]);
  }
});

test("SHOW and DESCRIBE follow --format", async () => {
  project();
  expect((await sql(`${NUMBERS} SHOW TABLES; DESCRIBE numbers`, "--format", "csv")).lines).toEqual([
    "table name",
    "numbers",
    "name,type,null,key,extras,watermark",
    'n,INT,true,"","",""',
  ]);
  const { stdout } = await sql(`${NUMBERS} SHOW CREATE TABLE numbers`);
  expect((await sql(`${stdout}; SHOW CREATE TABLE numbers`)).stdout).toBe(stdout);
});

test("EXPLAIN runs nothing", async () => {
  project();
  const { stdout } = await sql(`${NUMBERS} EXPLAIN INSERT INTO numbers VALUES (1)`);
  expect(stdout).toContain("numbers: filesystem json");
  expect(existsSync("numbers")).toBe(false);
});

test("COMPILE PLAN keeps a plan that is there, and EXECUTE PLAN runs it", async () => {
  project();
  const compiled = (words, value) => `${words} FOR INSERT INTO numbers VALUES (${value});`;
  expect((await sql(NUMBERS + compiled("COMPILE PLAN 'p/one.json'", 1))).status).toBe(0);
  expect((await sql(NUMBERS + compiled("COMPILE PLAN 'p/one.json'", 2))).stderr).toContain(
    "there is a file p/one.json already",
  );
  await sql(
    `${NUMBERS}${compiled("COMPILE PLAN 'p/one.json' IF NOT EXISTS", 3)} EXECUTE PLAN '${pathToFileURL("p/one.json")}'`,
  );
  await sql(NUMBERS + compiled("COMPILE AND EXECUTE PLAN 'p/one.json'", 4));
  await sql(
    `SET 'table.plan.force-recompile' = 'true'; ${NUMBERS}${compiled("COMPILE PLAN 'p/one.json'", 5)}`,
  );
  await pipeline("run", "p/one.json");
  expect(committedLines("numbers")).toEqual(['{"n":1}', '{"n":1}', '{"n":5}']);
  expect((await sql("EXECUTE PLAN 's3://bucket/plan.json'")).stderr).toContain("must be on this machine");
});

test("EXECUTE PLAN takes from the session the tables that a plan only names", async () => {
  project();
  await sql(
    `SET 'table.plan.compile.catalog-objects' = 'IDENTIFIER'; ${NUMBERS} COMPILE PLAN 'p.json' FOR INSERT INTO numbers VALUES (1)`,
  );
  expect((await sql("EXECUTE PLAN 'p.json'")).status).toBe(2);
  expect((await sql(`${NUMBERS} EXECUTE PLAN 'p.json'`)).status).toBe(0);
  expect(committedLines("numbers")).toEqual(['{"n":1}']);
});

test("Tab offers tables after FROM, and elsewhere the columns of the tables in the statement", async () => {
  const { session } = await SqlProject.open({});
  const tables =
    fileTable("orders", "amount INT, `user` STRING, `on hold` BOOLEAN") + fileTable("offers", "agent INT");
  for (const statement of parseScript(tables, "x.sql")) await session.define(statement);
  const offers = (text) => completions(text.split("|")[0], text.replace("|", ""), session)[0];
  expect(offers("SELECT * FROM o|")).toEqual(["offers", "orders"]);
  expect(offers("SELECT a| FROM orders")).toEqual(["amount"]);
  expect(offers("SELECT a|")).toEqual(["agent", "amount"]);
  expect(offers("SELECT x.o| FROM orders x")).toEqual(["`on hold`"]);
  expect(offers("sele|")).toEqual(["select"]);
});

test("pipeline tables lists the tables of a script", async () => {
  project({
    "a.pipeline.sql": `${fileTable("clicks", "ts TIMESTAMP(3), WATERMARK FOR ts AS ts")}SELECT * FROM clicks`,
  });
  expect((await pipeline("tables")).stdout).toBe("  clicks  filesystem  (a.pipeline.sql:1)\n");
  expect((await pipeline("tables", "clicks")).stdout).toContain("watermark on ts, at ts");
});
