// The nodes that read and write tables.

import {
  type Decoded,
  defaulted,
  dictionary,
  flag,
  indices,
  integer,
  list,
  long,
  object,
  oneOf,
  optional,
  text,
  variants,
} from "../codec.js";
import { connectorName, traitsOf } from "../connectors/index.js";
import {
  METADATA_TYPES,
  type MetadataKey,
  metadataKey,
  READABLE_METADATA,
  WRITABLE_METADATA,
} from "../connectors/metadata.js";
import { refuse } from "../diagnostics.js";
import { expression, expressions } from "../expression-json.js";
import { type Expression, inputsOf, replaceInputs } from "../expressions.js";
import { catalogTable, columnIndices } from "../tables.js";
import { rowType } from "../type-json.js";
import { type Field, typesOf } from "../types.js";
import {
  type Columns,
  checkExpression,
  checkOutput,
  declareNode,
  pick,
  stateMetadata,
} from "./declaration.js";

const sourceAbility = variants("type", {
  ProjectPushDown: { projectedFields: list(indices), producedType: rowType },
  ReadingMetadata: { metadataKeys: list(text), producedType: rowType },
  PartitionPushDown: { partitions: list(dictionary(text)) },
  // A file source only takes these two as hints, and the next node repeats them. A database applies them.
  FilterPushDown: { predicates: expressions },
  LimitPushDown: { limit: long },
  WatermarkPushDown: {
    watermarkExpr: expression,
    rowtimeExpr: optional(expression),
    idleTimeoutMillis: integer,
    producedType: rowType,
    watermarkParams: optional(
      object({
        emitStrategy: oneOf("ON_PERIODIC", "ON_EVENT"),
        alignGroupName: optional(text),
        sourceIdleTimeout: integer,
      }),
    ),
  },
});

export const tableSource = object({ table: catalogTable, abilities: defaulted(list(sourceAbility), []) });
export type TableSource = Decoded<typeof tableSource>;

type SourceAbility = TableSource["abilities"][number];
export type PushedWatermark = Extract<SourceAbility, { type: "WatermarkPushDown" }>;

/** The positions, among the table's physical columns, of those that a scan produces. Its metadata follows them. */
export function scannedColumns({ table, abilities }: TableSource): readonly number[] {
  let columns = table.columns.map((_, index) => index);
  for (const ability of abilities) {
    if (ability.type !== "ProjectPushDown") continue;
    if (ability.projectedFields.some((path) => path.length !== 1)) {
      refuse("unsupported", "a projection of nested fields into a source is not supported.");
    }
    columns = ability.projectedFields.map(([index]) => columns[index!] ?? -1);
  }
  return columns;
}

export function scannedMetadata({ abilities }: TableSource): MetadataKey[] {
  const keys = abilities.findLast((ability) => ability.type === "ReadingMetadata")?.metadataKeys ?? [];
  return keys.map((key) => metadataKey(key, READABLE_METADATA));
}

export function scannedFields(source: TableSource): Field[] {
  const { columns, metadata = [] } = source.table;
  return [
    ...pick(columns, scannedColumns(source)),
    ...scannedMetadata(source).map((key) => ({
      name: metadata.find((column) => column.key === key)?.name ?? key,
      type: METADATA_TYPES[key],
    })),
  ];
}

export function pushedWatermark({ abilities }: TableSource): PushedWatermark | undefined {
  return abilities.find((ability) => ability.type === "WatermarkPushDown");
}

/** The pushed filters, over all the table's columns. */
export function pushedFilters({ table, abilities }: TableSource): Expression[] {
  return abilities.flatMap((ability, position) => {
    if (ability.type !== "FilterPushDown") return [];
    const before = scannedColumns({ table, abilities: abilities.slice(0, position) });
    return ability.predicates.map((test) =>
      replaceInputs(test, (ref) => ({ ...ref, index: before[ref.index] ?? -1 })),
    );
  });
}

export function pushedLimit({ abilities }: TableSource): number | undefined {
  return abilities.find((ability) => ability.type === "LimitPushDown")?.limit;
}

/** The pushed filters that read only partition columns. */
export function partitionTests(source: TableSource): Expression[] {
  const keys = columnIndices(source.table, source.table.partitionKeys);
  const readsKeys = (test: Expression): boolean =>
    [...inputsOf([test])].every((index) => keys.includes(index));
  return keys.length > 0 ? pushedFilters(source).filter(readsKeys) : [];
}

