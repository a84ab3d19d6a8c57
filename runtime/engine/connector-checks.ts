// What a job's connectors need before it starts, and no one table can say by itself.

import { traitsOf } from "../../plan/connectors/index.js";
import { runtimeOnlyOptions, runtimeOnlyParts } from "../../plan/connectors/runtime-only.js";
import { quote, refuse, suggest } from "../../plan/diagnostics.js";
import { inputColumns, isScan, isSink, type Plan, tablesOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { groupWindowFor, runtimeOnlyWindow } from "../../plan/nodes/windows.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";
import { packagesFor } from "../connectors/index.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { CustomConnectors } from "../operators/custom-types.js";
import { loadPackage } from "../packages.js";
import { checkFolders } from "./folder-checks.js";

function checkTransactions(sinks: readonly CatalogTable[]): void {
  const prefixes = sinks.flatMap((table) => traitsOf(table).sink?.transactionName?.(table) ?? []);
  const repeated = prefixes.find((prefix, index) => prefixes.indexOf(prefix) < index);
  if (repeated !== undefined)
    refuse("bad-option", `two sinks have the transactionalIdPrefix ${quote(repeated)}.`, {
      hint: "Give each its own.",
    });
}

function checkSupplied(
  tables: readonly CatalogTable[],
  role: keyof CustomConnectors,
  custom: CustomConnectors = {},
): void {
  const wanted = tables.filter((table) => traitsOf(table).isSupplied).map(tableName);
  const supplied = Object.keys(custom[role] ?? {});
  const stray = supplied.find((name) => !wanted.includes(name));
  if (stray !== undefined)
    refuse("bad-argument", `${role} has ${quote(stray)}, which is no such custom table of the job.`, {
      hint: suggest(stray, wanted),
    });
  const absent = wanted.find((name) => !supplied.includes(name));
  if (absent !== undefined)
    refuse("bad-connector", `the table ${absent} is custom, and no code was given for it.`, {
      hint: `Run the job with start(plan, { ${role}: { ${quote(absent)}: … } }) from "millrace/runtime".`,
    });
}

function checkShapes({ sources = {}, sinks = {} }: CustomConnectors = {}): void {
  for (const [name, source] of Object.entries(sources)) {
    if (
      ![Symbol.iterator, Symbol.asyncIterator, "read"].some(
        (member) => typeof Object(source)[member] === "function",
      )
    )
      refuse(
        "bad-argument",
        `the source of ${name} is neither an iterable nor an object with a read method.`,
      );
  }
  for (const [name, sink] of Object.entries(sinks)) {
    if (typeof sink?.write !== "function" || !sink.prepare !== !sink.commit)
      refuse(
        "bad-argument",
        `the sink of ${name} needs a write method, and both or neither of prepare and commit.`,
      );
  }
}

function checkReadOnce(sources: readonly CatalogTable[]): void {
  const streams = sources.flatMap((table) => traitsOf(table).source?.streamName?.(table) ?? []);
  const repeated = streams.find((name, index) => streams.indexOf(name) < index);
  if (repeated)
    refuse("unsupported", `${repeated} can be read only once.`, {
      hint: "Declare one table, and leave the reuse of sources on.",
    });
}

/** Standard input and custom tables may stand in for others in a rehearsal. */
function checkStrict(plan: Plan): void {
  const isGroupWindow = (node: PlanNode): boolean =>
    node.type === "stream-exec-window-aggregate_1" &&
    groupWindowFor(node.windowing, inputColumns(node)) !== undefined;
  const windows = plan.nodes.flatMap(
    (node) => ("windowing" in node && !isGroupWindow(node) && runtimeOnlyWindow(node.windowing.window)) || [],
  );
  const [foreign = windows[0]] = tablesOf(plan).flatMap((table) =>
    traitsOf(table).onFlink === "absent" ? runtimeOnlyOptions(table) : runtimeOnlyParts(table),
  );
  if (foreign)
    refuse(
      "bad-option",
      `this run is strict, and Flink lacks ${foreign.includes(" ") ? "" : "the option "}${foreign}.`,
    );
}

export async function checkConnectors(job: RunnableJob, custom: CustomConnectors | undefined): Promise<void> {
  const { plan, options } = job;
  const sources = plan.nodes.flatMap((node) => (isScan(node) ? node.scanTableSource.table : []));
  const sinks = plan.nodes.flatMap((node) => (isSink(node) ? node.dynamicTableSink.table : []));
  if (options.get("millrace.strict")) checkStrict(plan);
  await checkFolders(plan.nodes);
  checkTransactions(sinks);
  checkSupplied(sources, "sources", custom);
  checkSupplied(sinks, "sinks", custom);
  checkShapes(custom);
  checkReadOnce(sources);
  const needed = tablesOf(plan).flatMap((table) => packagesFor(table, sinks.includes(table)));
  for (const name of new Set(needed)) await loadPackage(name);
}
