// Enums, JSON columns and columns from zod, and what of zod a built folder holds.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { job, linesOf, printed, runSource } from "../support/jobs.js";
import { buildSource, IMPORTS, pipeline, project, ROOT, refusalOf, write } from "../support/project.js";

beforeEach(() => {
  project();
  symlinkSync(join(ROOT, "node_modules"), "node_modules");
});
const rows = (columns, format, more = "", path = "in") =>
  `const rows = table("rows", { columns: ${columns}, connector: filesystem({ path: "${path}", format: ${format}, ${more} }) });`;
const PLANS = '{ id: t.int(), plan: t.enum(["free", "pro"]) }';

test.each([
  ["csv()", "1,free\n2,pro \n3,proo\n4,pro\n", 3],
  ["csv({ header: true })", "id,plan\n1,free\n2,pro\n3,proo\n4,pro\n", 4],
  [
    "json()",
    ["free", "pro", "proo", "pro"].map((plan, id) => `{"id":${id + 1},"plan":"${plan}"}\n`).join(""),
    3,
  ],
])("in %s, a value outside an enum is a bad record", async (format, text, line) => {
  write("in", text);
  const { status, stderr } = await runSource(job(printed("rows"), rows(PLANS, format)));
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(new RegExp(`in:${line}: .*"proo" is not a value of its enum.*"pro"`, "s")),
  ]);
  expect(await linesOf(job(printed("rows"), rows(PLANS, format, 'onBadRecord: "skip"')))).toEqual([
    "+I[1, free]",
    "+I[2, pro]",
    "+I[4, pro]",
  ]);
});

test.each(["parquet()", "avro()"])("and so it is in %s, inside an array too", async (format) => {
  const written = 'values({ plan: t.string() }, [{ plan: "team" }]).extend((r) => ({ all: [r.plan] }))';
  await linesOf(job(`${written}.sink("out", { connector: filesystem({ path: "in", format: ${format} }) })`));
  for (const columns of ['{ plan: t.enum(["free"]) }', '{ all: t.array(t.enum(["free"])) }'])
    expect((await runSource(job(printed("rows"), rows(columns, format)))).stderr).toContain(
      '"team" is not a value of its enum',
    );
});

const EVENT = `import { z } from "zod";
  const event = z.object({ id: z.int(), user: z.string().brand("User"), plan: z.enum(["free", "pro"]).optional(), at: z.date(),
    items: z.array(z.object({ price: z.number().nullable() })), labels: z.record(z.string(), z.boolean()) });`;

test("a zod schema gives columns and their types", async () => {
  write(
    "in",
    '{"id":1,"user":"ann","at":"2030-01-01T00:00:00Z","items":[{"price":1.5}],"labels":{"a":true},"extra":{"k":[1]}}\n',
  );
  const typed = `(r) => ({ plan: (r.plan satisfies "free" | "pro" | null) ?? "none", year: r.at.getUTCFullYear(), price: r.items[0]?.price ?? 0,
    a: r.labels.get("a") ?? false, k: jsonValue(r.extra, "$.k[0]"), user: r.user satisfies z.infer<typeof event>["user"], id: r.id + 1 })`;
  const source = job(
    printed(`rows.select(${typed})`),
    `${EVENT} ${rows("{ ...columnsFrom(event), extra: t.json() }", "json()")}`,
  );
  write("typed.pipeline.ts", `${IMPORTS} ${source}`);
  expect(await pipeline("run", "typed.pipeline.ts")).toMatchObject({
    status: 0,
    lines: ["+I[none, 2030, 1.5, true, 1, ann, 2]"],
  });
  const mixed = rows("columnsFrom(z.object({ a: z.union([z.string(), z.int()]) }))", "json()");
  expect(await refusalOf(job(printed("rows"), `${EVENT} ${mixed}`))).toContain('"a" has no one type');
});

test("functions.mjs holds what the functions reach, and nothing else", async () => {
  write("in", '{"id":1,"user":"Ann","at":"2030-01-01T00:00:00Z","items":[],"labels":{}}\n');
  write(
    "tables.ts",
    `${IMPORTS} ${EVENT} export ${rows("columnsFrom(event)", "json()")}
    export const marks = new Map(); marks.set("end", "!"); for (const key of ["start"]) marks.set(key, "<");
    export function around(text) { return marks.get("start") + text + marks.get("end"); }`,
  );
  const source = (body) =>
    job(
      printed("rows.select((r) => ({ user: shout(r.user) }))"),
      `import { z } from "zod"; import { around, rows } from "./tables.js"; const shout = udf("shout", { args: [t.string()], returns: t.string() }, (s) => ${body});`,
    );
  expect((await buildSource(source("around(s.toUpperCase())"))).files["functions.mjs"].length).toBeLessThan(
    5000,
  );
  expect(await linesOf(source("around(s.toUpperCase())"))).toEqual(["+I[<ANN!]"]);
  expect(await linesOf(source("z.string().toLowerCase().parse(s)"))).toEqual(["+I[ann]"]);
});
