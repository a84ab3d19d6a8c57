// How long TypeScript takes over a long chain of steps on a wide table, as a whole process of tsc.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeMachine, measure, medianSeconds, ROOT, report, scratchFolder } from "./measure.js";

const [COLUMNS, STEPS] = [100, 40];

/** One of each kind in turn. Each reads a column that the round before added. */
const KINDS: readonly ((round: number) => string)[] = [
  (round) => `.extend((r) => ({ x${round + 1}: r.x${round} + r.c${round} }))`,
  (round) => `.where((r) => r.x${round + 1} > 0)`,
  (round) => `.whereNotNull("c${90 + round}")`,
  (round) => `.over({ orderBy: "at" }, (r) => ({ total${round}: sum(r.c${90 + round}) }))`,
  (round) => `.deduplicate({ partitionBy: ["c${round}"], orderBy: "at", keep: "first" })`,
  (round) =>
    `.intervalJoin(wide, { on: (a, b) => a.c0 === b.c1, times: ["at", "at"], within: ["0 s", "1 h"], select: (a, b) => ({ ...a, other${round}: b.c2 }) })`,
  (round) => `.drop("c${80 + round}")`,
  (round) => `.extend((r) => ({ c${70 + round}: \`\${r.other${round}}\` }))`,
];

const columns = Array.from(
  { length: COLUMNS },
  (_, index) => `c${index}: t.int()${index >= 90 ? ".nullable()" : ""}`,
);
const steps = Array.from({ length: STEPS }, (_, index) =>
  KINDS[index % KINDS.length]!(Math.floor(index / KINDS.length)),
);
const head = `import { csv, filesystem, print, sum, t, table } from "millrace";
const wide = table("wide", {
  columns: { ${columns.join(", ")}, x0: t.int(), at: t.timestamp(3) },
  watermark: { column: "at", delay: "1 s" },
  connector: filesystem({ path: "in", format: csv() }),
});`;

const folder = scratchFolder();
mkdirSync(join(folder, "node_modules"));
symlinkSync(ROOT, join(folder, "node_modules/millrace"));
writeFileSync(join(folder, "bare.ts"), head);
writeFileSync(
  join(folder, "chain.ts"),
  `${head}\nwide\n${steps.join("\n")}\n.sink("out", { connector: print() });`,
);

const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--lib", "es2023"];
const checking = (file: string) => (): ReturnType<typeof measure> =>
  measure([process.execPath, tsc, ...flags, file], folder);
const [bare, chain] = await medianSeconds(5, checking("bare.ts"), checking("chain.ts"));
console.log(describeMachine());
report(
  chain! < 2,
  `${STEPS} steps on ${COLUMNS} columns check in ${chain!.toFixed(2)} s, and the table alone in ${bare!.toFixed(2)} s (goal: 2 s)`,
);
