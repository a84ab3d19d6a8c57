import {
  givesUpdates,
  isChangelogSource,
  isClusterOnly,
  isFollowed,
  sourceConnectorOf,
  withSafeDefaults,
} from "../../plan/connectors/index.js";
import { asCells, cellValue, fuseHeader, HEADER_NODE_OPTIONS, isNotHeader } from "../../plan/csv-header.js";
import { quote, refuse } from "../../plan/diagnostics.js";
import { inputRef, literal } from "../../plan/expressions.js";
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
import type { TableStep } from "../../sdk/steps.js";
import { lowerColumns } from "../lowering/lower.js";
import { type Pins, type PlanningContext, pinnedName, retainedState } from "./context.js";
import { asScanned, headerNames, isReadAsText } from "./headers.js";
import { withoutOldRows } from "./ranks.js";
import { draftNode, indexOfColumn, project, type Relation, rowOfRelation } from "./relation.js";

export function source(written: TableStep, pins: Pins, context: PlanningContext): Relation {
  const step = context.catalog.resolve(written);
  const declared = context.catalog.declare(step, step.columns);
  const table = step.connector.isVerbatim ? declared : withSafeDefaults(declared, false);
  const connector = isClusterOnly(table) ? undefined : sourceConnectorOf(table);
  const isChanging =
    (connector !== undefined && givesUpdates(connector)) || (context.isGivenChanges?.(step) ?? false);
  if (context.isBatch && (isChanging || isFollowed(table))) {
    refuse(
      "unsupported",
      `in batch mode, a table that ${isChanging ? "changes" : "never ends"} is not supported.`,
      { hint: "Run the job as a stream." },
    );
  }
  const key = table.primaryKey.length > 0 ? columnIndices(table, table.primaryKey) : undefined;
  const { node, scan } = isReadAsText(step, table)
    ? scanWithHeader(step, table, pins)
    : plainScan(step, asScanned(step, table), pins);
  const facts = columnsOf(node).map(({ type }) => ({
    isPresent: !type.nullable,
    notTimeBecause: `the table ${step.name} has no watermark on it`,
  }));
  let relation: Relation = {
    node,
    facts,
    lineage: lineageOf(scan, []),
    updates: isChanging
      ? { step: `table ${step.name}`, at: step.at, deletes: true, isLogged: true }
      : undefined,
    uniqueKey: isChanging ? key : undefined,
    versionKey: key,
  };
  if (step.computed) {
    const stored = rowOfRelation(relation);
    const computed = lowerColumns(step.computed, stored);
    const clash = [...computed.keys()].find((name) => stored.has(name));
    if (clash !== undefined)
      refuse("duplicate-column", `${quote(clash)} is both a stored and a computed column.`);
    relation = project(relation, [...stored, ...computed], step.at);
  }
  // In batch mode all the rows are there from the start.
  if (step.watermark && !context.isBatch) relation = withWatermark(relation, step, step.watermark);
  // An upsert does not say what it replaces.
  const isUpsert = connector?.name === "upsert-kafka";
  const isKeyedLog = connector !== undefined && isChangelogSource(connector) && key !== undefined;
  const repeats =
    isUpsert ||
    (isKeyedLog && keepsChangedRows(context.options) && !context.keepsLogAsItIs) ||
    (isChanging && context.options.get("table.exec.source.cdc-events-duplicate"));
  return repeats ? normalized(relation, step, context) : relation;
}

/** Keeps the last row of each key, so that a change that comes twice counts once. */
function normalized(input: Relation, { name, at }: TableStep, context: PlanningContext): Relation {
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
  /** Gives typed rows. */
  readonly node: PlanNode;
  /** The same, as the runtime will see it. */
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

function plainScan({ at }: TableStep, table: CatalogTable, pins: Pins): Scanned {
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

function scanWithHeader(step: TableStep, table: CatalogTable, pins: Pins): Scanned {
  const { columns } = table;
  const cells = asCells(columns);
  const { scan } = plainScan(step, asScanned(step, table), pins);
  const projection = columns.map(({ type }, index) => cellValue(cells, index, type));
  const fields = { projection, condition: isNotHeader(cells, headerNames(step, table)) };
  const node = draftNode("stream-exec-calc_1", [scan], columns, fields, step.at, HEADER_NODE_OPTIONS);
  return { node, scan: fuseHeader(scan, node)! };
}

function withWatermark(
  input: Relation,
  { at }: TableStep,
  watermark: NonNullable<TableStep["watermark"]>,
): Relation {
  const rowtimeFieldIndex = indexOfColumn(input, watermark.column);
  const fields = columnsOf(input.node);
  const { type } = fields[rowtimeFieldIndex]!;
  if (isTimeAttribute(type)) refuse("bad-watermark", "processing time takes no watermark.");
  if (!isTimestamp(type) || type.precision > 3) {
    refuse("bad-watermark", `the watermark is on ${quote(watermark.column)}, which is a ${typeName(type)}.`, {
      hint: "It takes a timestamp of precision 3 or less. A computed column can cast to one.",
    });
  }
  const watermarkExpr = call(
    "-",
    inputRef(fields, rowtimeFieldIndex),
    literal(String(watermark.delay), INTERVAL),
  );
  const columns = fields.with(rowtimeFieldIndex, {
    name: watermark.column,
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
