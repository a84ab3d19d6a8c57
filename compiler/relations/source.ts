import {
  givesUpdates,
  isChangelogSource,
  isClusterOnly,
  isFollowed,
  traitsOf,
} from "../../plan/connectors/index.js";
import {
  asCells,
  canCast,
  cellValue,
  fuseHeader,
  HEADER_NODE_OPTIONS,
  isNotHeader,
} from "../../plan/csv-header.js";
import { quote, refuse, type SourceLocation, unknownColumn } from "../../plan/diagnostics.js";
import { type Expression, inputRef, literal } from "../../plan/expressions.js";
import { call } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode, ScanNode } from "../../plan/nodes/index.js";
import { scannedFields, type TableSource } from "../../plan/nodes/table-nodes.js";
import { keepsChangedRows } from "../../plan/options/registry.js";
import { printDuration } from "../../plan/options/units.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { type CatalogTable, columnIndices } from "../../plan/tables.js";
import { typeName } from "../../plan/type-text.js";
import { INTERVAL, isTimeAttribute, isTimestamp, rowOf } from "../../plan/types.js";
import { type Pins, type PlanningContext, pinnedName, retainedState } from "./context.js";
import { withoutOldRows } from "./ranks.js";
import { draftNode, type Relation } from "./relation.js";

export interface Scan {
  /** The table's name, for messages. */
  readonly name: string;
  readonly table: CatalogTable;
  /** The names in a CSV file's header, if the plan is to read its cells as text and cast them. */
  readonly header?: readonly string[] | undefined;
  /** Whether its rows change, even though its connector's do not. */
  readonly isChanging?: boolean | undefined;
  readonly at: SourceLocation | undefined;
}

export interface Watermark {
  readonly column: number;
  readonly delay: number;
  /** In place of the column less the delay. */
  readonly expression?: Expression | undefined;
  readonly idleAfter?: number | undefined;
  readonly lateOptions: readonly [string, string][];
}

export function scanTable(step: Scan, pins: Pins, context: PlanningContext): Relation {
  const { table, header, at } = step;
  const isChanging = (!isClusterOnly(table) && givesUpdates(table)) || step.isChanging;
  if (context.isBatch && (isChanging || isFollowed(table))) {
    refuse(
      "unsupported",
      `in batch mode, a table that ${isChanging ? "changes" : "never ends"} is not supported.`,
      { hint: "Run the job as a stream." },
    );
  }
  const key = table.primaryKey.length > 0 ? columnIndices(table, table.primaryKey) : undefined;
  const { node, scan } = header ? scanWithHeader(table, header, at, pins) : plainScan(table, at, pins);
  const facts = columnsOf(node).map(({ type }) => ({
    isPresent: !type.nullable,
    notTimeBecause: `the table ${step.name} has no watermark on it`,
  }));
  return {
    node,
    facts,
    lineage: lineageOf(scan, []),
    updates: isChanging ? { step: `table ${step.name}`, at, deletes: true, isLogged: true } : undefined,
    uniqueKey: isChanging ? key : undefined,
    versionKey: key,
  };
}

/** Whether a table's changes must go through `normalized`. `keepsLogAsItIs` leaves out what a log with a key gets by default. */
export function mayRepeatChanges(
  table: CatalogTable,
  { updates }: Relation,
  { options }: PlanningContext,
  keepsLogAsItIs = false,
): boolean {
  const isKnown = !isClusterOnly(table);
  // An upsert does not say what it replaces.
  if (isKnown && traitsOf(table).isUpsert) return true;
  const isKeyedLog = isKnown && isChangelogSource(table) && table.primaryKey.length > 0;
  if (isKeyedLog && keepsChangedRows(options) && !keepsLogAsItIs) return true;
  return updates !== undefined && (options.get("table.exec.source.cdc-events-duplicate") ?? false);
}

/** Keeps the last row of each key, so that a change that comes twice counts once. */
export function normalized(
  input: Relation,
  { name, at }: Pick<Scan, "name" | "at">,
  context: PlanningContext,
): Relation {
  const uniqueKeys =
    input.uniqueKey ??
    refuse("bad-option", `table.exec.source.cdc-events-duplicate needs a primaryKey on ${name}.`);
  const fields = {
    uniqueKeys,
    generateUpdateBefore: true,
    filterCondition: undefined,
    state: retainedState({}, context, "changelogNormalizeState"),
  };
  const node = draftNode(
    "stream-exec-changelog-normalize_1",
    [withoutOldRows(input.node)],
    columnsOf(input.node),
    fields,
    at,
  );
  return { ...input, node, lineage: lineageOf(node, [input.lineage]) };
}

interface Scanned {
  /** The node that gives typed rows. */
  readonly node: PlanNode;
  /** The one scan that the runtime will make of that node and its input. */
  readonly scan: ScanNode;
}

