// A rule never changes a result.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { CORPUS, faultIn, recordingOf } from "../../conformance/corpus.js";
import { compileJob, expectedPath, JOBS, jobNames, settled } from "../../jobs/jobs.js";
import { RecordingHost } from "../../support/project.js";
import { SEED, sample } from "../../support/sampling.js";
import { alsoInBatch, compileTwin, twinNames } from "../../twins/twins.js";
import { RULE_SETTINGS } from "./settings.js";

const ONLY_IN_BATCH = /^(reorder-joins|rewrite-distinct|choose-joins|remove-)/;
const ONLY_IN_STREAMS = /^(split-distinct|mini-batch)/;

describe.each(RULE_SETTINGS)("with %s", (title, config) => {
  const seed = SEED + RULE_SETTINGS.findIndex(([name]) => name === title);

  test.each(sample(jobNames, 1, seed))("the job %s gives the same rows", async (name) => {
    process.chdir(JOBS);
    const { job, resultOf } = await compileJob(name, config);
    const host = new RecordingHost();
    await (await launch(job, { host })).done;
    expect(settled(name, resultOf(host.lines))).toBe(settled(name, readFileSync(expectedPath(name), "utf8")));
  });

  const twins = [
    ...sample(ONLY_IN_BATCH.test(title) ? [] : twinNames, 1, seed).map((name) => [name, {}] as const),
    ...sample(ONLY_IN_STREAMS.test(title) ? [] : alsoInBatch, 1, seed).map(
      (name) => [name, { "execution.runtime-mode": "BATCH" }] as const,
    ),
  ];

  test.each(twins)("the twin of %s gives the same table %j", async (name, mode) => {
    process.chdir(CORPUS);
    const host = new RecordingHost();
    await (await launch((await compileTwin(name, { ...config, ...mode })).job, { host })).done;
    expect(
      faultIn({ status: 0, stdout: host.stdout, stderr: "" }, { ...recordingOf(name), ordered: false }),
    ).toBeUndefined();
  });
});
