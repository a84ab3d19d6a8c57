// Flink's recorded answers, on several threads.
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { CORPUS, caseNames, faultIn, planPath, recordingOf } from "../../conformance/corpus.js";
import { SEED, sample, seededRandom } from "../../support/sampling.js";
import { runInSplits, runStepwise } from "../../support/stepping.js";

beforeAll(() => process.chdir(CORPUS));

const KEYED =
  "group-aggregate window-aggregate exec-join window-join interval-join exec-rank exec-deduplicate changelog-normalize window-rank window-deduplicate over-aggregate exec-match".split(
    " ",
  );
const names = caseNames().filter((name) => !name.startsWith("flink-"));
const unordered = names.filter((name) => !recordingOf(name).ordered);
const streamsWith = (kind: string) =>
  unordered.filter((name) =>
    new RegExp(`"stream-[\\w-]*${kind}_`).test(readFileSync(planPath(name), "utf8")),
  );

describe.each([2, 4])("at parallelism %i", (parallelism) => {
  const chosen = new Set([
    ...sample(parallelism === 2 ? names : unordered, 15, SEED + parallelism),
    ...KEYED.flatMap((kind) => sample(streamsWith(kind), 1)),
  ]);

  test.each([...chosen])("%s", async (name) => {
    const recording = recordingOf(name);
    const config = { ...recording.config, "parallelism.default": String(parallelism) };
    expect(
      faultIn(await runInSplits(await loadBuiltJob(planPath(name)), config, 2 ** 20), recording),
    ).toBeUndefined();
  });
});

describe("rescaled at every record", () => {
  // Starting threads at each step is slow, so even a full run takes one case of each operator.
  const random = seededRandom();
  const oneOf = (items: string[]) => items[Math.floor(random() * items.length)]!;

  test.each(sample(KEYED, 2).map((kind) => oneOf(streamsWith(kind))))("%s", async (name) => {
    const recording = recordingOf(name);
    const scales = ["3", "1", "4", "2"].map((threads) => ({ "parallelism.default": threads }));
    const run = await runStepwise(await loadBuiltJob(planPath(name)), recording.config, scales);
    expect(faultIn(run, recording)).toBeUndefined();
  });
});
