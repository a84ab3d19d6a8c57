import { join } from "node:path";
import { expect, test } from "vitest";
import { job, runSource } from "../support/jobs.js";
import { filesIn, pipeline, project, ROOT, write } from "../support/project.js";

const SALES = `const sales = table("sales", { columns: { shop: t.string(), price: t.decimal(6, 2), at: t.timestamp(3) },
  watermark: { column: "at", delay: "1 d" }, connector: filesystem({ path: "in", format: csv() }) });`;

test("state is shown in the job's own column names", async () => {
  project();
  write(
    "in/a.csv",
    "north,1.50,2030-01-01 09:00:00\nnorth,2.00,2030-01-01 09:30:00\nsouth,4.00,2030-01-01 10:10:00\n",
  );
  const steps = {
    totals:
      "groupBy((s) => ({ store: s.shop })).aggregate((s) => ({ spent: sum(s.price), mean: avg(s.price), sold: count() }))",
    hours: 'window(tumble("at", "1 h")).aggregate((s) => ({ top: max(s.price) }))',
    latest: 'deduplicate({ partitionBy: ["shop"], orderBy: "at", keep: "last" })',
  };
  const sinks = Object.entries(steps).map(
    ([name, step]) => `sales.${step}.id("${name}").sink("${name}Out", { connector: print() })`,
  );
  await runSource(job(sinks.join(), SALES), "--once");
  const shown = async (...args: string[]) =>
    (await pipeline("state", ".millrace/job", ...args, "--format", "json")).lines.map((line) =>
      JSON.parse(line),
    );

  expect((await shown()).map(({ name, keys }) => [name, keys]).sort()).toEqual([
    ["hours", 2],
    ["latest", 2],
    ["sales", 0],
    ["totals", 2],
  ]);
  expect(await shown("totals", "--key", "north")).toEqual([
    { store: "north", spent: 3.5, mean: 1.75, sold: 2 },
  ]);
  expect(await shown("hours")).toContainEqual({ windowEnd: "2030-01-01T10:00:00", top: 2 });
  expect(await shown("latest", "--key", "north")).toEqual([
    { shop: "north", price: 2, at: "2030-01-01T09:30:00" },
  ]);
  expect(await shown("sales")).toEqual([{ name: "a.csv", size: 93, offset: 93, line: 4 }]);
  expect(await pipeline("state", ".millrace/job", "total")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("totals"),
  });
});

test("every kind of operator in the released checkpoints can be shown", async () => {
  for (const path of filesIn(join(ROOT, "test/fixtures")).filter((own) => own.endsWith("_metadata")))
    for (const { name } of (await pipeline("state", path, "--format", "json")).lines.map((line) =>
      JSON.parse(line),
    )) {
      const { status, stderr } = await pipeline("state", path, name, "--format", "csv");
      expect(status, `${path} ${name} ${stderr}`).toBe(0);
    }
});
