// An edit that `check` passes leaves numbers that a model can explain: old rows as the old job took them, new rows as
// the new job does, and every later step consistent with that. With a backfill, any edit ends at a fresh run's table.
import { afterAll, expect, test } from "vitest";
import { stateOf } from "../../../plan/state/description.js";
import { isAcceptable, judgeState } from "../../../plan/state/verdicts.js";
import { launch } from "../../../runtime/engine/launch.js";
import { finalTable } from "../../conformance/corpus.js";
import { Dice } from "../../runtime/time/dealing.js";
import { job, printed } from "../../support/jobs.js";
import { compileSource, project, RecordingHost, write } from "../../support/project.js";
import { isFull, SEED, seededRandom } from "../../support/sampling.js";

type Row = { k: number; v: number };

function grouped(rows: Row[], reduce: (values: number[]) => number): Row[] {
  const keys = [...new Set(rows.map(({ k }) => k))];
  return keys.map((k) => ({ k, v: reduce(rows.flatMap((row) => (row.k === k ? row.v : []))) }));
}

/** Each as it is written, and as the model computes it. */
const STEPS = {
  filter: (n) => [`.where((r) => r.v > ${3 * n})`, (rows) => rows.filter(({ v }) => v > 3 * n)],
  keyFilter: (n) => [`.where((r) => r.k !== ${n})`, (rows) => rows.filter(({ k }) => k !== n)],
  add: (n) => [
    `.select((r) => ({ k: r.k, v: r.v + ${n + 1} }))`,
    (rows) => rows.map(({ k, v }) => ({ k, v: v + n + 1 })),
  ],
  rekey: (n) => [
    `.select((r) => ({ k: r.v % ${n + 2}, v: r.v }))`,
    (rows) => rows.map(({ v }) => ({ k: v % (n + 2), v })),
  ],
  sum: () => [
    '.groupBy("k").aggregate((r) => ({ v: sum(r.v) }))',
    (rows) => grouped(rows, (values) => values.reduce((a, b) => a + b)),
  ],
  count: () => [
    '.groupBy("k").aggregate(() => ({ v: count() }))',
    (rows) => grouped(rows, ({ length }) => length),
  ],
  best: () => [
    '.topN(1, { partitionBy: ["k"], orderBy: [desc("v")] }).select("k", "v")',
    (rows) => grouped(rows, (values) => Math.max(...values)),
  ],
} satisfies Record<string, (n: number) => [string, (rows: Row[]) => Row[]]>;

type Step = { kind: keyof typeof STEPS; n: number };
type Job = { steps: Step[]; columns: string };

const STATELESS = ["filter", "filter", "keyFilter", "add", "rekey"] as const;
const STATEFUL = ["sum", "count", "best"] as const;
const isStateful = ({ kind }: Step) => STATEFUL.some((own) => own === kind);
const through = (steps: Step[], rows: Row[]) =>
  steps.reduce((own, { kind, n }) => STEPS[kind](n)[1](own), rows);

function anyJob({ pick, below, chance }: Dice): Job {
  const some = () => Array.from({ length: below(3) }, () => ({ kind: pick(STATELESS), n: below(4) }));
  const stage = () => [{ kind: pick(STATEFUL), n: 0 }, ...some()];
  return {
    steps: [...some(), ...stage(), ...(chance(0.5) ? stage() : [])],
    columns: "k: t.bigint(), v: t.bigint()",
  };
}

function edited({ steps, columns }: Job, { pick, below }: Dice): Job {
  const [place, first] = [below(steps.length), steps.findIndex(isStateful)];
  return pick<() => Job>([
    () => ({ columns, steps: steps.with(place, { ...steps[place]!, n: steps[place]!.n + 1 }) }),
    () => ({ columns, steps: steps.toSpliced(place, 0, { kind: pick(STATELESS), n: below(4) }) }),
    () => ({
      columns,
      steps: steps.toSpliced(first + 1 + below(steps.length - first), 0, {
        kind: pick([...STATELESS, ...STATEFUL]),
        n: below(4),
      }),
    }),
    () => ({ columns, steps: place === first ? steps : steps.toSpliced(place, 1) }),
    () => ({ steps, columns: `extra: t.string().nullable(), ${columns}` }),
  ])();
}

