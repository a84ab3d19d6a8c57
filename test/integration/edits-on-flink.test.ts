import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { compile } from "../../compiler/index.js";
import { Flink } from "../../tools/flink/driver.js";
import {
  AFTER,
  BEFORE,
  edited,
  KEPT_EDITS,
  ORIGINAL,
  PARTIAL_EDITS,
  REFUSED_EDITS,
} from "../support/edits.js";
import { compileSource, IMPORTS, write } from "../support/project.js";
import { sample } from "../support/sampling.js";

const folder = mkdtempSync(join(tmpdir(), "millrace-edits-"));
const savepointFolder = pathToFileURL(join(folder, "savepoints")).href;
const flink = new Flink(folder);
let savepoint: string;

async function run(source: string, afterLines: number, from?: string) {
  const { files } = await compileSource(source);
  return flink.run(files["plan.json"], from ? { "execution.state-recovery.path": from } : {}, {
    afterLines,
    savepointFolder,
  });
}

beforeAll(async () => {
  process.chdir(folder);
  write("in/1", BEFORE);
  const first = await run(ORIGINAL, 6);
  expect(first.error).toBeUndefined();
  savepoint = first.savepoint!;
  write("in/2", AFTER);
});

afterAll(async () => {
  await flink.close();
  rmSync(folder, { recursive: true });
});

test.each(sample(KEPT_EDITS, 3))(
  "counts continue from Flink's savepoint after $title",
  async ({ source, row, lines }) => {
    const result = await run(source, lines, savepoint);
    expect(result.error).toBeUndefined();
    expect(result.lines).toHaveLength(lines);
    expect(result.lines).toEqual(expect.arrayContaining([`totals> +U[${row}]`, "cities> +U[Oslo, 3]"]));
  },
);

test("and after the file has moved", async () => {
  write("elsewhere/moved.pipeline.ts", `${IMPORTS}\n\n\n${ORIGINAL}`);
  const { files } = await compile("elsewhere/moved.pipeline.ts");
  const { lines } = await flink.run(
    files["plan.json"],
    { "execution.state-recovery.path": savepoint },
    { afterLines: 4, savepointFolder },
  );
  expect(lines).toContain("totals> +U[ann, 3, 330, 3]");
});

test.each(sample([...PARTIAL_EDITS, ...REFUSED_EDITS], 2))(
  "Flink refuses the savepoint after $title",
  async ({ source }) => {
    expect((await run(source, 1, savepoint)).error).toMatch(/Cannot map checkpoint\/savepoint state/);
  },
);

test("even under one .id(), Flink does not take a max for a sum", async () => {
  const named = (...changes: [string, string][]) =>
    edited(["sum(o.tip) }))", 'sum(o.tip) })).id("totals")'], ...changes);
  const first = await run(named(), 10);
  const second = await run(named(["sum(o.amount)", "max(o.amount * 1)"]), 1, first.savepoint);
  expect(second.error).toMatch(/Cannot map checkpoint\/savepoint state/);
});
