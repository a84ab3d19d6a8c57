import { expect, test } from "vitest";
import { stateOf } from "../../../plan/state/description.js";
import { judgeState } from "../../../plan/state/verdicts.js";
import { compileSource, project } from "../../support/project.js";
import { runInSplits, runStepwise } from "../../support/stepping.js";
import { FILTERING_JOINS, filteringJoin, NO_BROADCAST } from "./filtering-joins.js";

const SCARCE = { "taskmanager.memory.managed.size": "1 kb" };

async function holdingEachSide(step: string) {
  const { files, source } = filteringJoin(step);
  project(files);
  const jobWith = async (config: object) =>
    (await compileSource(source, { overrides: new Map(Object.entries(config)) })).job;
  return [await jobWith(NO_BROADCAST), await jobWith({})] as const;
}

test.each(FILTERING_JOINS)("%s gives the same rows whichever side it holds", async (step) => {
  const [left, right] = await holdingEachSide(step);
  expect([left, right].flatMap((built) => stateOf(built).flatMap((own) => own.heldSide ?? []))).toEqual([
    "left",
    "right",
  ]);
  const expected = (await runInSplits(right, {}, 1 << 20)).lines.sort();
  expect(expected.length).toBeGreaterThan(0);
  expect(expected.length).toBeLessThan(12);
  for (const config of [{}, SCARCE])
    expect((await runInSplits(left, config, 1 << 20)).lines.sort()).toEqual(expected);
  expect((await runStepwise(left, {}, [{}, {}, SCARCE])).lines.sort()).toEqual(expected);
});

test("a join that comes to hold its other side cannot go on from its state", async () => {
  const [left, right] = await holdingEachSide(FILTERING_JOINS[0]!);
  expect(judgeState(stateOf(left), stateOf(right))).toContainEqual(
    expect.objectContaining({
      verdict: "incompatible",
      reason: expect.stringContaining("it held its left input"),
    }),
  );
});
