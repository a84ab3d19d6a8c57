// A job in TypeScript gives the answer that arithmetic gives, or fails.
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { addFloat, floatTotal } from "../../../runtime/functions/float-sums.js";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import { compileSource, project, write } from "../../support/project.js";
import { runs } from "../../support/sampling.js";
import { BACKENDS, runStepwise } from "../../support/stepping.js";
import { events, printing, timeAt } from "../time/events.js";

beforeEach(() => void project());

const LARGEST = "9223372036854775807";
const numbers = (type: string) =>
  `const rows = table("rows", { columns: { n: t.${type} }, connector: filesystem({ path: "in", format: csv() }) });`;
const SUM = "rows.aggregate((r) => ({ v: sum(r.n) }))";

test.each([
  ["bigint()", LARGEST, "rows.select((r) => ({ v: r.n + 1 }))", `${LARGEST} + 1 overflows BIGINT`],
  ["bigint()", "4000000000", "rows.select((r) => ({ v: r.n * r.n }))", "4000000000 * 4000000000 overflows"],
  ["bigint()", "-9223372036854775808", "rows.select((r) => ({ v: -r.n }))", "overflows BIGINT"],
  ["bigint()", "-9223372036854775808", "rows.select((r) => ({ v: Math.abs(r.n) }))", "overflows BIGINT"],
  ["bigint()", "3000000000", "rows.select((r) => ({ v: cast(r.n, t.int()) }))", "3000000000 overflows INT"],
  [
    "decimal(5, 2)",
    "120.00",
    "rows.select((r) => ({ v: cast(r.n, t.decimal(3, 1)) }))",
    "120.00 overflows DECIMAL(3, 1)",
  ],
  ["bigint()", `${LARGEST}\n1`, SUM, "the sum 9223372036854775808 overflows"],
  ["decimal(38, 0)", `${"9".repeat(38)}\n1`, SUM, `the sum 1${"0".repeat(38)} overflows`],
])("%s %j in %s fails, and names the step", async (type, text, rows, message) => {
  write("in", `${text}\n`);
  for (const mode of ["STREAMING", "BATCH"]) {
    const { status, stderr } = await runSource(
      job(printed(rows), numbers(type), { "execution.runtime-mode": mode }),
    );
    expect(status).toBe(1);
    expect(stderr).toContain(message);
    expect(stderr).toContain("job.pipeline.ts:2");
  }
});

test("only the result of a sum can overflow, so the order of the rows does not matter", async () => {
  write("in", `${LARGEST}\n5\n-10\n`);
  expect(
    await linesOf(job(printed(SUM), numbers("bigint()"), { "execution.runtime-mode": "BATCH" })),
  ).toEqual(["+I[9223372036854775802]"]);
});

test("SQL's meaning can be asked for", async () => {
  write("in", `${LARGEST}\n`);
  const source = job(printed("rows.select((r) => ({ v: r.n + 1 }))"), numbers("bigint()"));
  expect(await linesOf(source, "-Dmillrace.semantics=sql")).toEqual(["+I[-9223372036854775808]"]);
});

test.each(["NaN", "Infinity", "1e20"])(
  "%s leaves no trace in a sliding sum, through checkpoints",
  async (odd) => {
    write("in", [odd, 1, 2, 4].map((value, second) => `${value},${timeAt(second)}\n`).join(""));
    const rows =
      'events.over({ orderBy: "at", preceding: 1 }, (r) => ({ s: sum(r.key), a: avg(r.key) })).select("s", "a")';
    const { job: built } = await compileSource(printing(rows, events().replace("t.string()", "t.double()")));
    const { lines } = await runStepwise(built, {}, Object.values(BACKENDS));
    expect(lines.slice(2)).toEqual(["+I[3.0, 1.5]", "+I[6.0, 3.0]"]);
  },
);

test("a sum of floats is the same as if what was taken back had never been in it", () => {
  const sumOf = (values: number[], start = 0) =>
    values.reduce((sum, value) => addFloat(sum, value, 1), start);
  fc.assert(
    fc.property(fc.array(fc.double()), fc.array(fc.double()), (kept, passing) => {
      const left = passing.reduce((sum, value) => addFloat(sum, value, -1), sumOf(kept, sumOf(passing)));
      expect(floatTotal(left) + 0).toBe(floatTotal(sumOf(kept.toReversed())) + 0);
    }),
    runs(500),
  );
});

test("a ttl over an updating input is warned of", async () => {
  const counts = 'events.groupBy("key").aggregate(() => ({ n: count() }))';
  const codes = async (rows: string) =>
    (await compileSource(printing(rows))).warnings.map(({ code }) => code);
  expect(await codes(`${counts}.groupBy("n").aggregate(() => ({ keys: count() })).ttl("1 h")`)).toContain(
    "ttl-over-updates",
  );
  expect(await codes(`${counts}.ttl("1 h")`)).not.toContain("ttl-over-updates");
});
