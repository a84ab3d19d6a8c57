// `pipeline pull`: typed tables from a database, a schema registry or a metastore.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { quote, Refusal, refusalOr, refuse, suggest } from "../../plan/diagnostics.js";
import { attemptIo } from "../../runtime/errors.js";
import type { Host } from "../../runtime/operators/context.js";
import { isFile, readTextFile } from "../../runtime/storage/text-files.js";
import type { Arguments } from "../arguments.js";
import { FAILED, SUCCESS, say } from "../terminal.js";
import { hiveSource } from "./hive.js";
import { HEADING, moduleText, type PulledTable, type Source, shapesIn } from "./module-text.js";
import { postgresSource } from "./postgres.js";
import { registrySource } from "./registry.js";

function sourceAt(address: string, host: Host): Promise<Source> {
  const scheme = URL.canParse(address.replace(/^jdbc:/, ""))
    ? /^(?:jdbc:)?(\w+):\/\//.exec(address)?.[1]
    : undefined;
  if (scheme === "postgresql" || scheme === "postgres") return postgresSource(address, host);
  if (scheme === "http" || scheme === "https") return registrySource(address);
  if (address.startsWith("thrift://")) return hiveSource(address);
  // It may have a password in it, so it is not shown.
  return refuse(
    "bad-argument",
    "pull takes an address that starts with postgresql://, http(s):// or thrift://.",
  );
}

/** A name may also be that of a schema or a database. */
async function pulled(source: Source, wanted: readonly string[], host: Host): Promise<PulledTable[]> {
  const fits = (name: string, own: string): boolean => name === own || name.startsWith(`${own}.`);
  const unknown = wanted.find((own) => !source.names.some((name) => fits(name, own)));
  if (unknown !== undefined)
    refuse("no-table", `there is no table ${quote(unknown)}.`, { hint: suggest(unknown, source.names) });
  const tables: PulledTable[] = [];
  for (const name of source.names) {
    if (wanted.length > 0 && !wanted.some((own) => fits(name, own))) continue;
    const table = await refusalOr(async () => source.describe(name));
    if (!(table instanceof Refusal)) tables.push(table);
    else if (wanted.includes(name)) throw table;
    else host.note(`${name} is left out: ${table.diagnostics[0]!.message}`);
  }
  return tables.length > 0
    ? tables
    : refuse("no-table", "there is no table there that this account can read.");
}

function driftBetween(written: string, present: string): string[] {
  const [before, after] = [shapesIn(written), shapesIn(present)];
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((name) => {
    if (before.get(name) === after.get(name)) return [];
    return `${name} ${!before.has(name) ? "is new" : !after.has(name) ? "is gone" : "has changed"}`;
  });
}

export async function pull(args: Arguments, host: Host): Promise<number> {
  const [address, ...wanted] = args.operands;
  const file = args.value("out") ?? "tables.ts";
  const written = isFile(file) ? readTextFile(file) : undefined;
  if (written && !written.includes(HEADING))
    refuse("bad-argument", `${file} was not written by pull.`, { hint: "Name another file with --out." });
  const source = await sourceAt(address!, host);
  const tables = await pulled(source, wanted, host);
  const text = moduleText(tables);
  if (args.has("check")) {
    const drift = driftBetween(written ?? "", text);
    say(
      host,
      drift.length > 0
        ? `${file} is out of date: ${drift.join(", ")}. Run pull without --check.`
        : `${file} is up to date.`,
    );
    return drift.length > 0 ? FAILED : SUCCESS;
  }
  attemptIo(`write ${file}`, () => {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  });
  say(
    host,
    `Wrote ${tables.length} ${tables.length === 1 ? "table" : "tables"} to ${file}. A job needs ${source.variables.join("; ")}.`,
  );
  return SUCCESS;
}
