// `run --format`: how the rows of print sinks are shown.

import { terminalStreamOf } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import { isSink, type Plan } from "../../plan/graph.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import type { DisplayFormat } from "./choices.js";
import { pipedDisplay } from "./piped-rows.js";
import { MOST_ROWS, ResultTable } from "./result-table.js";
import type { Screen } from "./screen.js";

/** The header, its rule, the count and a gap. */
const FRAME_LINES = 4;

async function tableDisplay(screen: Screen): Promise<Host["display"]> {
  const { default: widthOf } = await import("string-width");
  const tables = new Map<object, ResultTable>();
  // Sinks are made from the last to the first.
  const rendered = (most: number): string[] =>
    [...tables.values()]
      .reverse()
      .flatMap((table) => ["", ...table.render(most)])
      .slice(1);
  screen.above = (height) => rendered(Math.max(1, Math.floor(height / tables.size) - FRAME_LINES));
  screen.onEnd = () => screen.host.print(`${rendered(MOST_ROWS).join("\n")}\n`, "stdout");
  return (sink) => {
    const table = new ResultTable(sink, widthOf);
    // A restart makes the same sink again.
    tables.set(sink.columns, table);
    return { write: (kind, row) => table.apply(kind, row) };
  };
}

export function printedSinks({ nodes }: Plan): number {
  return nodes.filter((node) => isSink(node) && terminalStreamOf(node.dynamicTableSink.table) === "stdout")
    .length;
}

/** `printed` is the number of sinks that it is to show. */
export async function displayOf(
  format: Exclude<DisplayFormat, "print">,
  printed: number,
  args: Arguments,
  screen: Screen,
): Promise<Host["display"]> {
  if (printed === 0)
    refuse("bad-argument", "--format is for the rows of a print() sink, and the job has none.");
  if (format === "csv" && printed > 1)
    refuse("bad-argument", `CSV holds one table, and the job prints ${printed}.`, {
      hint: "Use --format json.",
    });
  if (format === "table") return tableDisplay(screen);
  return pipedDisplay(format, screen.host, {
    isAlone: printed === 1,
    escapesFormulas: args.has("escape-formulas"),
  });
}
