// Edits that change what state means without changing its shape, and some that change its shape and no meaning.
import { beforeEach, describe, expect, test } from "vitest";
import { finalTable } from "../../conformance/corpus.js";
import { timeAt } from "../../runtime/time/events.js";
import { job, printed, runSource } from "../../support/jobs.js";
import { buildSource, pipeline, project, write } from "../../support/project.js";
import { BACKENDS } from "../../support/stepping.js";

beforeEach(() => void project());

const tableOf = (columns = "k: t.string(), v: t.int()") =>
  `const s = table("s", { columns: { ${columns}, at: t.timestamp(3) }, watermark: { column: "at", delay: "0 s" },
    connector: filesystem({ path: "in", format: json() }) });`;
const lines = (...rows: [number, number][]) =>
  rows.map(([v, second]) => `${JSON.stringify({ k: "a", v, note: "n", at: timeAt(second) })}\n`).join("");
const sumOf = (value: string, rows = "s") =>
  printed(`${rows}.groupBy("k").aggregate((r) => ({ s: sum(${value}) }))`);

/** Runs the old job on some rows, and the new one on more. `check` must agree with the restore. */
async function across(before: string, after: string, ...flags: string[]) {
  write("in/1", lines([5, 1], [9, 2], [7, 3]));
  await buildSource(before, "old/job");
  const first = await pipeline("run", "old/job", "--once", ...flags);
  write("in/2", lines([8, 4], [1, 5]));
  const second = await runSource(after, "--once", ...flags);
  expect((await pipeline("check", "plans/job", "--against", "old")).status, second.stderr).toBe(
    second.status && 1,
  );
  return { ...second, lines: [...first.lines, ...second.lines] };
}

describe("a user function", () => {
  const withBody = (body: string, prelude = "", parameters = "rate:1,other:1") =>
    job(
      sumOf("scaled(r.v)"),
      `${tableOf()} ${prelude} const scaled = udf("scaled", { args: [t.int()], returns: t.int() }, (v) => ${body});`,
      {
        "pipeline.global-job-parameters": parameters,
      },
    );
  const BY_PARAMETER = 'v * Number(jobParameter("rate"))';

  test.each([
    ["its body", withBody("v"), withBody("100 * v")],
    [
      "a constant that it names",
      withBody("v * RATE", "const RATE = 1;"),
      withBody("v * RATE", "const RATE = 2;"),
    ],
    [
      "a pattern that it names",
      withBody("+P.test(String(v))", "const P = /1/;"),
      withBody("+P.test(String(v))", "const P = /2/;"),
    ],
    ["a job parameter that it reads", withBody(BY_PARAMETER), withBody(BY_PARAMETER, "", "rate:2,other:1")],
  ])("changes its metric with %s", async (_title, before, after) => {
    expect(await across(before, after)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/is partial.*function scaled changed/),
    });
  });

  test("does not with a comment, or a parameter that it does not read", async () => {
    const after = withBody(`/* the same */ ${BY_PARAMETER}`, "", "rate:1,other:2");
    expect(finalTable((await across(withBody(BY_PARAMETER), after)).lines)).toEqual(["[a, 30]"]);
  });

  test("does with a parameter that only the run sets", async () => {
    await across(withBody(BY_PARAMETER), withBody(BY_PARAMETER));
    expect(
      (await pipeline("run", "plans/job", "--once", "-Dpipeline.global-job-parameters=rate:3")).status,
    ).toBe(2);
  });
});

describe("values()", () => {
  const rates = (rate: number) =>
    `${tableOf()} const rates = values({ k: t.string(), rate: t.int() }, [{ k: "a", rate: ${rate} }]);`;
  const joined = sumOf(
    "r.v",
    "s.join(rates, { on: (a, b) => a.k === b.k, select: (a, b) => ({ k: a.k, v: a.v * b.rate }) })",
  );

  test("with other rows cannot feed old state", async () => {
    expect((await across(job(joined, rates(1)), job(joined, rates(2)))).stderr).toContain(
      "the rows of a values() before it changed",
    );
  });

  test("that has been read cannot feed new state", async () => {
    const again = 'rates.aggregate(() => ({ n: count() })).sink("n", { connector: print() })';
    expect((await across(job(joined, rates(1)), job(`${joined}, ${again}`, rates(1)))).stderr).toContain(
      "which have been read",
    );
  });
});

describe.each(Object.entries(BACKENDS))("on %s", (_name, backend) => {
  const flags = Object.entries(backend).map(([key, value]) => `-D${key}=${value}`);
  const WIDER = "note: t.string(), k: t.string(), v: t.bigint()";

  test.each([
    ['deduplicate({ partitionBy: ["k"], orderBy: "at", keep: "last" })', ["[1]"]],
    ['deduplicate({ partitionBy: ["k"], orderBy: "at", keep: "first" })', ["[5]"]],
    ['topN(1, { partitionBy: ["k"], orderBy: [desc("v")] })', ["[9]"]],
    ['topN(3, { partitionBy: ["k"], orderBy: [desc("v")] })', ["[7]", "[8]", "[9]"]],
    [
      'over({ partitionBy: ["k"], orderBy: "at", preceding: 2 }, () => ({ n: count() }))',
      ["[5]", "[7]", "[8]", "[9]"],
    ],
  ])("an unread column and a wider type keep the state of %s", async (step, expected) => {
    const reading = (column: string) => printed(`s.${step}.select("${column}")`);
    const { status, lines: changes } = await across(
      job(reading("v"), tableOf()),
      job(reading("v"), tableOf(WIDER)),
      ...flags,
    );
    expect([status, finalTable(changes)]).toEqual([0, expected]);
    // The older rows still lack it.
    const both = job(printed(`s.${step}.select("v", "note")`), tableOf(WIDER));
    expect((await runSource(both, "--once", ...flags)).stderr).toContain("older rows lack s.note");
  });
});

test(".id() cannot vouch for another expression over updates", async () => {
  const twice = (value: string) =>
    job(
      printed(
        `s.groupBy("k").aggregate((r) => ({ v: sum(r.v) })).aggregate((r) => ({ s: sum(${value}) })).id("all")`,
      ),
      tableOf(),
    );
  expect((await across(twice("r.v"), twice("2 * r.v"))).stderr).toContain("is incompatible");
});
