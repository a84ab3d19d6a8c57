// Nothing in a job or its data can keep the process from ending.
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, test } from "vitest";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import { buildSource, launchPipeline, project, until, write } from "../../support/project.js";

beforeEach(() => void project());

const TEXTS =
  'const rows = table("rows", { columns: { s: t.string() }, connector: filesystem({ path: "in", format: csv() }) });';

test("a pattern that backtracks without end fails at its row", async () => {
  const source = job(printed("rows.select((r) => ({ is: /^(a+)+$/.test(r.s) }))"), TEXTS);
  write("in", "aaa\nab\n");
  expect(await linesOf(source)).toEqual(["+I[true]", "+I[false]"]);
  write("in", `aaa\n${"a".repeat(60)}b\n`);
  expect(await runSource(source)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/in:2: .*\(a\+\)\+/),
  });
});

test.each(["SIGINT", "SIGTERM"] as const)(
  "a second %s ends a job whose function never returns",
  async (signal) => {
    write("in", "a\n");
    const spin = `import { writeSync } from "node:fs";
    const spin = udf("spin", { args: [t.string()], returns: t.int() }, () => { writeSync(2, "in"); for (;;); });`;
    await buildSource(job(printed("rows.select((r) => ({ n: spin(r.s) }))"), TEXTS + spin));
    const { child, output, exited } = launchPipeline(["run", "plans/job"]);
    await until(() => output.stderr.endsWith("in"));
    for (const _time of [1, 2]) {
      await sleep(1500);
      child.kill(signal);
    }
    expect((await exited).signal).toBe("SIGKILL");
  },
);
