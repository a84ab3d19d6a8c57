import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FOLLOWED, order, ordersTable, printing } from "../support/orders.js";
import {
  buildSource,
  IMPORTS,
  launchPipeline,
  launchProcess,
  PIPELINE,
  pipeline,
  project,
  ROOT,
  until,
  write,
} from "../support/project.js";

const job = (rows: string, config?: string) => `${IMPORTS} ${printing(rows, undefined, config)}`;
const withLeast = (least: number) => job(`orders.where((o) => o.amount > ${least}).select("user")`);
const folderText = (folder: string) =>
  readdirSync(folder).map((name) => [name, hash("sha256", readFileSync(join(folder, name)))]);

test("help and version", async () => {
  expect(await pipeline("--help")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("pipeline build"),
  });
  expect(await pipeline("run", "--help")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("--from SAVEPOINT"),
  });
  expect((await pipeline("--version")).stdout).toBe(
    `${JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version}\n`,
  );
});

test.each([
  [[], /pipeline build/],
  [["biuld"], /Did you mean "build"/],
  [["run"], /needs a TARGET/],
  [["run", "a", "b"], /"b" is one argument too many/],
  [["run", "plans/job", "--frsh"], /Did you mean "--fresh"/],
  [["run", "plans/job", "--from"], /--from needs a value/],
  [["run", "plans/job", "-Dnothing"], /KEY=VALUE/],
  [
    ["run", "plans/job", "-Dexecution.checkpointing.intervall=1s"],
    /Did you mean "execution.checkpointing.interval"/,
  ],
  [["run", "plans/job", "-Dstate.backend.type=disk"], /one of hashmap, rocksdb/],
  [["run", "plans/job", "--allow", "incompatible"], /Allowed: partial, dropped/],
  [["run", "plans/job", "--param", "a=1"], /has its parameters already/],
  [
    ["run", "plans/job", "--config", "twice.yaml"],
    /twice.yaml:3:3: error: the option "table.local-time-zone" is set twice/,
  ],
  [["run", "plans/other"], /not a built folder/],
  [["explain", "plans/job", "--format", "xml"], /Allowed: text, json/],
  [["build", "missing.pipeline.ts"], /no file missing/],
])("refused with status 2: pipeline %j", async (args, message) => {
  project({ "twice.yaml": "table.local-time-zone: UTC\ntable:\n  local-time-zone: UTC\n" });
  await buildSource(printing("orders"));
  expect(await pipeline(...args)).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});

test("an option that cannot act is pointed out", async () => {
  project({ "orders.csv": "" });
  await buildSource(printing("orders"));
  const { stderr } = await pipeline(
    "run",
    "plans/job",
    "-Dtable.exec.state.ttl=1h",
    "-Drestart-strategy.fixed-delay.attempts=3",
  );
  expect(stderr).toMatch(
    /state.ttl was settled when the plan was compiled.*\n.*attempts has no effect unless/,
  );
});

