import { expect } from "vitest";
import { finalTable } from "../conformance/corpus.js";
import { pipeline, write } from "./project.js";

export const fileTable = (name, columns, options = "") =>
  `CREATE TABLE ${name} (${columns}) WITH ('connector'='filesystem', 'path'='${name}', 'format'='json'${options});\n`;

export const jsonLines = (...rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

export function runSql(script, ...flags) {
  write("job.pipeline.sql", script);
  return pipeline("run", "job.pipeline.sql", ...flags);
}

/** The rows that a script's changes add up to, sorted. */
export async function rowsOfSql(script, ...flags) {
  const { status, stderr, lines } = await runSql(script, ...flags);
  expect(status, stderr).toBe(0);
  return finalTable(lines);
}
