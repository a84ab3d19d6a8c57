// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings are the source of jobs.
import { expect, test } from "vitest";
import { finalTable } from "../../conformance/corpus.js";
import { buildSource, pipeline, project, refusalOf } from "../../support/project.js";

const ORDERS = `const orders = values({ who: t.string(), amount: t.int() }, [{ who: "ann", amount: 5 }, { who: "ann", amount: 20 }, { who: "b'); --", amount: 30 }]);\n`;
const jobOf = (rows) =>
  `${ORDERS}export default pipeline("job", { sinks: [${rows}.sink("out", { connector: print() })] });`;

async function rowsOf(rows) {
  project();
  await buildSource(jobOf(rows));
  return finalTable((await pipeline("run", "plans/job")).lines);
}

test("a query is a table like any other", async () => {
  const totals =
    "sql({ who: t.string(), n: t.bigint() })`SELECT who, COUNT(*) AS n FROM ${orders.where((o) => o.amount > 0)} WHERE amount > ${4} GROUP BY who`";
  expect(await rowsOf(`${totals}.where((r) => r.n > 1)`)).toEqual(["[ann, 2]"]);
});

test("a value stays a value", async () => {
  expect(
    await rowsOf('sql({ amount: t.int() })`SELECT amount FROM ${orders} WHERE who = ${"b\'); --"}`'),
  ).toEqual(["[30]"]);
});

test.each([
  [
    "sql({ n: t.int() })`SELECT COUNT(*) AS n FROM ${orders}`",
    /"n" is declared as INT, and the query gives BIGINT/,
  ],
  ["sql({ n: t.int() })`SELECT MAX(amount) AS n FROM ${orders}`", /may give null for "n"/],
  ["sql({ who: t.string() })`SELECT * FROM ${orders}`", /"amount", which is not declared/],
  ["sql({ who: t.string() })`SELECT who FROM orders`", /Put it in the template/],
  ["sql({ who: t.string() })`SELECT who FROM ${orders} WHERE who = '${'a'}'`", /inside quotes/],
  [
    "sql({ who: t.string() })`\nSELECT woh AS who FROM ${orders}`",
    /job.pipeline.ts:3:8: error: there is no column "woh"/,
  ],
])("%s is refused", async (rows, message) => {
  project();
  expect(await refusalOf(jobOf(rows))).toMatch(message);
});
