// The recorded cases, and the rule by which a run is judged against one.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseDocument as parseJson } from "../../plan/codec.js";
import { dataType as types } from "../../plan/type-json.js";
import { printType } from "../../plan/type-text.js";
import { splitStatements } from "../../tools/flink/driver.js";
import { DIFFERENCES } from "./differences.js";
import { FAILURES } from "./failures.js";

export const CORPUS = fileURLToPath(new URL(".", import.meta.url));

export interface Recording {
  readonly config: Readonly<Record<string, string>>;
  readonly ordered: boolean;
  /** Its sink takes upserts by its first column, so a new row replaces the one before. */
  readonly upserts?: boolean | undefined;
  readonly changelog?: readonly string[];
  readonly fails?: string;
  /** A part of our own message, for a case that must fail. */
  readonly error?: string | undefined;
  /** Set where Flink happened only to append, but need not have. */
  readonly mayUpdate?: boolean | undefined;
}

export interface Run {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export function caseNames(): string[] {
  const files = readdirSync(join(CORPUS, "recorded"), { recursive: true, encoding: "utf8" });
  return files.flatMap((file) => /^(.*)\.expected\.json$/.exec(file.replaceAll("\\", "/"))?.[1] ?? []).sort();
}

export interface WrittenCase {
  readonly name: string;
  readonly tables: string;
  readonly text: string;
}

/** A script has its tables, and then each case under `-- case: NAME`. */
export function casesIn(script: string): WrittenCase[] {
  const [tables, ...sections] = script.split(/^-- case: /m);
  return sections.map((section) => ({
    name: section.slice(0, section.indexOf("\n")).trim(),
    tables: tables!,
    text: section.slice(section.indexOf("\n")),
  }));
}

export function writtenCases(): WrittenCase[] {
  const sharedTables = readFileSync(join(CORPUS, "tables.sql"), "utf8");
  return readdirSync(join(CORPUS, "cases")).flatMap((file) =>
    casesIn(`${sharedTables}\n${readFileSync(join(CORPUS, "cases", file), "utf8")}`).map((written) => ({
      ...written,
      name: `${basename(file, ".sql")}/${written.name}`,
    })),
  );
}

export function planPath(name: string): string {
  return join(CORPUS, "recorded", `${name}.plan.json`);
}

/** With our answer where we differ on purpose, unless it is to judge Flink. */
export function recordingOf(name: string, { asOnFlink = false } = {}): Recording {
  const flinks = JSON.parse(readFileSync(join(CORPUS, "recorded", `${name}.expected.json`), "utf8"));
  if (asOnFlink) return flinks;
  const own = name.replace(/^flink-[\d.]+\//, "");
  return { ...flinks, error: FAILURES[own], ...(DIFFERENCES[name] ?? DIFFERENCES[own])?.ours };
}

export function argumentsOf(name: string): string[] {
  return [
    planPath(name),
    ...Object.entries(recordingOf(name).config).map(([key, value]) => `-D${key}=${value}`),
  ];
}

const CHANGE = /^(?<sink>\S*> )?(?<kind>[+-][IUD])(?<row>\[.*\])$/s;

/** The rows that are left when every change has been applied, sorted. */
export function finalTable(changelog: readonly string[]): string[] {
  const copies = new Map<string, number>();
  for (const line of changelog) {
    const { sink = "", kind, row } = CHANGE.exec(line)?.groups ?? {};
    if (!kind) throw new Error(`this is no change: ${line}`);
    const remaining = (copies.get(sink + row) ?? 0) + (kind.startsWith("+") ? 1 : -1);
    if (remaining < 0) throw new Error(`this takes back a row that is not there: ${line}`);
    copies.set(sink + row, remaining);
  }
  return [...copies].flatMap(([row, count]) => Array.from({ length: count }, () => row)).sort();
}

function finalUpserts(changelog: readonly string[]): string[] {
  const latest = new Map(changelog.map((line) => [line.slice(2).split(",")[0], line]));
  return finalTable([...latest.values()].filter((line) => line.startsWith("+")));
}

function onlyInserts(changelog: readonly string[]): boolean {
  return changelog.every((line) => CHANGE.exec(line)?.groups?.kind === "+I");
}

/** Says what is wrong with a run, if anything is. */
export function faultIn(
  { status, stdout, stderr }: Run,
  { changelog, ordered, upserts, mayUpdate, error }: Recording,
): string | undefined {
  if (status !== (changelog ? 0 : 1)) return `exit status ${status}: ${stderr.split("\n")[0]}`;
  if (!changelog) {
    if (error === undefined) return `it fails, and failures.ts does not say why it should: ${stderr}`;
    return stderr.includes(error) ? undefined : `it fails for another cause: ${stderr}`;
  }
  const lines = stdout.split("\n").filter(Boolean);
  if (!mayUpdate && onlyInserts(changelog) && !onlyInserts(lines))
    return "it updates rows, where Flink only appends";
  try {
    const [theirs, ours] = ordered
      ? [changelog, lines]
      : ([changelog, lines].map(upserts ? finalUpserts : finalTable) as [string[], string[]]);
    const at = [...theirs, undefined].findIndex((row, index) => row !== ours[index]);
    return at < 0
      ? undefined
      : `Flink has ${theirs[at] ?? "no more rows"}, and this has ${ours[at] ?? "no more rows"}`;
  } catch (error) {
    return (error as Error).message;
  }
}

/** A case as one script: its options, its tables, and then its own statements. */
export function scriptOf({ tables, text }: WrittenCase): string {
  const own = splitStatements(text);
  const [settings, inserts] = ["SET ", "INSERT"].map((word) => own.filter((each) => each.startsWith(word)));
  const rest = own.filter((each) => !settings!.includes(each) && !inserts!.includes(each));
  const together =
    inserts!.length > 1 ? [`EXECUTE STATEMENT SET BEGIN\n${inserts!.join(";\n")};\nEND`] : inserts!;
  const release = /^-- since (.*)/m.exec(text)?.[1];
  if (release) settings!.push(`SET 'millrace.flink-version'='${release}'`);
  return `${[...settings!, ...splitStatements(tables), ...rest, ...together].join(";\n")};\n`;
}

/** The column types of each table that a plan writes. */
export function sinkTypes(plan: string): string[] {
  const typesByTable = new Map<string, string>();
  for (const { identifier, resolvedTable } of JSON.parse(plan).nodes.flatMap(
    (node) => node.dynamicTableSink?.table ?? [],
  ))
    typesByTable.set(
      identifier,
      resolvedTable.schema.columns
        .map(({ dataType }) => printType(types.read(parseJson(JSON.stringify(dataType)), "")))
        .join("; "),
    );
  return [...typesByTable.values()].sort();
}
