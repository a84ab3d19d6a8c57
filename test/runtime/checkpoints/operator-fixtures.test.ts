// The state that each operator wrote in a release must go on giving Flink's rows.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { main } from "../../../cli/main.js";
import { stateOf } from "../../../plan/state/description.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { CORPUS, caseNames, faultIn, planPath, recordingOf } from "../../conformance/corpus.js";
import { RecordingHost, ROOT } from "../../support/project.js";

const FIXTURES = join(ROOT, "test/fixtures/operators");
const fixtures = readdirSync(FIXTURES);

/** State that has a TTL carries the time of its writing, so by the real clock a fixture would expire. */
const BEFORE_ANY_WAS_WRITTEN = Date.UTC(2026, 0, 1);

beforeAll(() => process.chdir(CORPUS));

async function faultOnResuming(fixture: string, time: number) {
  const [folder, recording] = [join(FIXTURES, fixture), recordingOf(fixture.replace("--", "/"))];
  const flags = Object.entries(recording.config).map(([key, value]) => `-D${key}=${value}`);
  const host = new RecordingHost();
  host.time = time;
  const status = await main(["run", join(folder, "plan.json"), "--from", folder, ...flags], host);
  const stdout = readFileSync(join(folder, "printed.txt"), "utf8") + host.stdout;
  return faultIn({ status, stdout, stderr: host.stderr }, recording);
}

test.each(fixtures)("%s resumes", async (fixture) => {
  expect(await faultOnResuming(fixture, BEFORE_ANY_WAS_WRITTEN)).toBeUndefined();
});

test("state whose TTL ran out while the job was down is gone", async () => {
  expect(await faultOnResuming("tuning--state-ttl-hints", Date.UTC(2100, 0, 1))).toMatch(/^Flink has /);
});

test("every kind of state has a fixture", async () => {
  const kindsIn = async (plans: string[]) => {
    const jobs = await Promise.all(plans.map((plan) => loadBuiltJob(plan)));
    return new Set(jobs.flatMap((built) => stateOf(built).map(({ kind }) => kind)));
  };
  expect(await kindsIn(fixtures.map((fixture) => join(FIXTURES, fixture, "plan.json")))).toEqual(
    await kindsIn(caseNames().map(planPath)),
  );
});
