// Resuming in real life: files that grow, are mended, copied or deleted, and folders that move.
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { job, printed } from "../../support/jobs.js";
import {
  buildSource,
  committedLines,
  filesIn,
  launchPipeline,
  pipeline,
  project,
  RecordingHost,
  until,
  write,
} from "../../support/project.js";
import { ordersText, windowedProject, windowedSource } from "../../support/windowed-job.js";

beforeEach(() => void project());

const STATE = "-Dexecution.checkpointing.dir=state";
const FOLLOWED = 'monitorInterval: "10 ms"';
const numbers = (path = "in", more = "", format = "csv()") =>
  `const rows = table("rows", { columns: { n: t.int() }, connector: filesystem({ path: "${path}", format: ${format}, ${more} }) });`;
const once = async () => {
  const { status, lines, stderr } = await pipeline("run", "plans/job", "--once");
  return { status, stderr, rows: lines.map((line) => Number(line.slice(3, -1))) };
};

describe("--once", () => {
  test("after each of ten batches commits what one unbroken run does", async () => {
    const batches = Array.from({ length: 10 }, (_, index) => ordersText(200, 2, 100 * index));
    const all = await windowedProject({ "in/all": batches.join("") });
    rmSync("in/all");
    await buildSource(windowedSource('path: "in", monitorInterval: "1 h"'));
    for (const [index, text] of batches.entries()) {
      write(`in/${index}`, text);
      expect((await once()).status).toBe(0);
    }
    // The last minute is still open.
    expect(committedLines("out")).toEqual(all.filter((line) => !line.includes("00:16:59.999")));
  });

  test("is what a finished job points to when it has new input", async () => {
    write("in/1", "1\n");
    await buildSource(job(printed("rows"), numbers()));
    await pipeline("run", "plans/job", STATE);
    expect((await pipeline("run", "plans/job", STATE)).status).toBe(0);
    for (const [path, text] of [
      ["in/2", "2\n"],
      ["in/1", "3\n"],
    ]) {
      write(path, text);
      expect(await pipeline("run", "plans/job", STATE)).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(`${path}.*\n.*--once`),
      });
      expect((await pipeline("check", "plans/job", "--from", "state")).status).toBe(1);
    }
  });

  test("is refused where rows come only at the end", async () => {
    await buildSource(job(printed("rows"), numbers(), { "execution.runtime-mode": "BATCH" }));
    expect(await once()).toMatchObject({ status: 2, stderr: expect.stringContaining("a batch job") });
  });
});

describe.each(["in", "in/app.log", "in/*.log"])("a log at %s", (path) => {
  const log = (text: string, name = "in/app.log") => appendFileSync(name, text);
  beforeEach(async () => {
    write("in/app.log", "1\n2");
    await buildSource(job(printed("rows"), numbers(path, FOLLOWED)));
  });

  test("is read by whole lines, and goes on through rotations", async () => {
    expect(await once()).toMatchObject({
      rows: [1],
      stderr: expect.stringContaining("app.log:2 has no line break"),
    });
    log("2\n3\n");
    expect((await once()).rows).toEqual([22, 3]);
    log("4\n");
    renameSync("in/app.log", "in/app.log.1");
    log("1\n");
    expect((await once()).rows).toEqual([4, 1]);
    log("5\n", "in/app.log.1");
    renameSync("in/app.log.1", "in/app.log.2");
    renameSync("in/app.log", "in/app.log.1");
    log("6\n");
    expect((await once()).rows).toEqual([5, 6]);
    rmSync("in/app.log.2");
    renameSync("in/app.log.1", "in/app.log.2");
    renameSync("in/app.log", "in/app.log.1");
    log("7\n");
    expect((await once()).rows).toEqual([7]);
  });

  test("loses and repeats nothing while it is written, rotated and read at once", async () => {
    const { job: built } = await buildSource(job(printed("rows"), numbers(path, FOLLOWED)));
    const host = new RecordingHost();
    const running = await launch(built, { host });
    onTestFinished(() => running.stop({ discards: true }).then(() => undefined));
    for (let n = 3; n <= 120; n++) {
      log("\n");
      if (n % 30 === 0) {
        await until(() => host.lines.length === n - 1);
        renameSync("in/app.log", `in/app.log.${n}`);
      }
      log(String(n));
      await sleep(3);
    }
    await until(() => host.lines.length === 119);
    expect(host.lines).toEqual(Array.from({ length: 119 }, (_, index) => `+I[${index + 1}]`));
  });

  test("must not be truncated", async () => {
    await once();
    writeFileSync("in/app.log", "");
    expect(await once()).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("it had 3 bytes and now has 0"),
    });
  });
});

