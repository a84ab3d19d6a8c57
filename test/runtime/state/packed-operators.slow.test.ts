// Operators whose rows are packed, against the same ones with a retention, whose rows are not.
import { beforeEach, expect, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { finalTable } from "../../conformance/corpus.js";
import { job, linesOf, printed } from "../../support/jobs.js";
import { buildSource, project, RecordingHost } from "../../support/project.js";
import { seededRandom } from "../../support/sampling.js";

const ROWS = `const rows = table("rows", {
  columns: { key: t.int(), big: t.bigint(), text: t.string().nullable(), at: t.timestamp(3) },
  watermark: { column: "at", delay: "1 h" },
  connector: filesystem({ path: "rows", format: json() }),
});`;

beforeEach(() => {
  const random = seededRandom();
  const line = (index: number) => {
    // Most keys are new, and some come back long after they were packed.
    const key = Math.floor((random() < 0.8 ? index - 20 * random() : index * random()) / 4);
    const text =
      random() < 0.1
        ? null
        : `${index} is in a text that is long enough to be sliced ${random() < 0.01 ? "😀" : ""}`;
    const big = random() < 0.1 ? `900719925474${1e4 + index}` : index;
    return JSON.stringify({ key, big, text, at: `2030-01-01 00:00:${10 + Math.floor(random() * 50)}` });
  };
  project({ rows: Array.from({ length: 7000 }, (_, index) => line(index)).join("\n") });
});

test.each([
  ["the last row", 'rows.deduplicate({ partitionBy: ["key"], keep: "last", orderBy: "at" })'],
  ["the top row", 'rows.topN(1, { partitionBy: ["key"], orderBy: [desc("big")] })'],
  ["the top three", 'rows.topN(3, { partitionBy: ["key"], orderBy: [desc("big")] })'],
  [
    "a join",
    "rows.join(rows.where((r) => r.big % 3 === 0), { on: (a, b) => a.key === b.key, select: (a, b) => ({ text: a.text, other: b.text, big: a.big }) })",
  ],
  [
    "a join with updates",
    'rows.join(rows.groupBy("key").aggregate(() => ({ n: count() })).select((c) => ({ key: c.key + 1, n: c.n })), { on: (a, b) => a.key === b.key && a.big > b.n, select: (a, b) => ({ text: a.text, n: b.n }) })',
  ],
])("%s, also across a restore", async (_title, rows) => {
  const expected = finalTable(await linesOf(job(printed(`${rows}.ttl("1 d")`), ROWS)));
  expect(expected.length).toBeGreaterThan(500);
  const built = (await buildSource(job(printed(rows), ROWS))).job;
  const host = new RecordingHost();
  const overrides = new Map([["execution.checkpointing.dir", "state"]]);
  for (const recordLimit of [4000, undefined])
    await (await launch(built, { host, overrides, recordLimit })).done;
  expect(finalTable(host.lines)).toEqual(expected);
});
