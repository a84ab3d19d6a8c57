// `run --backfill`: makes the checkpoint that the edited job would have had, from the checkpoint that the old job has.
// Until that is published, nothing has changed. The job then resumes from it as from any other.

import type { BuiltJob } from "../../../plan/built-job.js";
import { holdsTable, takesUpdates, terminalStreamOf } from "../../../plan/connectors/index.js";
import { refuse } from "../../../plan/diagnostics.js";
import type { SinkNode } from "../../../plan/nodes/index.js";
import { replayObstacle } from "../../../plan/state/replay.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import { typeName } from "../../../plan/type-text.js";
import { type DataType, isInteger, isText } from "../../../plan/types.js";
import { ZONE } from "../../../plan/zones.js";
import { JobState, zoneFor } from "../../checkpoints/job-state.js";
import { unpackPlan } from "../../checkpoints/plan-history.js";
import { receiptIn } from "../../checkpoints/receipts.js";
import type { Snapshot } from "../../checkpoints/snapshot-format.js";
import { type RunnableJob, runnableJob } from "../../dataflow/runnable-job.js";
import { InputGone } from "../../errors.js";
import type { Host } from "../../operators/context.js";
import { join } from "../../storage/paths.js";
import { storageOf } from "../../storage/storage.js";
import { changePrinter } from "../../values/printing.js";
import type { Value } from "../../values/value.js";
import type { Environment } from "../execution.js";
import { withVariables } from "../variables.js";
import { type Correction, NetTable } from "./net-table.js";
import { OwedRows } from "./owed-rows.js";
import { Replay } from "./replay.js";

const nameOf = (node: SinkNode): string => tableName(node.dynamicTableSink.table);
/** A view is state, which the replay itself rebuilds. */
const sinksOf = ({ plan }: RunnableJob): SinkNode[] =>
  plan.nodes.flatMap((node) =>
    node.type === "stream-exec-sink_1" && !holdsTable(node.dynamicTableSink.table) ? node : [],
  );
const isUpdated = (node: SinkNode): boolean => node.inputChangelogMode.some((kind) => kind !== "INSERT");

function cannot(
  why: string,
  hint = "Nothing has changed. Undo the edit, or start over with --fresh.",
): never {
  return refuse("cannot-backfill", `the job cannot be backfilled: ${why.replace(/\.$/, "")}.`, { hint });
}

/** One table for each sink, however many inserts it has. */
function netTables(sinks: readonly SinkNode[]): Map<string, NetTable> {
  return new Map(sinks.map((node) => [nameOf(node), new NetTable(node.dynamicTableSink.table)]));
}

function inZone(job: RunnableJob, snapshot: Snapshot): [RunnableJob, JobState] {
  const zone = zoneFor(job.options, snapshot);
  return [{ ...job, options: job.options.with([[ZONE, zone]]) }, new JobState(job, zone)];
}

/** What each former plan has written to the sinks of these names, the oldest plan first. */
async function formerTables(
  formers: readonly RunnableJob[],
  names: ReadonlySet<string>,
  snapshot: Snapshot,
  environment: Environment,
): Promise<Map<string, NetTable>[]> {
  const found: Map<string, NetTable>[] = [];
  for (const former of formers) {
    const tables = netTables(sinksOf(former).filter((node) => names.has(nameOf(node))));
    if (tables.size === 0) continue;
    const replay = new Replay(...inZone(former, snapshot), snapshot, environment);
    await replay
      .run((node) => tables.get(nameOf(node))?.write ?? (() => {}), false)
      .finally(() => replay.close());
    found.push(tables);
  }
  return found;
}

/** A row is taken back in the columns that it was printed in. Any other sink has only its present ones. */
function owe(owed: OwedRows, table: CatalogTable, corrections: Iterable<Correction>, host: Host): void {
  const identifier = table.options.get("print-identifier");
  const isPrinted = terminalStreamOf(table) === "stdout" && !host.display;
  const printers = new Map<CatalogTable, ReturnType<typeof changePrinter>>();
  for (const [kind, row, former] of corrections) {
    if (!printers.has(former)) printers.set(former, changePrinter(former.columns));
    const cellOf = ({ name, type }: CatalogTable["columns"][number]): Value => {
      const index = former.columns.findIndex((own) => own.name === name && isStoredAlike(own.type, type));
      return row[index] ?? null;
    };
    const line =
      isPrinted &&
      former !== table &&
      `${identifier ? `${identifier}> ` : ""}${printers.get(former)!(kind, row)}\n`;
    owed.add(tableName(table), kind, line || (former === table ? row : table.columns.map(cellOf)));
  }
}