function sourceOf({ steps, columns }: Job, isLog: boolean) {
  const format = isLog ? "debeziumJson()" : "json()";
  const table = `const s = table("s", { columns: { ${columns} }, connector: filesystem({ path: "in", format: ${format} }) });`;
  return job(printed(`s${steps.map(({ kind, n }) => STEPS[kind](n)[0]).join("")}`), table);
}

/** Rows and, in a change log, deletions of earlier ones. `live` is left with those that stay. */
function anyLines(live: Row[], isLog: boolean, { below, chance }: Dice) {
  return Array.from({ length: 1 + below(25) }, () => {
    if (isLog && live.length > 0 && chance(0.3))
      return { op: "d", before: live.splice(below(live.length), 1)[0] };
    const row = { k: below(5), v: below(10) };
    live.push(row);
    return isLog ? { op: "c", after: row } : row;
  })
    .map((line) => `${JSON.stringify(line)}\n`)
    .join("");
}

const [EDITS, STOPS] = isFull ? [500, 8] : [24, 2];
const tally = { free: 0, all: 0 };

afterAll(() => {
  console.log(`${tally.free} of ${tally.all} edits were free.`);
  // The share of a small sample varies widely with its seed.
  if (tally.all === EDITS) expect(tally.free / tally.all).toBeGreaterThan(isFull ? 0.25 : 0);
});

test.each(Array.from({ length: EDITS }, (_, index) => SEED + index))("the edit of seed %i", async (seed) => {
  project();
  const dice = new Dice(seededRandom(Math.imul(seed, 2_654_435_761)));
  const [before, isLog] = [anyJob(dice), dice.chance(0.3)];
  let after = before;
  while (sourceOf(after, isLog) === sourceOf(before, isLog)) after = edited(before, dice);
  const [old, own] = [
    (await compileSource(sourceOf(before, isLog))).job,
    (await compileSource(sourceOf(after, isLog))).job,
  ];
  const isFree = judgeState(stateOf(old), stateOf(own)).every((verdict) => isAcceptable(verdict, []));
  tally.all++;
  tally.free += Number(isFree);

  for (let stop = 0; stop < STOPS; stop++) {
    project();
    const host = new RecordingHost();
    const run = async (built, backfill = false) =>
      (
        await launch(built, {
          host,
          once: true,
          backfill,
          overrides: new Map([["execution.checkpointing.dir", "state"]]),
        })
      ).done;
    const live: Row[] = [];
    write("in/1", anyLines(live, isLog, dice));
    await run(old);
    const oldCount = live.length;
    write("in/2", anyLines(live, isLog, dice));
    if (!isFree) await expect(run(own)).rejects.toThrow(/cannot restore/);
    if (!isFree || stop % 2 === 1) {
      await run(own, true);
      expect(finalTable(host.lines)).toEqual(
        through(after.steps, live)
          .map(({ k, v }) => `[${k}, ${v}]`)
          .sort(),
      );
      continue;
    }
    await run(own);
    const [was, is] = [before, after].map(({ steps }) => (isLog ? 0 : steps.findIndex(isStateful)));
    const taken = isLog
      ? live
      : [
          ...through(before.steps.slice(0, was), live.slice(0, oldCount)),
          ...through(after.steps.slice(0, is), live.slice(oldCount)),
        ];
    const expected = through(after.steps.slice(is), taken).map(({ k, v }) => `[${k}, ${v}]`);
    expect(
      finalTable(host.lines),
      [before, after].map((each) => sourceOf(each, isLog).split("\n")[1].slice(52)).join("\n"),
    ).toEqual(expected.sort());
  }
});