test("a whole line of JSON needs no line break", async () => {
  write("in/a", '{"n":1}\n{"n":2}');
  await buildSource(job(printed("rows"), numbers("in", FOLLOWED, "json()")));
  expect((await once()).rows).toEqual([1, 2]);
  appendFileSync("in/a", '\n{"n":3}\n{"n":');
  expect((await once()).rows).toEqual([3]);
});

test("a copy resumes, and a deleted file is known if it returns", async () => {
  write("in/a", "1\n".repeat(600_000));
  await buildSource(job('rows.where((r) => r.n > 1).sink("out", { connector: print() })', numbers()));
  await once();
  cpSync("in", "copy", { recursive: true });
  rmSync("in/a");
  write("in/b", "2\n");
  expect((await once()).rows).toEqual([2]);
  cpSync("copy", "in", { recursive: true });
  write("in/b", "2\n");
  expect(await once()).toMatchObject({ status: 0, rows: [] });
  write("in/b", "3\n");
  expect((await once()).stderr).toContain("in/b changed");
});

test("a record is mended past the checkpoint's position, but not before it", async () => {
  write("in/a", "1\n2\noops\n");
  const { job: built } = await buildSource(job(printed("rows"), numbers()));
  const overrides = new Map([["execution.checkpointing.dir", "state"]]);
  await (await launch(built, { host: new RecordingHost(), overrides, recordLimit: 2 })).done;
  write("in/a", "1\n5\n3\n");
  expect((await pipeline("run", "plans/job", STATE)).status).toBe(1);
  write("in/a", "1\n2\n3\n");
  expect(await pipeline("run", "plans/job", STATE)).toMatchObject({ status: 0, lines: ["+I[3]"] });
});

describe("after a kill", () => {
  const run = (home: string, ...flags: string[]) =>
    launchPipeline(
      [
        "run",
        "plans/job",
        `-Dexecution.checkpointing.dir=${home}/state`,
        "-Dexecution.checkpointing.interval=50ms",
        ...flags,
      ],
      { DATA: home },
    );

  beforeEach(async () => {
    write("old/in/a", "1\n2\n");
    const inData = (name: string) => `" + env("DATA") + "/${name}`;
    await buildSource(
      job(
        `rows.sink("out", { connector: filesystem({ path: "${inData("out")}", format: json() }) })`,
        numbers(inData("in"), FOLLOWED),
      ),
    );
    const { child, exited } = run("old");
    const hasRows = (path: string) =>
      path.endsWith("_metadata") &&
      /chk-\d+\//.test(path) &&
      readFileSync(path, "utf8").includes("hiddenPath");
    await until(() => {
      try {
        return filesIn("old/state").some(hasRows);
      } catch {
        return false;
      }
    });
    child.kill("SIGKILL");
    await exited;
    renameSync("old", "new");
  });

  test("the job's folders can be moved", async () => {
    expect((await run("new", "--once").exited).status).toBe(0);
    expect([readdirSync("new/out").length, committedLines("new/out")]).toEqual([1, ['{"n":1}', '{"n":2}']]);
    // A reader takes the output away.
    rmSync("new/out", { recursive: true });
    expect((await run("new", "--once").exited).status).toBe(0);
  });

  test("a file that is nowhere is not taken to have been committed", async () => {
    rmSync("new/out", { recursive: true });
    expect(await run("new", "--once").exited).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("which is gone"),
    });
  });
});

test("the temporary folder of a killed job goes when the next starts", async () => {
  write("in/a", "1\n");
  mkdirSync("temp");
  await buildSource(
    job(printed("rows"), numbers("in", FOLLOWED), { "execution.checkpointing.interval": "1 s" }),
  );
  for (const signal of ["SIGKILL", "SIGTERM"] as const) {
    const { child, output, exited } = launchPipeline(["run", "plans/job"], { TMPDIR: "temp" });
    await until(() => output.stdout);
    child.kill(signal);
    await exited;
    expect(readdirSync("temp")).toHaveLength(signal === "SIGKILL" ? 1 : 0);
  }
});