function checkCorrectable(net: NetTable, olds: readonly NetTable[], planCount: number): void {
  const name = tableName(net.table);
  if (!net.isKeyed && planCount > 1)
    cannot(
      `table ${name} has no key, and earlier edits have left rows in it that cannot be worked out`,
      "Give the sink another name, or start over with --fresh.",
    );
  const keyOf = ({ table }: NetTable): string =>
    String(
      table.primaryKey.map(
        (key) => `${key} ${storedForm(table.columns.find((column) => column.name === key)!.type)}`,
      ),
    );
  if (!terminalStreamOf(net.table) && olds.some((old) => keyOf(old) !== keyOf(net)))
    cannot(
      `table ${name} has another primary key, by which its old rows cannot be found`,
      "Write to a new table, under another name.",
    );
}

/** `written` is the job with its variables unfilled. */
export async function backfill(
  given: RunnableJob,
  written: BuiltJob,
  environment: Environment,
): Promise<void> {
  const { host } = environment;
  const recovery = environment.recovery!;
  const snapshot = await recovery.latest();
  if (!snapshot) return;
  const [job, state] = inZone(given, snapshot);
  const { plans = [] } = snapshot;
  // A supervisor gives the flag at every start.
  if (plans.length === 1 && plans[0]!.signature === state.signature) return;
  const verdicts = state.judge(snapshot);
  const hasStaged = snapshot.operators.some(
    (own) => own.state.kind === "sink" && own.tables.some(({ entries }) => entries > 0),
  );
  const obstacle =
    snapshot.owed || (hasStaged && !(await receiptIn(snapshot.folder)))
      ? `the last ${snapshot.owed ? "backfill" : "checkpoint"} has rows to write. Run its plan first`
      : replayObstacle(job.plan, verdicts);
  if (obstacle) cannot(obstacle);

  const formers = plans.map(({ job: packed }) => {
    const built = unpackPlan(packed, written);
    return runnableJob({ ...built, plan: withVariables(built.plan) }, {}, host);
  });
  const oldNames = new Set([
    ...snapshot.operators.flatMap((own) => own.state.sinks),
    ...formers.flatMap(sinksOf).map(nameOf),
  ]);
  const wasUpdated = new Set(formers.flatMap(sinksOf).filter(isUpdated).map(nameOf));
  const tables = netTables(
    sinksOf(job).filter((node) => {
      const { table } = node.dynamicTableSink;
      return (
        oldNames.has(nameOf(node)) && (isUpdated(node) || wasUpdated.has(nameOf(node))) && takesUpdates(table)
      );
    }),
  );
  if (tables.size > 0 && formers.length === 0)
    cannot(
      `the checkpoint does not say what plan wrote to ${[...tables.keys()][0]}`,
      "Resume the old plan once with this release, and then backfill.",
    );

  host.note(`reading the input again, up to ${snapshot.folder}.`);
  const replay = new Replay(job, state, snapshot, environment);
  const owed = new OwedRows();
  try {
    const olds = await formerTables(formers, new Set(tables.keys()), snapshot, environment);
    const oldsOf = (name: string): NetTable[] => olds.flatMap((own) => own.get(name) ?? []);
    for (const [name, net] of tables) checkCorrectable(net, oldsOf(name), formers.length);
    const flow = await replay.run((node) => {
      const name = nameOf(node);
      return (
        tables.get(name)?.write ?? (oldNames.has(name) ? () => {} : (kind, row) => owed.add(name, kind, row))
      );
    }, true);
    for (const [name, net] of tables)
      owe(
        owed,
        net.table,
        net.correctionsOf(oldsOf(name).length > 0 ? oldsOf(name) : [new NetTable(net.table)]),
        host,
      );
    // Positions, watermarks and the output that awaits commit are the old job's.
    for (const [node, held] of flow.states) {
      const record =
        replay.records.get(node) ??
        (node.type === "stream-exec-sink_1" ? state.recordIn(snapshot, node) : undefined);
      if (record) held.unkeyed = record;
    }
    if (replay.late.length > 0)
      await keepLate(replay.late, join(recovery.store!.folder, "late"), snapshot, host);
    await recovery.replace(snapshot, state, flow, (blocks) => owed.saveTo(blocks));
  } catch (error) {
    throw error instanceof InputGone ? cannot(error.message) : error;
  } finally {
    owed.close();
    await replay.close();
  }
}

async function keepLate(
  rows: readonly string[],
  folder: string,
  { token }: Snapshot,
  host: Host,
): Promise<void> {
  const path = join(folder, "backfills", `${token}.json`);
  await storageOf(path).makeFolder(join(folder, "backfills"));
  await storageOf(path).write(path, rows.map((row) => `${row}\n`).join(""));
  host.note(`the rows that are late for the edited job are in ${path}.`);
}

/** Integers of any width are held alike. */
function storedForm(type: DataType): string {
  return isInteger(type)
    ? "integer"
    : isText(type)
      ? "text"
      : type.kind === "DECIMAL"
        ? `scale ${type.scale}`
        : typeName(type);
}

function isStoredAlike(a: DataType, b: DataType): boolean {
  return storedForm(a) === storedForm(b);
}
