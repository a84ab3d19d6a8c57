// The state that each operator wrote in a release must go on giving Flink's rows.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { loadBuiltJob } from "../../src/plan/built-job.js";
import { stateOf } from "../../src/plan/state/description.js";
import { CORPUS, caseNames, faultIn, planPath, recordingOf } from "../conformance/corpus.js";
import { pipeline, ROOT } from "../support/project.js";

const FIXTURES = join(ROOT, "test/fixtures/operators");
const fixtures = readdirSync(FIXTURES);

beforeAll(() => process.chdir(CORPUS));

test.each(fixtures)("%s resumes", async (fixture) => {
  const [folder, recording] = [join(FIXTURES, fixture), recordingOf(fixture.replace("--", "/"))];
  const flags = Object.entries(recording.config).map(([key, value]) => `-D${key}=${value}`);
  const run = await pipeline("run", join(folder, "plan.json"), "--from", folder, ...flags);
  expect(
    faultIn({ ...run, stdout: readFileSync(join(folder, "printed.txt"), "utf8") + run.stdout }, recording),
  ).toBeUndefined();
});

test("every kind of state has a fixture", async () => {
  const kindsIn = async (plans: string[]) => {
    const jobs = await Promise.all(plans.map((plan) => loadBuiltJob(plan)));
    return new Set(jobs.flatMap(({ plan }) => stateOf(plan).map(({ kind }) => kind)));
  };
  expect(await kindsIn(fixtures.map((fixture) => join(FIXTURES, fixture, "plan.json")))).toEqual(
    await kindsIn(caseNames().map(planPath)),
  );
});
