import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Flink } from "../../tools/flink/driver.js";
import { flinkFunctionNames } from "../../tools/flink/functions.js";
import { NEWEST_VERSION } from "../../tools/flink/install.js";
import { CORPUS } from "../conformance/corpus.js";
import { compare } from "../fuzz/compare.js";
import { FAMILIES, randomQuery } from "../fuzz/generate.js";
import { project } from "../support/project.js";
import { isFull, SEED } from "../support/sampling.js";

const QUERIES = isFull ? 1000 : 16;

test(`${QUERIES} random queries give the same rows on both engines`, async () => {
  const flink = new Flink(project());
  onTestFinished(() => flink.close());
  const covered = new Set<string>();
  let compared = 0;
  for (let seed = SEED; compared < QUERIES; seed++) {
    expect(seed - SEED, "Flink answers too few of them").toBeLessThan(1.5 * QUERIES);
    const query = randomQuery(seed, "");
    const result = await compare(flink, query, seed % 10 === 0);
    if ("skipped" in result) continue;
    compared++;
    expect(result.fault, `npm run fuzz -- --from ${seed} --count 1`).toBeUndefined();
    if (result.rows > 0) for (const family of query.families) covered.add(family);
  }
  expect(covered.size).toBeGreaterThanOrEqual(Object.keys(FAMILIES).length / (isFull ? 1 : 4));
});

test("flink-functions.txt has the names in Flink's own tables", () => {
  expect(readFileSync(join(CORPUS, "flink-functions.txt"), "utf8").trimEnd().split("\n")).toEqual(
    flinkFunctionNames(NEWEST_VERSION),
  );
});
