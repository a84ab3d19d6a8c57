// Records cases on real Flink: npm run conformance:record -- [--lts] [PREFIX…]. With no prefix, those not yet recorded.
// With --lts they are recorded on Flink 1.20, under flink-1.20/.

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { Flink, QUICK_START, splitScript } from "../../tools/flink/driver.js";
import { LONG_TERM_VERSION } from "../../tools/flink/install.js";
import { CORPUS, planPath, type Recording, type WrittenCase, writtenCases } from "./corpus.js";

async function record(flink: Flink, { name, tables, text }: WrittenCase): Promise<string> {
  const { statements, config } = splitScript(tables + text);
  const plan = await flink.compile(statements, config);
  const { lines, error } = await flink.run(plan, config);
  if (/^-- fails/m.test(text) !== (error !== undefined))
    throw new Error(error ?? "it is marked as failing, but it ran");
  const ordered = /^-- ordered/m.test(text);
  const recording: Recording =
    error === undefined ? { config, ordered, changelog: lines } : { config, ordered, fails: error };
  mkdirSync(dirname(planPath(name)), { recursive: true });
  writeFileSync(planPath(name), `${plan}\n`);
  writeFileSync(planPath(name).replace(/plan\.json$/, "expected.json"), `${JSON.stringify(recording)}\n`);
  return error === undefined ? `${lines.length} changes` : `fails with ${error}`;
}

/** Flink 1.20 needs TABLE(…) around a window function. */
function forLongTermRelease({ name, tables, text }: WrittenCase): WrittenCase {
  const windowCall = /(?<!TABLE\()\b(TUMBLE|HOP|CUMULATE|SESSION)\(TABLE (?:[^()]|\([^()]*\))*\)/g;
  return { name: `flink-1.20/${name}`, tables, text: text.replace(windowCall, "TABLE($&)") };
}

const { values: flags, positionals: prefixes } = parseArgs({
  allowPositionals: true,
  options: { lts: { type: "boolean" } },
});
const isWanted = ({ name }: WrittenCase): boolean =>
  prefixes.length === 0 ? !existsSync(planPath(name)) : prefixes.some((prefix) => name.startsWith(prefix));
const flink = new Flink(CORPUS, QUICK_START, flags.lts ? LONG_TERM_VERSION : undefined);
for (const wanted of writtenCases().filter(isWanted)) {
  const written = flags.lts ? forLongTermRelease(wanted) : wanted;
  try {
    console.log(`${written.name}: ${await record(flink, written)}`);
  } catch (error) {
    console.log(`${written.name}: not recorded: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
await flink.close();
