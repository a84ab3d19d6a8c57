import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { edited, ORIGINAL, PARTIAL_EDITS } from "../support/edits.js";
import { buildSource, IMPORTS, pipeline, project, write } from "../support/project.js";

const git = (...args: string[]) =>
  execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args]);

async function committedProject() {
  const folder = project();
  git("init", "--quiet");
  mkdirSync("service");
  process.chdir("service");
  await buildSource(ORIGINAL);
  git("add", ".");
  git("commit", "--quiet", "--message", "Add the job");
  return folder;
}

test("a plan that matches its source passes, wherever the lines and the file have moved", async () => {
  await committedProject();
  expect(await pipeline("check")).toMatchObject({ status: 0, stdout: "job: ok\n" });
  rmSync("job.pipeline.ts");
  write("jobs/moved.pipeline.ts", `${IMPORTS}\n\n\n${ORIGINAL}`);
  const { status, stdout } = await pipeline("check", "--against", "HEAD");
  expect(status).toBe(0);
  expect(stdout).toMatch(/kept +aggregate-\w+, aggregate by \(orders.user\) {2}jobs\/moved.pipeline.ts:5/);
  expect(existsSync("in"), "no source was opened").toBe(false);
});

test.each([
  [
    "is stale",
    () => write("job.pipeline.ts", `${IMPORTS} ${edited(["> 0", "> 1"])}`),
    /does not match job.pipeline.ts:\n.*amount > 0/,
  ],
  [
    "was edited by hand",
    () =>
      write("plans/job/plan.json", readFileSync("plans/job/plan.json", "utf8").replace('"0 ms"', '"5 s"')),
    /~ Aggregate.*: state/,
  ],
  ["is damaged", () => write("plans/job/plan.json", "{"), /plan.json: line 1, column 2 is not JSON/],
  ["has no source", () => rmSync("job.pipeline.ts"), /has no source/],
  ["was never built", () => rmSync("plans", { recursive: true }), /plans\/job has not been built/],
  [
    "has a source that no longer compiles",
    () => write("job.pipeline.ts", `${IMPORTS} ${edited(["o.tip", "o.top"])}`),
    /no column "top"/,
  ],
])("a plan that %s fails", async (_title, change, message) => {
  await committedProject();
  change();
  expect(await pipeline("check")).toMatchObject({ status: 1, stdout: expect.stringMatching(message) });
});

test("--against a git ref gives the verdict, its line, its reason and its remedy", async () => {
  const workspace = await committedProject();
  await buildSource(PARTIAL_EDITS[0]!.source);
  const { status, stdout } = await pipeline("check", "--against", "HEAD");
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /partial .* job.pipeline.ts:2\n +COUNT\(DISTINCT orders.city\) starts empty; MAX\(orders.amount\) starts empty.\n +Pass --allow partial/,
  );
  expect((await pipeline("check", "plans/job", "--against", "HEAD", "--allow", "partial")).status).toBe(0);
  expect(await pipeline("check", "--against", "no-such-branch")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("neither a folder"),
  });

  vi.stubEnv("GITHUB_ACTIONS", "true");
  vi.stubEnv("GITHUB_WORKSPACE", workspace);
  const annotated = await pipeline("check", "--against", "HEAD", "--json");
  vi.unstubAllEnvs();
  expect(JSON.parse(annotated.stdout).ok).toBe(false);
  expect(annotated.stderr).toMatch(
    /^::error file=service\/job.pipeline.ts,line=2,col=\d+,title=job%3A partial state::aggregate by .*%0APass --allow partial.*\n$/,
  );
});

test("a source can be judged against its own built folder before it is built", async () => {
  await committedProject();
  write("job.pipeline.ts", `${IMPORTS} ${edited(["> 0", "> 1"])}`);
  expect((await pipeline("check", "job.pipeline.ts", "--against", "plans/job")).status).toBe(0);
});

test("renaming a job drops the state of the old one", async () => {
  await committedProject();
  renameSync("plans", "old");
  await buildSource(edited(['pipeline("job"', 'pipeline("other"']), "plans/other");
  const { status, stdout } = await pipeline("check", "--against", "old");
  expect(status).toBe(1);
  expect(stdout).toMatch(/^other: ok\n {2}new .*^job: FAILED\n {2}dropped /ms);
});
