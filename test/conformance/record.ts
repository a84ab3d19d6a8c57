// Records cases on real Flink: npm run conformance:record -- [PREFIX…]. With no prefix, those not yet recorded.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Flink, splitStatements } from "../../tools/flink/driver.js";
import { CORPUS, planPath, type Recording } from "./corpus.js";

interface WrittenCase {
  readonly name: string;
  readonly tables: string;
  readonly text: string;
}

function writtenCases(): WrittenCase[] {
  const sharedTables = readFileSync(join(CORPUS, "tables.sql"), "utf8");
  return readdirSync(join(CORPUS, "cases")).flatMap((file) => {
    const [ownTables, ...sections] = readFileSync(join(CORPUS, "cases", file), "utf8").split(/^-- case: /m);
    return sections.map((section) => ({
      name: `${basename(file, ".sql")}/${section.slice(0, section.indexOf("\n")).trim()}`,
      tables: `${sharedTables}\n${ownTables}`,
      text: section.slice(section.indexOf("\n")),
    }));
  });
}

async function record(flink: Flink, { name, tables, text }: WrittenCase): Promise<string> {
  const config: Record<string, string> = {};
  const statements = splitStatements(tables + text).filter((statement) => {
    const [, key, value] = /^SET '(.*?)'\s*=\s*'(.*)'$/.exec(statement) ?? [];
    if (key !== undefined) config[key] = value!;
    return key === undefined;
  });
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

const prefixes = process.argv.slice(2);
const isWanted = ({ name }: WrittenCase): boolean =>
  prefixes.length === 0 ? !existsSync(planPath(name)) : prefixes.some((prefix) => name.startsWith(prefix));
const flink = new Flink(CORPUS);
for (const written of writtenCases().filter(isWanted)) {
  try {
    console.log(`${written.name}: ${await record(flink, written)}`);
  } catch (error) {
    console.log(`${written.name}: not recorded: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
await flink.close();
