import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { typeCheck } from "../../compiler/typescript/load/type-check.js";
import { finalTable } from "../conformance/corpus.js";
import { pipeline, ROOT } from "../support/project.js";

const RESULTS = {
  sessions: [3, "[v1, 2030-01-01T09:00, 25, 3, true]"],
  fraud: [1, "[c1, 2030-01-01T09:00, 3, $1,499.00]"],
  leaderboard: [2, "[p3, north, 25, 1]"],
  airports: [5, "[CA, 1190, 8.7]"],
} as const;

test.each(Object.entries(RESULTS))("the example %s runs on its own data", async (name, [count, row]) => {
  process.chdir(join(ROOT, "examples", name));
  onTestFinished(() => process.chdir(ROOT));
  const { status, lines } = await pipeline("run", `${name}.pipeline.ts`);
  expect(status).toBe(0);
  expect(finalTable(lines)).toHaveLength(count);
  expect(finalTable(lines)).toContain(row);
});

test("the tests that are written with the kit type-check", () => {
  const files = Object.keys(RESULTS).map((name) => `examples/${name}/${name}.test.ts`);
  expect(() =>
    typeCheck([...files, "test/testkit/design.test.ts"].map((file) => join(ROOT, file))),
  ).not.toThrow();
});
