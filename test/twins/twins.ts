// Each operator case of the conformance corpus, written with the SDK. A twin must give the rows that Flink recorded.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Compiled, compile } from "../../compiler/index.js";
import { caseNames } from "../conformance/corpus.js";

export const TWINS = fileURLToPath(new URL(".", import.meta.url));
export const topicFiles = readdirSync(TWINS).filter((file) => file.endsWith(".pipeline.ts"));

const WITHOUT_TWIN: Record<string, string> = {
  "tuning/not-null-drop":
    "The build refuses a column that may be null in one that may not. whereNotNull says the same.",
  "tuning/not-null-error": "The build refuses it, where Flink fails at the first null.",
};

const OTHER_TOPICS = /^(expr-|format-|agg-fn|more-|fuzz|flink-|newest)/;
export const twinNames = caseNames().filter((name) => !OTHER_TOPICS.test(name) && !(name in WITHOUT_TWIN));

const compiled = new Map<string, Promise<Compiled>>();

export function compileTwin(name: string, overrides: Record<string, string> = {}) {
  const [topic, own] = name.split("/");
  const settings = { parameters: new Map([["case", own!]]), overrides: new Map(Object.entries(overrides)) };
  // In TypeScript a version that is out of order still holds for its own time, and these inputs have one.
  if (/temporal-view/.test(name)) settings.overrides.set("millrace.semantics", "sql");
  const key = JSON.stringify([name, overrides]);
  if (!compiled.has(key)) compiled.set(key, compile(join(TWINS, `${topic}.pipeline.ts`), settings));
  return compiled.get(key)!;
}

/** Streaming cases whose final table is the same in batch mode. */
export const alsoInBatch = twinNames.filter(
  (name) =>
    /^(join|rank|over|window|time-join|sets|match)\//.test(name) &&
    !/arrival|session|temporal-[vc]|rank\/limit|first-and-last|range-bounded/.test(name),
);