function withMetadata(table: CatalogTable): TableSource {
  if (!table.metadata) return { table, abilities: [] };
  const columns = [...table.columns, ...table.metadata].map(({ name, type }) => ({ name, type }));
  const producedType = { ...rowOf(columns), nullable: false };
  return {
    table,
    abilities: [
      { type: "ReadingMetadata", metadataKeys: table.metadata.map(({ key }) => key), producedType },
    ],
  };
}

function plainScan(table: CatalogTable, at: SourceLocation | undefined, pins: Pins): Scanned {
  const scanTableSource = withMetadata(table);
  const scan = draftNode(
    "stream-exec-table-source-scan_1",
    [],
    scannedFields(scanTableSource),
    { scanTableSource },
    at,
    new Map(pinnedName(pins)),
  );
  return { node: scan, scan };
}

/** Whether a plan can read the cells of a CSV file with a header as text and cast them, which Flink can run too. */
export function castsCells({ partitionKeys, options, columns }: CatalogTable): boolean {
  return (
    partitionKeys.length === 0 &&
    options.get("csv.ignore-parse-errors") !== "true" &&
    columns.every(({ type }) => canCast(type))
  );
}

/** With an option that Flink lacks. */
export function withHeaderNames(table: CatalogTable, names: readonly string[]): CatalogTable {
  return { ...table, options: new Map([...table.options, ["csv.header", JSON.stringify(names)]]) };
}

/** The table as it is scanned when the plan casts its cells. */
export function asText(table: CatalogTable): CatalogTable {
  return { ...table, columns: asCells(table.columns), primaryKey: [] };
}

function scanWithHeader(
  table: CatalogTable,
  header: readonly string[],
  at: SourceLocation | undefined,
  pins: Pins,
): Scanned {
  const { columns } = table;
  const cells = asCells(columns);
  const { scan } = plainScan(asText(table), at, pins);
  const projection = columns.map(({ type }, index) => cellValue(cells, index, type));
  const fields = { projection, condition: isNotHeader(cells, header) };
  const node = draftNode("stream-exec-calc_1", [scan], columns, fields, at, HEADER_NODE_OPTIONS);
  return { node: { ...node, dropsHeader: true }, scan: fuseHeader(scan, node)! };
}

export function withWatermark(
  input: Relation,
  watermark: Watermark,
  at: SourceLocation | undefined,
): Relation {
  const rowtimeFieldIndex = watermark.column;
  const fields = columnsOf(input.node);
  const { name, type } = fields[rowtimeFieldIndex]!;
  if (isTimeAttribute(type)) refuse("bad-watermark", "processing time takes no watermark.");
  if (!isTimestamp(type) || type.precision > 3) {
    refuse("bad-watermark", `the watermark is on ${quote(name)}, which is a ${typeName(type)}.`, {
      hint: "It takes a timestamp of precision 3 or less. A computed column can cast to one.",
    });
  }
  const watermarkExpr =
    watermark.expression ??
    call("-", inputRef(fields, rowtimeFieldIndex), literal(String(watermark.delay), INTERVAL));
  const columns = fields.with(rowtimeFieldIndex, {
    name,
    type: { ...type, attribute: "ROWTIME" },
  });
  const { idleAfter } = watermark;
  const configuration = new Map(watermark.lateOptions);
  if (idleAfter) configuration.set("table.exec.source.idle-timeout", printDuration(idleAfter));
  const own = { watermarkExpr, rowtimeFieldIndex };
  const node = draftNode("stream-exec-watermark-assigner_1", [input.node], columns, own, at, configuration);
  // A row without a time fails the job here.
  return { ...input, node, facts: input.facts.with(rowtimeFieldIndex, { isPresent: true }) };
}

export function checkColumns({ columns, metadata = [], primaryKey, partitionKeys }: CatalogTable): void {
  const names = columns.map(({ name }) => name);
  const clash = metadata.find(({ name }) => names.includes(name));
  if (clash) refuse("duplicate-column", `${quote(clash.name)} is both a stored and a metadata column.`);
  if (names.length === 0) refuse("no-columns", "a table needs at least one column.");
  if (names.some((name) => name.trim() === "")) refuse("bad-argument", "a column's name cannot be blank.");
  for (const keys of [primaryKey, partitionKeys]) {
    for (const key of keys) if (!names.includes(key)) unknownColumn(key, names);
    if (new Set(keys).size < keys.length)
      refuse("bad-argument", `a column is listed twice in ${keys.join(", ")}.`);
  }
  if (partitionKeys.length === names.length) refuse("bad-argument", "partitionBy leaves no column to write.");
  const nullable = columns.find(({ name, type }) => type.nullable && primaryKey.includes(name));
  if (nullable) {
    refuse("nullable-key", `the primary key has the column ${quote(nullable.name)}, which may be null.`, {
      hint: "Give it a fallback with ??, or filter with whereNotNull.",
    });
  }
}
