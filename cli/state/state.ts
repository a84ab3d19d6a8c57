// `pipeline state`: what a checkpoint holds.
import { quote, refuse, suggest } from "../../plan/diagnostics.js";
import { stateTitle } from "../../plan/state/verdicts.js";
import { BIGINT, STRING } from "../../plan/types.js";
import { readSavepoint } from "../../runtime/checkpoints/snapshot-folder.js";
import type { Snapshot } from "../../runtime/checkpoints/snapshot-format.js";
import { plainPrinter } from "../../runtime/formats/json/writer.js";
import type { Host } from "../../runtime/operators/context.js";
import { INSERT } from "../../runtime/values/value.js";
import type { Arguments } from "../arguments.js";
import { pipedDisplay } from "../run/piped-rows.js";
import { MOST_ROWS, ResultTable } from "../run/result-table.js";
import { SUCCESS } from "../terminal.js";
import { nameOf, type StateRows, stateRows } from "./state-rows.js";

function operatorsOf({ operators }: Snapshot): StateRows {
  const rows = operators.map(({ state, tables, record }) => {
    const keys = state.keys.map((key) => ({ ...key, text: nameOf(key, state) }));
    const entries = tables.reduce((sum, table) => sum + (table.parts.length > 0 ? table.entries : 0), 0);
    const bytes = tables
      .flatMap((table) => [table, ...(table.runs ?? [])])
      .reduce((sum, { length }) => sum + length, record ? JSON.stringify(record).length : 0);
    return [state.name, stateTitle({ ...state, keys }), entries, bytes];
  });
  const columns = ["name", "operator", "keys", "bytes"].map((name, index) => ({
    name,
    type: index < 2 ? STRING : BIGINT,
  }));
  return { columns, keys: [0], rows };
}

function rowsOf(snapshot: Snapshot, name: string): StateRows {
  const operator = snapshot.operators.find(({ state }) => state.name === name);
  if (operator) return stateRows(snapshot, operator);
  const names = snapshot.operators.map(({ state }) => state.name);
  return refuse("bad-argument", `${snapshot.folder} has no state ${quote(name)}.`, {
    hint: suggest(name, names) ?? `It has ${names.join(", ")}.`,
  });
}

export async function state(args: Arguments, host: Host): Promise<number> {
  const [path, name] = args.operands;
  const format = args.value("format") ?? "table";
  if (format !== "table" && format !== "json" && format !== "csv")
    refuse("bad-argument", `--format must be table, json or csv, and is ${quote(format)}.`);
  const snapshot = await readSavepoint(path!);
  const { columns, keys, rows } = name === undefined ? operatorsOf(snapshot) : rowsOf(snapshot, name);
  const sink = { name: name ?? snapshot.folder, columns, updates: false };
  const table = new ResultTable(sink, (await import("string-width")).default);
  const piped =
    format === "table"
      ? undefined
      : pipedDisplay(format, host, { isAlone: true, escapesFormulas: args.has("escape-formulas") })(sink);
  const printers = keys.map((index) => plainPrinter(columns[index]!.type));
  const wanted = args.values("key");
  await piped?.open?.();
  for await (const row of rows) {
    const texts =
      wanted.length > 0
        ? keys.map((index, place) => row[index] !== null && printers[place]!(row[index]!))
        : [];
    if (!wanted.every((text) => texts.includes(text))) continue;
    if (piped) piped.write(INSERT, row);
    else table.apply(INSERT, row);
  }
  if (piped) await piped.close?.();
  else host.print(`${table.render(MOST_ROWS).join("\n")}\n`, "stdout");
  return SUCCESS;
}
