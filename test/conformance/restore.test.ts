import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { loadBuiltJob } from "../../src/plan/built-job.js";
import { nodeDeclarations } from "../../src/plan/nodes/index.js";
import { SEED, sample } from "../support/sampling.js";
import { BACKENDS, runStepwise } from "../support/stepping.js";
import { CORPUS, caseNames, faultIn, planPath, recordingOf } from "./corpus.js";

beforeAll(() => process.chdir(CORPUS));

const casesWith = (text: string) =>
  caseNames().filter((name) => readFileSync(planPath(name), "utf8").includes(text));

/** Each node, and each way in which a node holds state, is in every sample. */
const FEATURES = [
  ...Object.keys(nodeDeclarations).map((type) => `"${type}"`),
  '"requireUpsertMaterialize":true',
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
    ...FEATURES.flatMap((feature) => sample(casesWith(feature), 1, seed)),
    ...sample(caseNames(), 5, seed),
  ]);

  test.each([...names].sort())("%s", async (name) => {
    const recording = recordingOf(name);
    const job = await loadBuiltJob(planPath(name));
    const run = await runStepwise(job, recording.config, backend ? [backend] : Object.values(BACKENDS));
    expect(faultIn(run, recording)).toBeUndefined();
    const readsFile = job.plan.nodes.some((node) => "scanTableSource" in node);
    if (readsFile && recording.changelog) expect(run.steps).toBeGreaterThan(2);
  });
});
