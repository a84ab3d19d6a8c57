import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { nodeDeclarations } from "../../plan/nodes/index.js";
import { loadBuiltJob } from "../../runtime/storage/built-folder.js";
import { pipeline } from "../support/project.js";
import { isFull, SEED, sample } from "../support/sampling.js";
import { BACKENDS, runStepwise } from "../support/stepping.js";
import { argumentsOf, CORPUS, caseNames, faultIn, planPath, recordingOf } from "./corpus.js";

beforeAll(() => process.chdir(CORPUS));

/** The others keep no state but a source's, or repeat a case from another release or with more rows. */
const isWorthRestoring = (name: string) => !/^(expr-|more-t|flink-|newest\/large-)/.test(name);

const casesWith = (text: string) =>
  caseNames().filter((name) => isWorthRestoring(name) && readFileSync(planPath(name), "utf8").includes(text));

/** These call JavaScript, so Flink records no case of them. The tests of user functions restore them. */
const callsFunctions = (type: string) => /-(async-calc|process-table-function)_/.test(type);

/** Each node, and each way in which a node holds state, is in every sample. A lookup join has no state, and needs a database. */
const FEATURES = [
  ...Object.keys(nodeDeclarations).flatMap((type) =>
    callsFunctions(type) || type.includes("lookup-join") ? [] : `"${type}"`,
  ),
  '"requireUpsertMaterialize":true',
  '"behavior":"NOTHING"',
  "BITMAP_XOR_AGG",
  '"needRetraction":true',
  '"distinct":true',
];

test.each(FEATURES)("%s has a case that is restored at every record", (feature) => {
  expect(casesWith(feature)).not.toEqual([]);
});

const variants = { ...BACKENDS, "each back end in turn": undefined };

describe.each(Object.entries(variants))("restored at every record, on %s", (title, backend) => {
  const seed = SEED + title.length;
  const names = new Set([
    ...sample(FEATURES, backend ? 8 : FEATURES.length, seed).flatMap((feature) =>
      sample(casesWith(feature), 1, seed),
    ),
    ...sample(caseNames().filter(isWorthRestoring), 5, seed),
    ...(isFull && title === "rocksdb" ? caseNames() : []),
  ]);

  test.each([...names].sort())("%s", async (name) => {
    const recording = recordingOf(name);
    const job = await loadBuiltJob(planPath(name));
    const run = await runStepwise(job, recording.config, backend ? [backend] : Object.values(BACKENDS));
    // A checkpoint ends a mini-batch, so a group that Flink gave once may be updated.
    const mayUpdate = recording.mayUpdate || recording.config["table.exec.mini-batch.enabled"] === "true";
    expect(faultIn(run, { ...recording, mayUpdate })).toBeUndefined();
    const readsFile = job.plan.nodes.some((node) => "scanTableSource" in node);
    if (readsFile && recording.changelog) expect(run.steps).toBeGreaterThan(2);
  });
});

describe("with so little memory that batch operators use the disk", () => {
  const names = casesWith('"batch-exec-');
  const scarce = { "taskmanager.memory.managed.size": "1 kb" };

  test.each(names)("%s", async (name) => {
    const run = await pipeline("run", ...argumentsOf(name), "-Dtaskmanager.memory.managed.size=1 kb");
    expect(faultIn(run, recordingOf(name))).toBeUndefined();
  });

  test.each(sample(names, 6))("%s, restored at every record", async (name) => {
    const recording = recordingOf(name);
    const run = await runStepwise(await loadBuiltJob(planPath(name)), recording.config, [scarce, {}, scarce]);
    expect(faultIn(run, recording)).toBeUndefined();
  });

  test("a folder that cannot be written is named", async () => {
    const flags = ["-Dtaskmanager.memory.managed.size=1 kb", "-Dio.tmp.dirs=tables.sql/spill"];
    expect(await pipeline("run", ...argumentsOf("batch/sort"), ...flags)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("cannot put rows aside in tables.sql/spill"),
    });
  });
});
