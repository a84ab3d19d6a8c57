// Random jobs that go by time, and random ways to spread their rows over files.
import { rmSync } from "node:fs";
import { write } from "../../support/project.js";

export class Dice {
  constructor(private readonly random: () => number) {}

  below = (limit: number) => Math.floor(this.random() * limit);
  chance = (share: number) => this.random() < share;
  pick = <T>(items: readonly T[]) => items[this.below(items.length)]!;
}

export const ZONES = ["UTC", "Europe/Berlin", "America/New_York", "Asia/Kathmandu", "Australia/Lord_Howe"];
const DELAY = 20_000;
/** Some are just before the clocks change in one of the zones. */
const STARTS = [
  "2030-03-31T00:50Z",
  "2030-10-27T00:50Z",
  "2030-11-03T05:50Z",
  "1969-12-31T23:50Z",
  "2030-01-31T22:55Z",
];

const TOTALS = "(r) => ({ n: count(), total: sum(r.v), kinds: countDistinct(r.v), latest: max(r.at) })";
const PAIR = "on: (l, r) => l.k === r.k, select: (l, r) => ({ k: l.k, at: l.at, v: l.v + (r?.v ?? 1000) })";

interface Step {
  readonly text: string;
  readonly isInBatch: boolean;
  /** Whether its rows have `k`, `v` and the time attribute `at`, so that another step can follow. */
  readonly goesOn?: boolean;
  /** Whether it needs the times of each key to differ. */
  readonly needsOrder?: boolean;
}

function anyStep({ pick, below }: Dice): Step {
  const minutes = () => 1 + below(4);
  const windowed = (window: string, isInBatch = true) => ({
    text: `.window(${window})${pick(['.groupBy("k")', '.groupBy("k")', ""])}.aggregate(${TOTALS})`,
    isInBatch,
  });
  const type = pick(['"inner"', '"left"']);
  const steps: Step[] = [
    windowed(`tumble("at", "${pick([`${minutes()} min`, "1 h", "1 d", "1 week", "1 month"])}")`),
    windowed(`hop("at", { size: "${minutes()} min", slide: "${pick([7, 20, 45, 60, 100])} s" })`),
    windowed(`cumulate("at", { size: "${2 * minutes()} min", step: "1 min" })`),
    windowed(`session("at", "${5 + below(40)} s")`, false),
    {
      text: `.over({ partitionBy: ["k"], orderBy: "at", ${pick(["", "preceding: 2", 'preceding: "90 s"'])} }, (r) => ({ s: sum(r.v) }))
        .select((r) => ({ k: r.k, at: r.at, v: r.s ?? 0 }))`,
      isInBatch: true,
      goesOn: true,
      needsOrder: true,
    },
    {
      text: `.deduplicate({ partitionBy: ["k", "v"], orderBy: "at", keep: "${pick(["first", "last"])}" })`,
      isInBatch: true,
    },
    {
      text: `.intervalJoin(b, { type: ${type}, times: ["at", "at"], within: ["-${below(60)} s", "${below(60)} s"], ${PAIR} })`,
      isInBatch: true,
      goesOn: true,
    },
    {
      text: `.temporalJoin(b.deduplicate({ partitionBy: ["k"], orderBy: "at", keep: "last" }), { type: ${type}, asOf: "at", ${PAIR} })`,
      isInBatch: false,
      goesOn: true,
    },
    {
      text: `.matchRecognize({ partitionBy: ["k"], orderBy: "at", pattern: "low+ high", ${pick(["", 'within: "2 min",'])}
        define: { low: (r) => r.v < 5, high: (r) => r.v >= 5 },
        select: (m) => ({ since: first(m.low.at), lows: count(m.low.v), v: m.high.v }) })`,
      isInBatch: true,
      needsOrder: true,
    },
    { text: ".unionAll(b)", isInBatch: true, goesOn: true },
  ];
  return pick(steps);
}

/** The tables `a` and `b`, and one or two steps. */
export function anyJob(dice: Dice) {
  const steps = [anyStep(dice)];
  if (steps[0]!.goesOn && dice.chance(0.7)) steps.push(anyStep(dice));
  // A join can give two rows one time, whose order is then anyone's guess.
  if (steps[0]!.text.startsWith(".intervalJoin") && steps[1]?.needsOrder) steps.pop();
  const time = dice.pick(["t.timestamp(3)", "t.timestampLtz(3)"]);
  const isJson = dice.chance(0.3);
  const table = (name: string) => `const ${name} = table("${name}", {
    columns: { k: t.int(), v: t.bigint(), at: ${time} }, watermark: { column: "at", delay: "${DELAY} ms" },
    connector: filesystem({ path: "${name}", format: ${isJson ? "json()" : "csv()"} }) });`;
  return {
    tables: table("a") + table("b"),
    rows: `a${steps.map(({ text }) => text).join("")}`,
    isInBatch: steps.every(({ isInBatch }) => isInBatch),
    isJson,
  };
}

export interface Event {
  readonly k: number;
  readonly v: number;
  readonly at: number;
}

/** For two tables, in order of time. No two have the same. */
export function anyEvents({ pick, below, chance }: Dice): [Event[], Event[]] {
  let at = Date.parse(pick(STARTS));
  const tables: [Event[], Event[]] = [[], []];
  const share = pick([0.2, 0.5]);
  for (let left = 20 + below(300); left > 0; left--) {
    at += chance(0.01) ? 3_600_000 : chance(0.5) ? 1000 * (1 + below(12)) : 1 + below(12_000);
    tables[Number(chance(share))]!.push({ k: below(4), v: below(10), at });
  }
  return tables;
}

export function writeFiles(folder: string, files: ReadonlyMap<string, readonly Event[]>, isJson: boolean) {
  rmSync(folder, { recursive: true, force: true });
  for (const [name, events] of files) {
    const rows = events.map((event) => ({ ...event, at: new Date(event.at).toISOString() }));
    write(
      `${folder}/${name}`,
      rows.map((row) => `${isJson ? JSON.stringify(row) : Object.values(row)}\n`).join(""),
    );
  }
}

/** Into files by server and by period, with any names. Within a file no row is further behind than the delay. */
export function dealt(events: readonly Event[], { pick, below }: Dice) {
  const [servers, period] = [pick([1, 2, 3, 8, 90]), pick([60_000, 600_000, Number.POSITIVE_INFINITY])];
  const names = new Map<string, string>();
  const files = new Map<string, Event[]>([["empty", []]]);
  const shaken = events.map((event) => ({ event, arrival: event.at + pick([0, DELAY, below(DELAY)]) }));
  for (const { event } of shaken.sort((a, b) => a.arrival - b.arrival)) {
    const place = `${below(servers)} ${Math.floor(event.at / period)}`;
    if (!names.has(place)) names.set(place, `${pick(["", "x/"])}${below(1000)}-${names.size}`);
    files.set(names.get(place)!, [...(files.get(names.get(place)!) ?? []), event]);
  }
  return files;
}
