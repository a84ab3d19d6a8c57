import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { finalTable } from "../../conformance/corpus.js";
import { job, printed } from "../../support/jobs.js";
import { buildSource, pipeline, project, write } from "../../support/project.js";
import { runs } from "../../support/sampling.js";
import { BACKENDS, runStepwise } from "../../support/stepping.js";

const KEYED = 'primaryKey: ["id"],';
const lines = (...messages: unknown[]) => messages.map((message) => `${JSON.stringify(message)}\n`).join("");
const created = (after: object) => ({ op: "c", before: null, after });

function source(columns: string, more = KEYED, format = "debeziumJson()", rows = "log", config = {}) {
  const table = `table("log", { columns: { ${columns} }, ${more} connector: filesystem({ path: "in", format: ${format} }) })`;
  return job(printed(rows), `const log = ${table};`, config);
}

async function run(text: string, ...given: Parameters<typeof source>) {
  project({ "in/1": text });
  await buildSource(source(...given));
  return pipeline("run", "plans/job");
}

test("a keyed log adds up to its table, under key-only deletes, repeats, snapshots and TRUNCATE", async () => {
  project();
  const built = await buildSource(source("id: t.int(), amount: t.int(), note: t.string()"));
  const steps = fc.array(fc.tuple(fc.constantFrom(..."uuuuddrst"), fc.nat(3), fc.nat(9)), { maxLength: 14 });
  await fc.assert(
    fc.asyncProperty(steps, async (actions) => {
      const table = new Map<number, { id: number; amount: number; note: string }>();
      const log: object[] = [];
      for (const [action, id, amount] of actions) {
        const old = table.get(id);
        if (action === "u") {
          table.set(id, { id, amount, note: old?.note ?? `n${log.length}` });
          const after = { ...table.get(id), ...(old && { note: "__debezium_unavailable_value" }) };
          log.push({ op: old ? "u" : "c", before: null, after });
        }
        if (action === "d" && table.delete(id))
          log.push({ op: "d", before: { id, amount: null }, after: null }, null);
        if (action === "r") log.push(...log.slice(-1));
        if (action === "s") log.push(...[...table.values()].map((after) => ({ op: "r", after })));
        if (action === "t") {
          table.clear();
          log.push({ op: "t" });
        }
      }
      write("in/1", lines(...log));
      const result = await runStepwise(built.job, {}, Object.values(BACKENDS));
      const expected = [...table.values()].map(({ id, amount, note }) => `[${id}, ${amount}, ${note}]`);
      expect([result.status, finalTable(result.lines)], result.stderr).toEqual([0, expected.sort()]);
    }),
    runs(15),
  );
});

test.each([
  [
    "canalJson()",
    lines(
      {
        type: "INSERT",
        data: [
          { id: "1", n: "5" },
          { id: "2", n: "6" },
          { id: "1", n: "5" },
        ],
      },
      { type: "ALTER", isDdl: true },
      { type: "UPDATE", data: [{ id: "3", n: "6" }], old: [{ id: "2" }] },
      { type: "DELETE", data: [{ id: "1" }] },
    ),
  ],
  [
    "maxwellJson()",
    lines(
      { type: "insert", data: { id: 1, n: 5 } },
      { type: "bootstrap-start", data: {} },
      { type: "bootstrap-insert", data: { id: 1, n: 5 } },
      { type: "bootstrap-insert", data: { id: 2, n: 6 } },
      { type: "update", data: { id: 3, n: 6 }, old: { id: 2 } },
      { type: "delete", data: { id: 1 } },
    ),
  ],
])("%s, with a key that changes", async (format, text) => {
  expect(finalTable((await run(text, "id: t.int(), n: t.int()", KEYED, format)).lines)).toEqual(["[3, 6]"]);
});

describe("Debezium's encodings", () => {
  const withSchema = (value: unknown, field: object) => ({
    schema: { fields: [{ field: "after", fields: [{ field: "v", ...field }] }] },
    payload: created({ v: value }),
  });
  const named = (value: unknown, name: string) => withSchema(value, { name: `io.debezium.time.${name}` });

  test.each([
    ["t.decimal(10, 2)", withSchema("+x4=", { parameters: { scale: "2" } }), "-12.50"],
    ["t.double()", created({ v: { scale: 3, value: "BOI=" } }), "1.25"],
    ["t.decimal(10, 2)", created({ v: "12.50" }), "12.50"],
    ["t.decimal(10, 2)", created({ v: "BOI=" }), /decimal\.handling\.mode/],
    ["t.date()", created({ v: -1 }), "1969-12-31"],
    ["t.timestamp(6)", created({ v: 1893488405123456 }), "2030-01-01T09:00:05.123456"],
    ["t.timestamp(3)", created({ v: 1893488405123456 }), /epochUnit/],
    ["t.timestamp(3)", named(-1500, "MicroTimestamp"), "1969-12-31T23:59:59.998"],
    ["t.timestamp(6)", named(1500, "Timestamp"), "1970-01-01T00:00:01.500"],
    ["t.bigint()", named(1500, "MicroTimestamp"), "1500"],
    ["t.time()", created({ v: 36000000000 }), "10:00"],
    ["t.time()", named(60000, "Time"), "00:01"],
    ["t.time()", created({ v: 60000 }), /epochUnit/],
    [
      "t.string()",
      { op: "u", before: { v: null }, after: { v: "__debezium_unavailable_value" } },
      /update left out/,
    ],
    ["t.string()", { op: "t" }, /TRUNCATE.*primaryKey/s],
  ])("as %s, %j", async (type, message, expected) => {
    const result = await run(lines(message), `v: ${type}.nullable()`, "");
    if (typeof expected === "string") expect(result).toMatchObject({ status: 0, lines: [`+I[${expected}]`] });
    else expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(expected) });
  });
});

test("the rows of a key cannot start empty in a job that has read some", async () => {
  project({ "in/1": lines(created({ id: 1 })) });
  const keyed = (config: object) => source("id: t.int()", KEYED, "debeziumJson()", "log", config);
  await buildSource(keyed({ "table.exec.source.cdc-events-duplicate": false }), "plans/old");
  await pipeline("run", "plans/old", "-Dexecution.checkpointing.dir=state");
  await buildSource(keyed({}));
  const check = await pipeline("check", "job.pipeline.ts", "--against", "plans/old", "--allow", "dropped");
  expect(check.status).toBe(1);
  expect(
    (await pipeline("run", "plans/job", "-Dexecution.checkpointing.dir=state", "--allow", "dropped")).status,
  ).toBe(2);
  expect(check.stdout + check.stderr).toContain("take back rows that log gave before");
});

test("a temporal join gets each change at the time when it was logged", async () => {
  project();
  const watermark = 'watermark: { column: "at", delay: "0 s" },';
  const declarations = `const orders = table("orders", { columns: { id: t.int(), at: t.timestamp(3) }, ${watermark} connector: filesystem({ path: "orders", format: csv() }) });`;
  const rows =
    'orders.temporalJoin(log, { asOf: "at", on: (o, l) => o.id === l.id, select: (o, l) => ({ id: o.id, n: l.n }) })';
  const text = source(
    "id: t.int(), n: t.int(), at: t.timestamp(3)",
    KEYED + watermark,
    "debeziumJson()",
    rows,
  );
  const { files } = await buildSource(text.replace("const log", `${declarations} const log`));
  expect(files["plan.json"]).toMatch(/temporal-join/);
  expect(files["plan.json"]).not.toMatch(/changelog-normalize/);
});