export function checkSource(source: TableSource): void {
  const { table, abilities } = source;
  const { source: traits, hasMetadata } = traitsOf(table);
  const foreign = abilities.find((ability) => {
    if (ability.type === "WatermarkPushDown") return !traits?.takesWatermark;
    if (ability.type === "ReadingMetadata") return !hasMetadata && ability.metadataKeys.length > 0;
    // A source with a watermark of its own must see every row and column that goes into it.
    return traits?.takesWatermark;
  });
  // A plan may leave its options to a catalog.
  if (foreign && connectorName(table) !== "") {
    const what =
      foreign.type === "ReadingMetadata" ? `the metadata ${foreign.metadataKeys.join(", ")}` : foreign.type;
    refuse("unsupported", `${what} is not supported with the connector ${connectorName(table)}.`);
  }
  for (const test of traits?.takesFilters === "columns" ? pushedFilters(source) : partitionTests(source))
    checkExpression(test, table.columns);
  const watermark = pushedWatermark(source);
  if (watermark) checkExpression(watermark.watermarkExpr, scannedFields(source));
  if (watermark?.watermarkParams?.alignGroupName)
    refuse("unsupported", "watermark alignment is not supported.");
}

export const scan = declareNode({
  title: "Source",
  inputs: 0,
  fields: { scanTableSource: tableSource },
  check({ scanTableSource: source }, _inputs, output) {
    checkSource(source);
    checkOutput(typesOf(scannedFields(source)), output);
  },
});

export const values = declareNode({
  title: "Values",
  inputs: 0,
  fields: { tuples: list(expressions) },
  check({ tuples }, _inputs, output) {
    for (const tuple of tuples) {
      for (const value of tuple) checkExpression(value, []);
      checkOutput(typesOf(tuple), output);
    }
  },
});

const changeKind = oneOf("INSERT", "UPDATE_BEFORE", "UPDATE_AFTER", "DELETE");
export type ChangeKindName = Decoded<typeof changeKind>;

const sinkAbility = object({
  type: text,
  metadataKeys: optional(list(text)),
  consumedType: optional(rowType),
  partition: optional(dictionary(text)),
  overwrite: optional(flag),
});
const tableSink = object({ table: catalogTable, abilities: optional(list(sinkAbility)) });
type TableSink = Decoded<typeof tableSink>;

const KNOWN_ABILITIES = ["Overwrite", "Partitioning", "TargetColumnWriting", "WritingMetadata"];

/** What a sink's rows have after the table's physical columns. */
export function writtenMetadata({ abilities = [] }: TableSink): MetadataKey[] {
  return abilities.flatMap(({ metadataKeys = [] }) =>
    metadataKeys.map((key) => metadataKey(key, WRITABLE_METADATA)),
  );
}

/** The partition values that SQL's PARTITION clause gives. */
export function fixedPartition({ abilities = [] }: TableSink): ReadonlyMap<string, string> | undefined {
  return abilities.find(({ partition }) => partition)?.partition;
}

function checkSink(target: TableSink, input: Columns): void {
  const ability = target.abilities?.find(({ type }) => !KNOWN_ABILITIES.includes(type));
  if (ability) refuse("unsupported", `the sink ability ${ability.type} is not supported.`);
  const metadata = writtenMetadata(target).map((name) => ({ name, type: METADATA_TYPES[name] }));
  checkOutput(typesOf(input), [...target.table.columns, ...metadata]);
}

export const batchSink = declareNode({
  title: "Sink",
  inputs: 1,
  fields: { dynamicTableSink: tableSink },
  check: (node, [input]) => checkSink(node.dynamicTableSink, input!),
});

export const sink = declareNode({
  title: "Sink",
  inputs: 1,
  fields: {
    dynamicTableSink: tableSink,
    inputChangelogMode: list(changeKind),
    inputUpsertKey: optional(indices),
    requireUpsertMaterialize: defaulted(flag, false),
    /** What becomes of rows that share a primary key. By default the newest is shown. */
    conflictStrategy: optional(object({ behavior: oneOf("ERROR", "NOTHING", "DEDUPLICATE") })),
    state: stateMetadata,
  },
  check({ dynamicTableSink, inputUpsertKey }, [input]) {
    checkSink(dynamicTableSink, input!);
    pick(input!, inputUpsertKey ?? []);
  },
});
