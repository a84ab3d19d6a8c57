// A table of keys and times, in the folder or file `in`.
import { job, printed } from "../../support/jobs.js";

export const START = Date.UTC(2030, 0, 1);

export const timeAt = (second: number) =>
  new Date(START + 1000 * second).toISOString().replace("T", " ").slice(0, -1);

/** A line for each second. Text stands for itself. */
export const rowsAt = (...seconds: (number | string)[]) =>
  seconds.map((second) => `a,${typeof second === "string" ? second : timeAt(second)}\n`).join("");

export function events({
  name = "events",
  path = "in",
  watermark = "",
  source = "",
  type = "timestamp",
} = {}) {
  return `const ${name} = table("${name}", { columns: { key: t.string(), at: t.${type}(3) },
    watermark: { column: "at", delay: "0 s", ${watermark} },
    connector: filesystem({ path: "${path}", format: csv(), ${source} }) });`;
}

export const FOLLOWED = 'monitorInterval: "10 ms"';

export const countsBy = (window: string, table = "events") =>
  `${table}.window(${window}).aggregate(() => ({ n: count() }))`;

export const PER_MINUTE = `${countsBy('tumble("at", "1 min")')}.select("n")`;

export const printing = (rows: string, tables = events(), config = {}) => job(printed(rows), tables, config);

export const writing = (rows: string, tables = events(), config = {}) =>
  job(`${rows}.sink("out", { connector: filesystem({ path: "out", format: csv() }) })`, tables, config);
