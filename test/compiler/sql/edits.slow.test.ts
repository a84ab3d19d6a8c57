// Each edit of support/edits.ts again, made to the job's twin in SQL.

import { expect, test } from "vitest";
import { compile, writeBuiltFolder } from "../../../compiler/index.js";
import { launch } from "../../../runtime/engine/launch.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { AFTER, BEFORE, KEPT_EDITS, PARTIAL_EDITS, REFUSED_EDITS } from "../../support/edits.js";
import { pipeline, project, RecordingHost, write } from "../../support/project.js";

const METRICS = "COUNT(*) AS n, SUM(amount) AS spent, SUM(tip) AS tips";
const printed = (name, query) =>
  `CREATE TABLE ${name}_out WITH ('connector'='print', 'print-identifier'='${name}') AS ${query};\n`;
const TOTALS = `CREATE VIEW totals AS SELECT \`user\`, ${METRICS} FROM orders WHERE amount > 0 GROUP BY \`user\`;\n`;
const CITIES = "CREATE VIEW cities AS SELECT city, COUNT(*) AS n FROM orders GROUP BY city;\n";
const SINKS = [printed("totals", "TABLE totals"), printed("cities", "TABLE cities")];
const ORIGINAL = `CREATE TABLE orders (\`user\` STRING NOT NULL, city STRING NOT NULL, amount INT NOT NULL, tip INT NOT NULL, coupon STRING,
  \`at\` TIMESTAMP(3) NOT NULL, WATERMARK FOR \`at\` AS \`at\`)
WITH ('connector'='filesystem', 'path'='in', 'source.monitor-interval'='10 ms', 'format'='csv', 'csv.null-literal'='');
${TOTALS}${CITIES}${SINKS.join("")}`;

const CHANGES = {
  "no edit": [],
  "adding a filter": [["amount > 0", "amount > 0 AND coupon IS NOT NULL"]],
  "changing a filter": [["amount > 0", "amount > 15 AND city <> ''"]],
  "removing a filter": [["WHERE amount > 0", ""]],
  "adding a column after it": [["TABLE totals;", "SELECT *, CAST(spent AS DOUBLE) / n AS mean FROM totals;"]],
  "renaming a variable": [
    ["VIEW totals", "VIEW sums"],
    ["TABLE totals;", "TABLE sums;"],
    ["orders WHERE amount", "orders o WHERE o.amount"],
  ],
  "renaming output columns": [
    ["AS spent", "AS total"],
    ["SELECT `user`,", "SELECT `user` AS who,"],
  ],
  "reordering declarations": [[TOTALS + CITIES, CITIES + TOTALS]],
  "reordering sinks": [[SINKS.join(""), SINKS.toReversed().join("")]],
  "swapping two metrics": [[METRICS, "COUNT(*) AS n, SUM(tip) AS tips, SUM(amount) AS spent"]],
  "adding a sink": [[CITIES, CITIES + printed("tips", "SELECT DISTINCT tip FROM orders")]],
  "adding a source column": [["WATERMARK", "twice AS tip * 2, WATERMARK"]],
  "renaming the table, with .id()": [
    ["TABLE orders", "TABLE sales"],
    ["FROM orders", "FROM sales"],
    ["'path'=", "'millrace.id'='orders', 'path'="],
  ],
  "adding a metric": [[METRICS, `${METRICS}, MAX(amount) AS most, COUNT(DISTINCT city) AS cities`]],
  "removing a metric": [["COUNT(*) AS n, SUM", "SUM"]],
  "sum to max": [["SUM(tip)", "MAX(tip)"]],
  "a sum of another column": [
    [", SUM(tip) AS tips", ""],
    ["SUM(amount)", "SUM(CHAR_LENGTH(`user`))"],
  ],
  "other keys": [["GROUP BY `user`", "GROUP BY `user`, tip"]],
  "another key of the same type": [
    ["SELECT `user`", "SELECT coupon"],
    ["BY `user`", "BY coupon"],
  ],
  "another key type": [["`user` STRING", "`user` VARCHAR(10)"]],
  "a window": [
    [
      "orders WHERE amount > 0 GROUP BY",
      "TUMBLE(TABLE orders, DESCRIPTOR(`at`), INTERVAL '1' HOUR) WHERE amount > 0 GROUP BY window_start, window_end,",
    ],
  ],
};

async function build(script) {
  write("job.pipeline.sql", script);
  writeBuiltFolder("plans/job", (await compile("job.pipeline.sql")).files);
}

async function runRecords(recordLimit, allow = []) {
  const host = new RecordingHost();
  const overrides = new Map([["execution.checkpointing.dir", "state"]]);
  await (await launch(await loadBuiltJob("plans/job"), { host, overrides, allow, recordLimit })).done;
  return host.lines;
}

/** Runs the job, makes the edit, and gives the operators whose state it does not simply keep. */
async function upgrade(title) {
  project({ "in/1": BEFORE });
  await build(ORIGINAL);
  await runRecords(2);
  await build(
    CHANGES[title].reduce((script, [from, to]) => {
      expect(script).toContain(from);
      return script.replaceAll(from, to);
    }, ORIGINAL),
  );
  write("in/2", AFTER);
  const { operators } = JSON.parse((await pipeline("check", "--json", "--from", "state")).stdout).jobs[0];
  return operators.filter(({ verdict }) => verdict !== "kept" && verdict !== "new");
}

test.each(KEPT_EDITS)("kept: $title", async ({ title, row }) => {
  expect(await upgrade(title)).toEqual([]);
  expect(await runRecords(1)).toEqual(expect.arrayContaining([`totals> +U[${row}]`, "cities> +U[Oslo, 3]"]));
});

test.each(PARTIAL_EDITS)("partial: $title", async ({ title, row }) => {
  expect(await upgrade(title)).toMatchObject([
    { verdict: "partial", location: { file: "job.pipeline.sql", line: 4 } },
  ]);
  expect(await runRecords(1, ["partial"])).toContain(`totals> +U[${row}]`);
});

test.each(REFUSED_EDITS)("refused: $title", async ({ title, reason }) => {
  expect(await upgrade(title)).toMatchObject([
    {
      verdict: "incompatible",
      reason: expect.stringMatching(reason),
      remedy: expect.stringContaining("STATE_ID"),
    },
  ]);
  await expect(runRecords(1, ["partial", "dropped"])).rejects.toThrow(reason);
});
