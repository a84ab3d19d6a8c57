// Whatever a release has written must open, whole, in every later one.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compile } from "../../../compiler/index.js";
import { MANIFEST_VERSION } from "../../../plan/manifest.js";
import { stateOf } from "../../../plan/state/description.js";
import { SNAPSHOT_VERSION } from "../../../runtime/checkpoints/snapshot-format.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { printing } from "../../support/orders.js";
import {
  committedLines,
  compileSource,
  pipeline,
  project,
  ROOT,
  withShortestNumbers,
} from "../../support/project.js";
import { BACKENDS } from "../../support/stepping.js";

const FIXTURES = join(ROOT, "test/fixtures");
const fixtures = readdirSync(FIXTURES).filter((name) => name.startsWith("format-"));

test("every version of every format has a fixture", () => {
  const versionsIn = (file: string, pattern: RegExp) =>
    new Set(
      fixtures.map((name) => Number(pattern.exec(readFileSync(join(FIXTURES, name, file), "utf8"))![1])),
    );
  const upTo = (latest: number) => new Set(Array.from({ length: latest }, (_, index) => index + 1));
  expect(versionsIn("plans/job/manifest.json", /"formatVersion": (\d+)/)).toEqual(upTo(MANIFEST_VERSION));
  expect(versionsIn("state/chk-1/_metadata", /^millrace-snapshot (\d+)/)).toEqual(upTo(SNAPSHOT_VERSION));
});

describe.each(fixtures)("%s", (name) => {
  const ways = Object.entries(BACKENDS).flatMap(([backend, options]) => {
    const flags = Object.entries(options).map(([key, value]) => `-D${key}=${value}`);
    return [
      [`its plan resumes from its checkpoint, on ${backend}`, ["plans/job", ...flags]],
      [
        `its source starts from it as a savepoint, on ${backend}`,
        ["job.pipeline.ts", "--from", "state/chk-1", "-Dexecution.checkpointing.dir=next", ...flags],
      ],
    ] as const;
  });

  test.each(ways)("%s", async (_title, args) => {
    cpSync(join(FIXTURES, name), project(), { recursive: true });
    // The input has a late row, which shows that the watermark was restored.
    expect(await pipeline("run", ...args, "-Dmillrace.on-late=drop")).toMatchObject({
      status: 0,
      stdout: readFileSync("expected-print.txt", "utf8"),
    });
    expect(committedLines("out").map(withShortestNumbers)).toEqual(
      committedLines("expected-out").map(withShortestNumbers),
    );
  });

  test("its source still compiles to the same identities", async () => {
    const identities = ({ plan }) =>
      plan.nodes.flatMap(({ configuration }) => configuration.get("table.exec.uid.format") ?? []).sort();
    const released = identities(await loadBuiltJob(join(FIXTURES, name, "plans/job")));
    expect(released.length).toBeGreaterThan(4);
    expect(identities((await compile(join(FIXTURES, name, "job.pipeline.ts"))).job)).toEqual(released);
  });
});

// An identity is a hash of lowered expressions, so a released spelling must go on being lowered the same way.
test("row functions keep the meanings that identities are made of", async () => {
  project();
  const keys = [
    "o.amount * 0.8 + 1",
    "o.amount / o.tip",
    "Math.trunc(o.amount / 10) % 3",
    "-o.amount",
    'o.coupon ?? "none"',
    'o.coupon || "none"',
    'o.coupon === "a" && o.user !== o.city',
    "!(o.amount > 5) || !o.tip",
    'o.amount < 1 ? "a" : o.amount < 9 ? "b" : null',
    '"#" + o.user + o.tip + (o.tip > 0)',
    "({ a: 1, b: 2.5 })[o.user] ?? 0",
    '["a", "b"].includes(o.user)',
    "[5, 4, 3, 2, 1].includes(o.tip)",
    'o.at >= new Date("2030-01-01T00:00:00.5Z")',
    "cast(o.at, t.date())",
    "o.coupon?.length",
    "(() => { switch (o.tip) { case 1: case 2: return 1; default: if (o.amount > 0) return 2; } return 3; })()",
  ];
  const rows = `orders.groupBy((o) => ({ ${keys.map((key, index) => `k${index}: ${key}`).join(", ")} })).aggregate(() => ({}))`;
  const [, state] = stateOf((await compileSource(printing(rows))).job);
  // Not a snapshot, which `-u` would rewrite.
  expect([state!.name, ...state!.keys.map(({ text, type }) => `${text} ${type}`), ""].join("\n")).toBe(
    readFileSync(new URL("released-meanings.txt", import.meta.url), "utf8"),
  );
});
