// Records cases on real Flink: npm run conformance:record -- [--flink 2.3] [PREFIX…]. With no prefix, those not yet recorded.
// With --flink they are recorded on that release, under a folder such as flink-2.3/.

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { Flink, QUICK_START, splitScript } from "../../tools/flink/driver.js";
import { VERSIONS } from "../../tools/flink/install.js";
import { CORPUS, planPath, type Recording, type WrittenCase, writtenCases } from "./corpus.js";

async function record(flink: Flink, { name, tables, text }: WrittenCase): Promise<string> {
  const { statements, config } = splitScript(tables + text);
  const plan = await flink.compile(statements, config);
  const { lines, error } = await flink.run(plan, config);
  if (/^-- fails/m.test(text) !== (error !== undefined))
    throw new Error(error ?? "it is marked as failing, but it ran");
  const ordered = /^-- ordered/m.test(text);
  const appended = lines.every((line) => /^(\S*> )?\+I/.test(line));
  const mayUpdate = (appended && plan.includes('"inputChangelogMode":["INSERT",')) || undefined;
  const recording: Recording =
    error === undefined
      ? { config, ordered, upserts: /^-- upserts/m.test(text) || undefined, changelog: lines, mayUpdate }
      : { config, ordered, fails: error };
  mkdirSync(dirname(planPath(name)), { recursive: true });
  writeFileSync(planPath(name), `${plan}\n`);
  writeFileSync(planPath(name).replace(/plan\.json$/, "expected.json"), `${JSON.stringify(recording)}\n`);
  return error === undefined ? `${lines.length} changes` : `fails with ${error}`;
}

/** Flink 1 needs TABLE(…) around a window function. */
function forRelease({ name, tables, text }: WrittenCase, release: string): WrittenCase {
  const windowCall = /(?<!TABLE\()\b(TUMBLE|HOP|CUMULATE|SESSION)\(TABLE (?:[^()]|\([^()]*\))*\)/g;
  return {
    name: `flink-${release}/${name}`,
    tables,
    text: release.startsWith("1.") ? text.replace(windowCall, "TABLE($&)") : text,
  };
}

const { values: flags, positionals: prefixes } = parseArgs({
  allowPositionals: true,
  options: { flink: { type: "string" } },
});
const flink = new Flink(CORPUS, QUICK_START, flags.flink && VERSIONS[flags.flink]);
for (const own of writtenCases()) {
  // A case that needs a newer Flink is recorded on that alone, under its own name.
  const since = /^-- since (.*)/m.exec(own.text)?.[1];
  if (since !== undefined && since !== flags.flink) continue;
  const written = flags.flink && !since ? forRelease(own, flags.flink) : own;
  if (
    prefixes.length === 0
      ? existsSync(planPath(written.name))
      : !prefixes.some((prefix) => own.name.startsWith(prefix))
  )
    continue;
  try {
    console.log(`${written.name}: ${await record(flink, written)}`);
  } catch (error) {
    console.log(`${written.name}: not recorded: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
await flink.close();
