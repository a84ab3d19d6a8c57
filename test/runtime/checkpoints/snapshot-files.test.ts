import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { blocksOf, readSnapshot, writeSnapshot } from "../../../runtime/checkpoints/snapshot-format.js";
import { project } from "../../support/project.js";

const MEGABYTE = 1 << 20;

test.each([
  [0, false],
  [3, false],
  [40, true],
])("a snapshot of %i MB is of the moment that it began", async (megabytes, touchesDiskAtOnce) => {
  project();
  const [record, block] = [{ offset: 1 }, Buffer.alloc(MEGABYTE)];
  const writing = writeSnapshot("snapshot", (blocks) => {
    for (let index = 0; index < megabytes; index++) blocks.write(block.fill(index));
    const tables = [
      { name: "t", hasTouched: false, parts: [], entries: 0, offset: 0, length: blocks.offset },
    ];
    return {
      job: "job",
      token: "token",
      isFinished: false,
      progress: {},
      operators: [{ state: {}, record, tables }],
    };
  });
  const onDisk = existsSync("snapshot/state");
  // The job goes on.
  record.offset = 2;
  block.fill(255);
  await writing;

  const snapshot = await readSnapshot("snapshot");
  const [operator] = snapshot.operators;
  expect(onDisk).toBe(touchesDiskAtOnce);
  expect(operator.record).toEqual({ offset: 1 });
  const outlines = [];
  for await (const read of blocksOf(snapshot, operator.tables[0]))
    outlines.push([read.length, read[0], read.at(-1)]);
  expect(outlines).toEqual(Array.from({ length: megabytes }, (_, index) => [MEGABYTE, index, index]));
});