describe("build", () => {
  test("does not replace a plan by accident", async () => {
    project({ "jobs/a.pipeline.ts": withLeast(5) });
    expect(await pipeline("build")).toMatchObject({ status: 0, stdout: "", stderr: "Built plans/job\n" });
    const built = folderText("plans/job");
    expect(built.map(([name]) => name)).toEqual(["config.yaml", "manifest.json", "plan.json"]);

    write("jobs/a.pipeline.ts", withLeast(6));
    expect(await pipeline("build")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(
        /- Calc\(where \(amount > 5\).*\n.*\+ Calc\(where \(amount > 6\).*\n.*--force/,
      ),
    });
    expect((await pipeline("build", "--if-not-exists")).status).toBe(0);
    expect(folderText("plans/job")).toEqual(built);

    write("jobs/a.pipeline.ts", `\n\n${withLeast(5)}`);
    expect((await pipeline("build")).stderr).toBe("plans/job is up to date\n");
    expect(readFileSync("plans/job/manifest.json", "utf8")).toContain('"line":4');

    for (const [least, flag] of [
      [7, "--force"],
      [8, "-Dtable.plan.force-recompile=true"],
    ] as const) {
      write("jobs/a.pipeline.ts", withLeast(least));
      expect((await pipeline("build", flag)).stderr).toMatch(/^Replaced/);
      expect(readFileSync("plans/job/plan.json", "utf8")).toContain(`amount > ${least}`);
    }
  });

  test("fixes parameters and options, and a built plan needs no source", async () => {
    const source = `${IMPORTS} const least = param("least", t.int(), { default: 5 }); ${printing('orders.where((o) => o.amount > least).select("user")')}`;
    project({ "a.pipeline.ts": source, "orders.csv": order("ann", 7) + order("bob", 70) });
    expect((await pipeline("run", "a.pipeline.ts")).lines).toEqual(["+I[ann]", "+I[bob]"]);
    expect(await pipeline("build", "--param", "least=x")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('least cannot be "x"'),
    });
    expect(await pipeline("build", "--param", "lest=1")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Did you mean "least"'),
    });
    await pipeline("build", "--param", "least=10", "--out", "built", "-Dtable.local-time-zone=UTC");
    expect((await pipeline("check", "built/job")).status).toBe(0);
    rmSync("a.pipeline.ts");
    expect((await pipeline("run", "built/job")).lines).toEqual(["+I[bob]"]);
    expect(readFileSync("built/job/config.yaml", "utf8")).toContain("table.local-time-zone: UTC\n");
  });

  test("reports a type error in a sentence, and writes nothing", async () => {
    project({
      "a.pipeline.ts": withLeast(1),
      "b.pipeline.ts": job('orders.window(tumble("user", "1 h")).aggregate(() => ({}))'),
    });
    const { status, stderr } = await pipeline("build");
    expect({ status, stderr }).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(
        /^b.pipeline.ts:2:28: error: A window needs a time attribute, and "user" is not one\./,
      ),
    });
    expect(existsSync("plans")).toBe(false);
  });

  test("honours a tsconfig.json", async () => {
    const source = `import { LEAST } from "@lib/limits"; const unused = 1; ${job("orders.where((o) => o.amount > LEAST)")} console.log("hello");`;
    const tsconfig = (more: object) =>
      JSON.stringify({ compilerOptions: { module: "preserve", paths: { "@lib/*": ["./lib/*"] }, ...more } });
    project({
      "a.pipeline.ts": source,
      "lib/limits.ts": "export const LEAST = 3;",
      "tsconfig.json": tsconfig({ noUnusedLocals: true, allowUnreachableCode: true }),
    });
    expect((await pipeline("build")).stderr).toContain("'unused' is declared but");
    write("tsconfig.json", tsconfig({}));
    expect(await launchPipeline(["build"]).exited).toMatchObject({
      status: 0,
      stdout: "",
      stderr: "hello\nBuilt plans/job\n",
    });
  });

  test("gives the same bytes in another folder and time zone", async () => {
    const built: unknown[] = [];
    for (const [folder, TZ] of [
      ["a", "Asia/Kolkata"],
      ["b/c d", "America/Los_Angeles"],
    ] as const) {
      const root = join(project(), folder);
      cpSync(join(ROOT, "test/jobs"), root, { recursive: true });
      process.chdir(root);
      const { status } = await launchPipeline(
        ["build", "branches.pipeline.ts", "windows.pipeline.ts", "--standalone"],
        { TZ },
      ).exited;
      expect(status).toBe(0);
      built.push([folderText("plans/branches"), folderText("plans/windows")]);
    }
    expect(built[1]).toEqual(built[0]);
  });

  test("--standalone writes one file that needs only Node", async () => {
    const source = printing(
      'orders.groupBy("user").aggregate(() => ({ n: count() }))',
      ordersTable(FOLLOWED),
      '{ "execution.checkpointing.dir": "state" }',
    );
    const folder = project({ "a.pipeline.ts": `${IMPORTS} ${source}` });
    await pipeline("build", "--standalone");
    project({ "job.mjs": readFileSync(join(folder, "plans/job/standalone.mjs")) });
    for (const [file, line] of [
      ["in/1", "+I[ann, 1]"],
      ["in/2", "+U[ann, 2]"],
    ] as const) {
      write(file, order("ann", 1));
      const { child, output, exited } = launchProcess(process.execPath, ["job.mjs"]);
      await until(() => output.stdout.includes(line) || child.exitCode !== null);
      child.kill("SIGTERM");
      expect(await exited).toMatchObject({ status: 0, stdout: expect.stringContaining(line) });
    }
  });

  test("the example's committed plan matches its source", async () => {
    process.chdir(join(ROOT, "examples/flights"));
    expect(await pipeline("check")).toMatchObject({ status: 0, stdout: "flights: ok\n" });
  });
});

test("running a built plan loads no compiler", async () => {
  const hook = 'process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));';
  project({ "orders.csv": order("ann", 9), "hook.cjs": hook });
  await buildSource(printing('orders.select("user")'));
  const run = (...args: string[]) =>
    launchProcess(process.execPath, ["--require", "./hook.cjs", PIPELINE, ...args]).exited;
  const { stdout, stderr } = await run("run", "plans/job", "-Dexecution.checkpointing.dir=state");
  expect(stdout).toBe("+I[ann]\n");
  expect(stderr).not.toContain("node_modules");
  expect((await run("build")).stderr).toMatch(/node_modules.ts-morph/);
  write("one.pipeline.sql", "SELECT 1");
  expect(await run("build", "one.pipeline.sql")).toMatchObject({
    status: 0,
    stderr: expect.not.stringMatching(/node_modules.(ts-morph|esbuild)/),
  });
});

test("a closed pipe ends the job quietly", async () => {
  project({ "orders.csv": order("ann", 9).repeat(50_000) });
  await buildSource(printing('orders.select("user")'));
  const script = 'set -o pipefail; "$0" "$1" run plans/job 2>&1 | head -1';
  expect(execFileSync("bash", ["-c", script, process.execPath, PIPELINE], { encoding: "utf8" })).toBe(
    "+I[ann]\n",
  );
});

test("explain gives each node's source lines, and says which state is bounded", async () => {
  project();
  await buildSource(
    printing(
      'orders\n.window(tumble("at", "1 h")).groupBy("user").aggregate(() => ({ n: count() }))\n.groupBy("n").aggregate(() => ({}))',
    ),
  );
  const { stdout } = await pipeline("explain", "plans/job");
  expect(stdout).toMatch(
    /^WindowAggregate \d+ <- \d+ {2}\(job.pipeline.ts:3\)\n {2}tumble\(1 h\)\n.*\n.*\n {2}state window-\w+: bounded/m,
  );
  expect(stdout).toMatch(/state aggregate-\w+: unbounded, every key is kept for ever/);
  const { nodes } = JSON.parse((await pipeline("explain", "plans/job/plan.json", "--format", "json")).stdout);
  expect(nodes.flatMap(({ state }) => state?.bounded ?? [])).toEqual([true, true, false]);
});
