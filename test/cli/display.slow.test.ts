// How `run` and `explain` show things.
import { expect, test } from "vitest";
import { main } from "../../cli/main.js";
import { job, printed, runSource } from "../support/jobs.js";
import { FOLLOWED, order, ordersTable, printing } from "../support/orders.js";
import {
  buildSource,
  launchProcess,
  PIPELINE,
  pipeline,
  project,
  RecordingHost,
  until,
} from "../support/project.js";

const ODD = printed(`values({ name: t.string().nullable(), n: t.decimal(5, 2) }, [
  { name: "=1+1", n: -1.5 }, { name: '東京, "x"\\u001b[2J', n: 100 }, { name: null, n: 0 }, { name: "", n: 0 },
]).extend(() => ({ tags: [1, 2] }))`);
const COUNTS = 'orders.groupBy("user").aggregate(() => ({ n: count() }))';
const ORDERS = { "orders.csv": order("ann", 1) + order("bo", 1) + order("ann", 1) };

test.each([
  [
    ["table"],
    [
      "name                n  tags",
      "─────────────  ──────  ─────",
      "=1+1            -1.50  [1,2]",
      '東京, "x"\ufffd[2J  100.00  [1,2]',
    ],
  ],
  [
    ["json"],
    ['{"name":"=1+1","n":-1.50,"tags":[1,2]}', '{"name":"東京, \\"x\\"\\u001B[2J","n":100.00,"tags":[1,2]}'],
  ],
  [
    ["csv"],
    [
      "name,n,tags",
      '=1+1,-1.50,"[1,2]"',
      '"東京, ""x""\x1b[2J",100.00,"[1,2]"',
      ',0.00,"[1,2]"',
      '"",0.00,"[1,2]"',
    ],
  ],
  [
    ["csv", "--escape-formulas"],
    ["name,n,tags", `'=1+1,-1.50,"[1,2]"`],
  ],
])("--format %s", async (flags, start) => {
  project();
  const { lines, stderr } = await runSource(job(ODD), "--format", ...flags);
  expect(lines.slice(0, start.length), stderr).toEqual(start);
});

test.each([
  ["table", ["user  n", "────  ─", "ann   2", "bo    1", "out: 2 rows"]],
  ["csv", ["op,user,n", "+I,ann,1", "+I,bo,1", "-U,ann,1", "+U,ann,2"]],
])("a result that updates, as %s", async (format, expected) => {
  project(ORDERS);
  expect(await runSource(printing(COUNTS), "--format", format)).toMatchObject({
    lines: expected,
    stderr: "",
  });
});

test("several sinks, and flags that have nothing to act on", async () => {
  project(ORDERS);
  const two = job(
    `${printed('orders.select("user")')}, ${COUNTS}.sink("counts", { connector: print() })`,
    ordersTable(),
  );
  expect((await runSource(two, "--format", "json")).lines).toContain(
    '{"sink":"counts","op":"+U","row":{"user":"ann","n":2}}',
  );
  for (const [flags, message] of [
    [["--format", "csv"], "CSV holds one table"],
    [["--format", "xml"], "table, json, csv"],
    [["--escape-formulas"], "is for --format csv"],
    [["--port", "1"], "is for --ui"],
    [["--watch"], "source file"],
    [["--summary", "no/run.html"], "cannot write no/run.html"],
    [["--ui", "--engine", "flink"], "not for --engine flink"],
  ] as const)
    expect(await pipeline("run", "plans/job", ...flags)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
});

test("a terminal has a live table, progress and a last line", async () => {
  project({ "in/1": ORDERS["orders.csv"] });
  await buildSource(printing(COUNTS, ordersTable(FOLLOWED)));
  const host = Object.assign(new RecordingHost(), { terminalOf: () => ({ rows: 7, columns: 80 }) });
  const status = main(["run", "plans/job", "--format", "table"], host);
  await until(() =>
    host.stderr.includes("ann   2\nout: 2 rows, of which these are the first 1\n3 rows read, "),
  );
  expect(host.stdout).toBe("");
  process.emit("SIGTERM", "SIGTERM");
  expect(await status).toBe(0);
  expect(host.lines).toContain("bo    1");
  expect(host.stderr.split("\x1b[J").at(-1)).toMatch(
    /^3 rows read, 4 written, 0 late and 0 skipped, in [\d.]+ s\.\nStopped/,
  );
});

test("a long run tells its share and the time left", async () => {
  project({ "orders.csv": order("ann", 1).repeat(300_000) });
  const slow =
    'const slow = udf("slow", { args: [t.int()], returns: t.int() }, (n) => { for (const end = performance.now() + 0.01; performance.now() < end; ); return n; });';
  await buildSource(printing("orders.select((o) => ({ n: slow(o.amount) }))", ordersTable() + slow));
  const host = Object.assign(new RecordingHost(), { terminalOf: () => ({ rows: 24, columns: 80 }) });
  await main(["run", "plans/job"], host);
  expect(host.stderr).toMatch(/\d+%: [\d,]+ rows read, [\d,]+ a second, [\d.]+ s left/);
});

test("a pipe gets none of that, and one that closes ends the job quietly", async () => {
  project({ "orders.csv": order("ann", 1).repeat(100_000) });
  await buildSource(printing('orders.select("user")'));
  const script = '{ "$0" "$1" run plans/job --format csv; echo $? >&2; } | head -2';
  expect(await launchProcess("sh", ["-c", script, process.execPath, PIPELINE]).exited).toMatchObject({
    stdout: "user\nann\n",
    stderr: "0\n",
  });
});

test("logs as JSON", async () => {
  project({ "orders.csv": `\ufeff${order("ann", 1).replaceAll(",", ";")}bad` });
  const { status, stderr } = await runSource(printing("orders"), "--log-format", "json");
  expect(status).toBe(1);
  expect(
    stderr
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { level: "info", message: expect.stringContaining("separated by") },
    { level: "error", time: expect.stringMatching(/Z$/), message: expect.stringMatching(/^orders.csv:2: /) },
  ]);
});

test("Mermaid's labels are text, and --against gives each state its verdict", async () => {
  project();
  const filter = `.where((c) => c.user !== '"]<b>')`;
  await buildSource(printing(COUNTS + filter), "old/job");
  await buildSource(
    printing(
      `${COUNTS.replace("count()", "count(), most: max(o.amount)").replace("() =>", "(o) =>")}${filter}`,
    ),
  );
  const { stdout } = await pipeline("explain", "plans/job", "--format", "mermaid", "--against", "old");
  expect(stdout).toMatch(/^flowchart TD\n {2}n\d+\["Source<br>.*"\]:::kept$/m);
  expect(stdout).toMatch(/Aggregate.*:::partial$/m);
  expect(stdout).toContain("#34;#93;#60;b#62;");
  expect((await pipeline("explain", "plans/job", "--against", "old")).stdout).toContain(
    "partial: MAX(orders.amount) starts empty.",
  );
});
