// Random SQL gives the same rows before and after it is converted.

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { finalTable } from "../../conformance/corpus.js";
import { scriptOf, writeTables } from "../../fuzz/compare.js";
import { randomQuery } from "../../fuzz/generate.js";
import { pipeline, project, write } from "../../support/project.js";
import { isFull, SEED, seededRandom } from "../../support/sampling.js";
import { fileTable, jsonLines } from "../../support/sql.js";
import { runConverted } from "./converted.js";

const seeds = (count) => Array.from({ length: isFull ? 15 * count : count }, (_, index) => SEED + index);

/** Gives the TypeScript. */
async function expectSameRows(script) {
  write("job.sql", script);
  const converting = await pipeline("convert", "job.sql");
  expect(converting.status, converting.stderr + script).toBe(0);
  const [before, after] = [
    await pipeline("run", "job.sql", "-Dmillrace.on-late=drop"),
    await runConverted("job.pipeline.ts", "-Dmillrace.on-late=drop"),
  ];
  const text = readFileSync("job.pipeline.ts", "utf8");
  expect([before.status, after.status], before.stderr + after.stderr + script).toEqual([0, 0]);
  expect(finalTable(after.lines), script + text).toEqual(finalTable(before.lines));
  return text;
}

test.each(seeds(3))("the query of seed %i", async (seed) => {
  const query = randomQuery(seed, "");
  writeTables(query, project());
  await expectSameRows(scriptOf(query));
});

/** A capital stands for an expression: Int, Decimal, Float, Text, Boolean or Moment. */
const GRAMMAR = {
  I: [
    "i",
    "j",
    "0",
    "3",
    "-2",
    "CAST(NULL AS INT)",
    "|",
    "(I + I)",
    "(I - I)",
    "(I * I)",
    "(I / NULLIF(I, 0))",
    "MOD(I, 3)",
    "ABS(I)",
    "CHAR_LENGTH(T)",
    "COALESCE(I, I)",
    "IF(B, I, I)",
    "CAST(D AS INT)",
    "POSITION(T IN T)",
    "GREATEST(I, I)",
    "CAST(MINUTE(M) AS INT)",
    "TRY_CAST(T AS INT)",
  ],
  D: [
    "d",
    "e",
    "1.50",
    "0.1",
    "2.0",
    "|",
    "(D + D)",
    "(D * I)",
    "(D - 0.2)",
    "(D / 3)",
    "(D / 0.70)",
    "ROUND(D, 1)",
    "FLOOR(D)",
    "CAST(I AS DECIMAL(8, 1))",
    "COALESCE(D, I)",
    "CASE WHEN B THEN D WHEN B THEN I END",
    "(- D)",
    "MOD(D, 0.4)",
    "LEAST(D, D)",
  ],
  F: [
    "f",
    "1e-1",
    "2e0",
    "|",
    "(F + D)",
    "(F / I)",
    "(F * F)",
    "CAST(I AS DOUBLE)",
    "SQRT(F)",
    "POWER(I, 2)",
    "CEIL(F)",
    "COALESCE(F, D)",
    "SIGN(F)",
  ],
  T: [
    "s",
    "u",
    "'a'",
    "''",
    `'\`\${x}\\'`,
    "|",
    "(T || T)",
    "UPPER(T)",
    "TRIM(T)",
    "SUBSTRING(T, 2, 1)",
    "CAST(I AS STRING)",
    "CAST(D AS STRING)",
    "CAST(F AS STRING)",
    "CAST(B AS STRING)",
    "NULLIF(T, T)",
    "LPAD(T, 3, '.')",
    "RIGHT(T, 2)",
    "REPLACE(T, T, '-')",
    "CONCAT_WS(T, T, T)",
    "CAST(M AS STRING)",
    "CASE I WHEN 0 THEN T ELSE T END",
  ],
  B: [
    "p",
    "q",
    "TRUE",
    "|",
    "(I < I)",
    "(I = I)",
    "(D <> D)",
    "(D >= I)",
    "(F > F)",
    "(F = D)",
    "(T = T)",
    "(T < T)",
    "(M <= M)",
    "(M = M)",
    "(NOT B)",
    "(B AND B)",
    "(B OR B)",
    "(B IS NOT TRUE)",
    "(B = B)",
    "(I IS NULL)",
    "(T IS DISTINCT FROM T)",
    "(I NOT IN (0, 1, 2, 3, 5))",
    "(I IN (I, 3))",
    "(T LIKE 'a%')",
    "(I BETWEEN I AND 3)",
  ],
  M: [
    "m",
    "TIMESTAMP '2030-01-01 00:00:00.000'",
    "|",
    "(M + INTERVAL '90' MINUTE)",
    "(M - INTERVAL '1' MONTH)",
    "FLOOR(M TO HOUR)",
    "TIMESTAMPADD(SECOND, I, M)",
    "COALESCE(M, M)",
  ],
};
const VALUES = {
  i: [0, 3, -7],
  j: [3, 1],
  d: [1.5, -0.25, 20],
  e: [0.1, 7],
  f: [0.1, -2.5, 0],
  s: ["a", " ab ", "", "12"],
  u: ["a", "é😀"],
  p: [true, false],
  q: [true, false],
  m: ["2030-01-31 23:59:30.5", "2030-01-01 00:00:00"],
};
const COLUMNS =
  "id INT, i INT, j INT, d DECIMAL(6, 2), e DECIMAL(4, 1), f DOUBLE, s STRING, u STRING, p BOOLEAN, q BOOLEAN, m TIMESTAMP(3)";

test.each(seeds(3))("the expressions of seed %i", async (seed) => {
  const random = seededRandom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const expression = (kind, depth) => {
    const split = GRAMMAR[kind].indexOf("|");
    const form = pick(
      depth === 0 || random() < 0.15 ? GRAMMAR[kind].slice(0, split) : GRAMMAR[kind].slice(split + 1),
    );
    return form.replace(/\b[IDFTBM]\b/g, (part) => expression(part, depth - 1));
  };
  const rows = Array.from({ length: 40 }, (_, id) => ({
    id,
    ...Object.fromEntries(Object.entries(VALUES).map(([name, own]) => [name, pick([...own, null])])),
  }));
  project({ cells: jsonLines(...rows) });
  const queries = Array.from({ length: 30 }, (_, index) => {
    const value = expression(pick(Object.keys(GRAMMAR)), 1 + Math.floor(random() * 3));
    const query = `SELECT id, ${value} AS x FROM cells${index % 5 === 0 ? ` WHERE ${expression("B", 2)}` : ""}`;
    return `CREATE TABLE q${index} WITH ('connector'='print', 'print-identifier'='q${index}') AS ${query};\n`;
  });
  const text = await expectSameRows(fileTable("cells", COLUMNS) + queries.join(""));
  expect(text.split("sql(").length, "the steps that are left in SQL").toBeLessThan(15);
});
