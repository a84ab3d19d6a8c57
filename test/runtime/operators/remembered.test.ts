// After an updating step, a retraction takes back the row that was given, whatever made it.
import { expect, test } from "vitest";
import { job, printed } from "../../support/jobs.js";
import { buildSource, pipeline, project } from "../../support/project.js";
import { BACKENDS, runStepwise } from "../../support/stepping.js";

const DECLARATIONS = `
  const rows = table("rows", { columns: { k: t.int() }, connector: filesystem({ path: "in.csv", format: csv() }) });
  const counts = rows.groupBy("k").aggregate(() => ({ n: count() }));
  const drawn = udf("drawn", { args: [t.bigint()], returns: t.double() }, () => Math.random());
  const awaited = asyncUdf("awaited", { args: [t.bigint()], returns: t.double() }, async () => Math.random());
  const several = tableUdf("several", { args: [t.bigint()], returns: { x: t.double() } }, () =>
    Array.from({ length: Math.random() * 3 }, () => ({ x: Math.random() })));`;
const INPUT = { "in.csv": "1\n2\n1\n3\n2\n1\n1\n3\n2\n2\n" };

test.each([
  "counts.extend(() => ({ x: random() }))",
  "counts.extend(() => ({ x: now() }))",
  "counts.extend((c) => ({ x: drawn(c.n) }))",
  "counts.extend((c) => ({ x: awaited(c.n) }))",
  "counts.where(() => random() < 0.7)",
  "counts.select((c) => ({ x: drawn(c.n) }))",
  "counts.lateralJoin(several, (c) => [c.n])",
])("%s", async (rows) => {
  project(INPUT);
  const { job: built } = await buildSource(job(printed(rows), DECLARATIONS));
  const { status, stderr, lines } = await runStepwise(built, {}, Object.values(BACKENDS));
  expect(status, stderr).toBe(0);
  const live: string[] = [];
  for (const line of lines) {
    if (line.startsWith("+")) live.push(line.slice(2));
    else expect(live.splice(live.indexOf(line.slice(2)), 1)).toEqual([line.slice(2)]);
  }
  expect(lines.length).toBeGreaterThan(0);
  // Only the last count of each key is left.
  if (!rows.includes("select")) expect(live.filter((row) => !/^\[(1, 4|2, 4|3, 2)\b/.test(row))).toEqual([]);
});

test("check refuses an edit that loses the results, and passes one that keeps none", async () => {
  project(INPUT);
  const verdict = async (sink: (rows: string) => string) => {
    await buildSource(job(sink("counts.extend(() => ({ x: now() }))"), DECLARATIONS), "old/job");
    await buildSource(job(sink("counts.extend(() => ({ x: now(), y: random() }))"), DECLARATIONS));
    return (await pipeline("check", "plans/job", "--against", "old")).status;
  };
  const keyed = (rows: string) =>
    `${rows}.sink("out", { primaryKey: ["k"], connector: jdbc({ url: "jdbc:postgresql://db/shop", table: "out" }) })`;
  expect([await verdict(printed), await verdict(keyed)]).toEqual([1, 0]);
});
