import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Refusal } from "../../plan/diagnostics.js";
import { JsonSyntaxError, parseJson, prettyJson, printJson } from "../../plan/json.js";
import { parseDuration, parseMemorySize, printDuration } from "../../plan/options/units.js";
import { readPlan, writePlan } from "../../plan/plan-json.js";
import { parseType, printType } from "../../plan/type-text.js";
import { CORPUS, planPath } from "../conformance/corpus.js";
import { pipeline, project, write } from "../support/project.js";
import { isFull, runs, seededRandom } from "../support/sampling.js";

const textOf = (name: string) => readFileSync(planPath(name), "utf8");

describe("JSON", () => {
  test("reads and prints what JSON.parse does", () => {
    fc.assert(
      fc.property(fc.json(), (text) => {
        for (const print of [printJson, prettyJson])
          expect(JSON.parse(print(parseJson(text)))).toEqual(JSON.parse(text));
      }),
      runs(300),
    );
  });

  test("keeps every digit, and refuses deep nesting", () => {
    expect(printJson(parseJson("[9007199254740993, 0.10]"))).toBe("[9007199254740993,0.10]");
    expect(() => parseJson("[".repeat(100_000))).toThrow(JsonSyntaxError);
  });
});

test.each([
  "DECIMAL(38, 2) NOT NULL",
  "ROW<`a``b` ARRAY<INT NOT NULL>, `c` MAP<CHAR(1), TIMESTAMP(3) WITH LOCAL TIME ZONE>>",
])("the type %s reads back", (text) => expect(printType(parseType(text))).toBe(text));

test("durations and sizes", () => {
  fc.assert(
    fc.property(fc.nat(), (millis) => parseDuration(printDuration(millis)) === millis),
    runs(200),
  );
  expect(["90s", " 2 H ", "PT1M", "5", "1.5 s", "-1 s", "1 kb"].map(parseDuration)).toEqual([
    90_000,
    7_200_000,
    60_000,
    5,
    undefined,
    undefined,
    undefined,
  ]);
  expect(parseMemorySize("2 MB")).toBe(2 ** 21);
});

test.each([
  "core-group/over-updating-aggregate",
  "core-window/tumble-where-and-having",
  "core-calc/filter-or-in-between",
])("%s is the same plan after being written", (name) =>
  expect(readPlan(writePlan(readPlan(textOf(name))))).toEqual(readPlan(textOf(name))),
);

describe("a plan that is damaged or unknown is refused by name", () => {
  const plan = textOf("core-group/filter-clause");
  test.each([
    ["cut short", plan.slice(0, 900), /line 1, column 901 is not JSON/],
    ["empty", "", /line 1, column 1 is not JSON/],
    [
      "a node",
      plan.replace("stream-exec-calc_1", "stream-exec-magic_1"),
      /"stream-exec-magic_1", which is not supported/,
    ],
    ["a node's version", plan.replace("stream-exec-sink_1", "stream-exec-sink_3"), /"stream-exec-sink_3"/],
    ["a function", plan.replace("$IS TRUE$1", "$SOUNDEX$1"), /function SOUNDEX is not supported/],
    ["an aggregate", plan.replace("$SUM$1", "$MEDIAN$1"), /MEDIAN is not supported/],
    [
      "a column with no values",
      plan.replace('"dataType":"INT"', '"dataType":"NULL"'),
      /the column "\w+" of table \w+ has the type NULL/,
    ],
    ["a connector", plan.replace('"filesystem"', '"iceberg"'), /connector "iceberg" is not supported/],
    ["a format", plan.replace('"format":"json"', '"format":"orc"'), /format "orc"/],
    [
      "an option",
      plan.replace('"format":"json"', '"format":"json","json.colour":"red"'),
      /"json.colour" is not supported/,
    ],
    ["a file system", plan.replace("data/orders", "hdfs://host/orders"), /file system "hdfs"/],
    ["a release", plan.replace('"2.2"', '"3.0"'), /Flink "3.0"/],
    ["a column", plan.replace(/"inputIndex":\d/, '"inputIndex":70'), /reads column 70/],
    ["an edge", plan.replace(/"source":\d+/, '"source":-5'), /names node -5/],
    ["a literal", plan.replace('"value":1,', '"value":"1); process.exit(); (",'), /is not a INT literal/],
  ])("%s", async (_title, text, message) => {
    project({ "plan.json": text });
    expect(await pipeline("run", "plan.json")).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });

  test("no change to one value of a plan shows a stack trace", async () => {
    const file = `${project()}/plan.json`;
    process.chdir(CORPUS);
    const random = seededRandom();
    const junk = [
      "null",
      "-1",
      "99",
      "0",
      '""',
      '"INT"',
      '"BOOLEAN"',
      '"NULL"',
      '"TIMESTAMP(3)"',
      '"$CAST$1"',
      '"$+$1"',
      "[]",
      "{}",
      "true",
    ];
    const plans = [
      "core-window/tumble-distinct-and-filter",
      "tuning/local-global",
      "core-calc/case-when",
      "core-calc/filter-or-in-between",
    ].map(textOf);
    for (let round = 0; round < (isFull ? 5000 : 400); round++) {
      const text = plans[round % plans.length]!;
      const values = [...text.matchAll(/(?<=":)(?:"(?:[^"\\]|\\.)*"|[-\w]+|\[[\d,]*\])/g)];
      const { index, 0: old } = values[Math.floor(random() * values.length)]!;
      const replacement = junk[Math.floor(random() * junk.length)];
      write(file, text.slice(0, index) + replacement + text.slice(index + old.length));
      expect
        .soft(
          (await pipeline("run", file)).stderr,
          `${text.slice(index - 60, index)}${old} -> ${replacement}`,
        )
        .not.toMatch(/fault in millrace/);
    }
  });

  test("a cycle", () => {
    const cyclic = JSON.parse(plan);
    cyclic.edges[0].source = cyclic.edges[1].target;
    expect(() => readPlan(JSON.stringify(cyclic))).toThrow(Refusal);
  });
});
