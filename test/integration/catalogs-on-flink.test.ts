import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Flink } from "../../tools/flink/driver.js";
import { buildIn, DATA, outcomeOf, outcomes, statementsOf } from "../plan/catalogs/scenarios.js";
import { project, ROOT, write } from "../support/project.js";
import { isFull } from "../support/sampling.js";

const RECORDING = join(ROOT, "test/plan/catalogs/on-flink.txt");

function startFlink() {
  const flink = new Flink(project(DATA));
  onTestFinished(() => flink.close());
  return flink;
}

// With --update, this is what writes the recording.
test("what Flink makes of our plans in each catalog mode", async () => {
  const flink = startFlink();
  const report = await outcomes(buildIn, async ({ files }, mode, listing) => {
    const catalog = listing ? statementsOf(listing) : [];
    const { lines, error } = await flink.run(
      files["plan.json"],
      { "table.plan.restore.catalog-objects": mode },
      undefined,
      catalog,
    );
    return error === undefined ? lines.join(" ") : "fails";
  });
  await expect(report).toMatchFileSnapshot(RECORDING);
});

test.runIf(isFull)("we make the same of Flink's plans", async () => {
  const flink = startFlink();
  const compile = async (mode: string) =>
    write(
      "plan.json",
      await flink.compile([...statementsOf(), "INSERT INTO `out` SELECT n FROM numbers"], {
        "table.plan.compile.catalog-objects": mode,
      }),
    );
  expect(await outcomes(compile, (_built, mode, listing) => outcomeOf("plan.json", mode, listing))).toBe(
    readFileSync(RECORDING, "utf8"),
  );
});
