// Whatever a release has written must open, whole, in every later one.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compile } from "../../src/compiler/index.js";
import { loadBuiltJob } from "../../src/plan/built-job.js";
import { MANIFEST_VERSION } from "../../src/plan/manifest.js";
import { SNAPSHOT_VERSION } from "../../src/runtime/checkpoints/snapshot-format.js";
import { committedLines, pipeline, project, ROOT } from "../support/project.js";
import { BACKENDS } from "../support/stepping.js";

const FIXTURES = join(ROOT, "test/fixtures");
const fixtures = readdirSync(FIXTURES);

test("every version of every format has a fixture", () => {
  const versionsIn = (file: string, pattern: RegExp) =>
    new Set(
      fixtures.map((name) => Number(pattern.exec(readFileSync(join(FIXTURES, name, file), "utf8"))![1])),
    );
  const upTo = (latest: number) => new Set(Array.from({ length: latest }, (_, index) => index + 1));
  expect(versionsIn("plans/job/manifest.json", /"formatVersion": (\d+)/)).toEqual(upTo(MANIFEST_VERSION));
  expect(versionsIn("state/chk-1/_metadata", /^millrace-snapshot (\d+)/)).toEqual(upTo(SNAPSHOT_VERSION));
});

describe.each(fixtures)("%s", (name) => {
  const ways = Object.entries(BACKENDS).flatMap(([backend, options]) => {
    const flags = Object.entries(options).map(([key, value]) => `-D${key}=${value}`);
    return [
      [`its plan resumes from its checkpoint, on ${backend}`, ["plans/job", ...flags]],
      [
        `its source starts from it as a savepoint, on ${backend}`,
        ["job.pipeline.ts", "--from", "state/chk-1", "-Dexecution.checkpointing.dir=next", ...flags],
      ],
    ] as const;
  });

  test.each(ways)("%s", async (_title, args) => {
    cpSync(join(FIXTURES, name), project(), { recursive: true });
    expect(await pipeline("run", ...args)).toMatchObject({
      status: 0,
      stdout: readFileSync("expected-print.txt", "utf8"),
    });
    expect(committedLines("out")).toEqual(committedLines("expected-out"));
  });

  test("its source still compiles to the same identities", async () => {
    const identities = ({ plan }) =>
      plan.nodes.flatMap(({ configuration }) => configuration.get("table.exec.uid.format") ?? []).sort();
    const released = identities(await loadBuiltJob(join(FIXTURES, name, "plans/job")));
    expect(released.length).toBeGreaterThan(4);
    expect(identities((await compile(join(FIXTURES, name, "job.pipeline.ts"))).job)).toEqual(released);
  });
});
