import {
  connectorName,
  holdsTable,
  isClusterOnly,
  sinkHasState,
  takesUpdates,
  traitsOf,
  withSafeDefaults,
} from "../../plan/connectors/index.js";
import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { withEnums } from "../../plan/enums.js";
import type { Expression } from "../../plan/expressions.js";
import { formatsIn } from "../../plan/formats/index.js";
import { columnsOf, inOrder } from "../../plan/graph.js";
import { groupingOf } from "../../plan/nodes/aggregates.js";
import type { PlanNode, SinkNode } from "../../plan/nodes/index.js";
import type { ChangeKindName } from "../../plan/nodes/table-nodes.js";
import { overwrites, SINK_MODE, type SinkMode } from "../../plan/sink-modes.js";
import { isEndless } from "../../plan/state/growth.js";
import { type CatalogTable, columnIndices, tableName } from "../../plan/tables.js";
import { isWidening } from "../../plan/type-rules.js";
import { typeName } from "../../plan/type-text.js";
import { childTypes, type DataType, type Field, rowOf, typesOf } from "../../plan/types.js";
import { coerce } from "../expressions/coercion.js";
import { fitsConstant } from "../expressions/literals.js";
import { type Pins, type PlanningContext, pinnedName } from "./context.js";
import { withoutOldRows } from "./ranks.js";
import {
  allColumns,
  type Column,
  draftNode,
  pinned,
  pinnedIfGiven,
  placeText,
  project,
  type Relation,
} from "./relation.js";
import { combine } from "./union.js";

export interface Insert {
  readonly table: CatalogTable;
  readonly mode?: SinkMode | undefined;
  readonly id?: Pins["id"];
  readonly onConflict?: "ERROR" | "NOTHING" | "DEDUPLICATE" | undefined;
  readonly at: SourceLocation | undefined;
}

/** Rows that have been made to fit a table. */
export interface Write extends Insert {
  readonly rows: Relation;
}

const WAYS_TO_UPDATE: Readonly<Record<string, string>> = {
  jdbc: "Give the table a primaryKey.",
  webhook: "Give the table a primaryKey.",
  kafka: "Use upsertKafka, or a changelog format such as debeziumJson().",
};

export function writtenColumns({ columns, metadata = [] }: CatalogTable): Field[] {
  return [...columns, ...metadata.filter(({ isVirtual }) => !isVirtual)].map(({ name, type }) => ({
    name,
    type,
  }));
}

/** With safe defaults, and with the options that make Flink write 20.00 as it is, and every digit of a time. */
export function asWritten(table: CatalogTable): CatalogTable {
  const has = (test: (type: DataType) => boolean, types = typesOf(table.columns)): boolean =>
    types.some((type) => test(type) || has(test, [...childTypes(type)]));
  const wanted = formatsIn(table.options).flatMap(([prefix, format]) =>
    Object.entries(format.exactOptions?.(has) ?? {}).map(([key, value]) => [prefix + key, value] as const),
  );
  const added = wanted.filter(([key]) => !table.options.has(key));
  const columns = table.columns.map((column) => ({
    ...column,
    type: withEnums(column.type, () => undefined),
  }));
  return { ...table, columns, options: new Map([...withSafeDefaults(table, true).options, ...added]) };
}

/** `sources` has the input's position for each of the `writtenColumns`. */
export function prepareWrite(input: Relation, sources: readonly number[], insert: Insert): Write {
  const { table, at } = insert;
  const name = tableName(table);
  if (!acceptsUpdates(table) && input.updates) {
    refuse(
      "updating-sink",
      `${name} only appends, but the ${input.updates.step} at ${placeText(input.updates.at)} updates its rows.`,
      {
        hint:
          WAYS_TO_UPDATE[connectorName(table)] ??
          "Aggregate in a window, whose results are final, use batch mode, or use a sink that takes updates, such as print().",
      },
    );
  }
  const columns = allColumns(input);
  const extra = columns.find((_, index) => !sources.includes(index));
  if (extra)
    refuse("columns-differ", `${name} has no column ${quote(extra.name)}.`, { hint: "Drop it first." });
  const fitted = writtenColumns(table).map((column, index) =>
    fit(columns[sources[index]!], column, input, name),
  );
  return { ...insert, rows: project(input, fitted, at) };
}

/** Flink checks a connector that millrace does not know. */
function acceptsUpdates(table: CatalogTable): boolean {
  return isClusterOnly(table) || takesUpdates(table);
}

function fit(value: Column | undefined, { name, type }: Field, input: Relation, table: string): Column {
  if (!value) return refuse("columns-differ", `the rows lack the column ${quote(name)}, which ${table} has.`);
  if (!value.isPresent && !type.nullable) {
    refuse(
      "columns-differ",
      `the column ${quote(name)} of ${table} is NOT NULL, but the rows may have null in it.`,
      {
        hint: "Give it a fallback with ??, filter with whereNotNull, or make the column .nullable().",
      },
    );
  }
  const from = value.expression.type;
  if (!isWidening(from, type) && !fitsConstant(definitionOf(value.expression, input), type)) {
    refuse(
      "columns-differ",
      `the column ${quote(name)} of ${table} is ${typeName(type)}, which cannot hold every ${typeName(from)}.`,
      {
        hint: "Widen the column, or say with cast that narrowing is meant.",
      },
    );
  }
  return { ...value, name, expression: coerce(value.expression, type) };
}

/** Follows a column back through the steps that only pass it on. */
function definitionOf(column: Expression, input: Relation): Expression {
  let [value, node] = [column, input.node];
  while (value.kind === "INPUT_REF" && node.type === "stream-exec-calc_1") {
    [value, node] = [node.projection[value.index]!, node.inputs[0]!];
  }
  return value;
}

/** In name order, so that reordering sinks changes nothing. */
export function byTable(writes: readonly Write[]): Write[][] {
  const groups = new Map<string, Write[]>();
  for (const write of writes) {
    const key = `${tableName(write.table)}\0${JSON.stringify([...write.table.options].sort())}`;
    groups.set(key, [...(groups.get(key) ?? []), write]);
  }
  return [...groups.keys()].sort().map((key) => groups.get(key)!);
}

/** Undefined for DEDUPLICATE, which is what every release of Flink does by itself. */
function conflictBehavior(
  writes: readonly Write[],
  { node, updates }: Relation,
  { options, isBatch }: Pick<PlanningContext, "options" | "isBatch">,
): "ERROR" | "NOTHING" | undefined {
  const { table, onConflict } = writes[0]!;
  const fail = (reason: string): never => refuse("bad-conflict", `ON CONFLICT ${reason}.`);
  if (writes.some((write) => write.onConflict !== onConflict))
    fail(`must be the same in all the inserts into ${tableName(table)}`);
  if (onConflict && (table.primaryKey.length === 0 || !acceptsUpdates(table)))
    fail(`needs a table that is written by its primary key, and ${tableName(table)} is not`);
  if (onConflict === undefined || onConflict === "DEDUPLICATE") return undefined;
  if (isBatch) fail(`DO ${onConflict} is not supported in batch mode`);
  if (options.get("table.exec.sink.upsert-materialize") === "NONE")
    fail(`DO ${onConflict} keeps rows in state, which table.exec.sink.upsert-materialize forbids`);
  const nodes = inOrder([node]);
  if (
    onConflict === "ERROR" &&
    updates &&
    isEndless(nodes) &&
    !nodes.some(({ type }) => type === "stream-exec-watermark-assigner_1")
  )
    fail("DO ERROR judges rows that update when the watermark moves, and no source here has one");
  return onConflict;
}

/** One node for each table, however many inserts write to it. */
export function sinkNode(writes: readonly Write[], { options, isBatch }: PlanningContext): SinkNode {
  const { table, mode, at } = writes[0]!;
  const ids = new Set(writes.flatMap((write) => write.id ?? []));
  if (ids.size > 1)
    refuse("duplicate-id", `the inserts into ${tableName(table)} have different ids. They share one sink.`);
  const input =
    writes.length === 1
      ? writes[0]!.rows
      : combine(
          writes.map(({ rows }) => rows),
          at,
        );
  const primaryKey = columnIndices(table, table.primaryKey);
  if (holdsTable(table) && primaryKey.length === 0 && !hasOneRow(input.node))
    refuse("bad-option", `the view ${tableName(table)} needs a primaryKey.`, {
      hint: "Only the one row of an aggregate with no keys needs none.",
    });
  const isKeyedAlike = ({ rows }: Write): boolean =>
    !rows.updates || (rows.uniqueKey?.every((key) => primaryKey.includes(key)) ?? false);
  const strategy = options.get("table.exec.sink.upsert-materialize");
  const behavior = conflictBehavior(writes, input, { options, isBatch });
  const isNeeded =
    behavior !== undefined || strategy === "FORCE" || (strategy === "AUTO" && !writes.every(isKeyedAlike));
  if (
    isNeeded &&
    strategy === "AUTO" &&
    primaryKey.length > 0 &&
    !isBatch &&
    options.get("table.exec.sink.require-on-conflict") &&
    writes.some(({ onConflict }) => !onConflict)
  )
    refuse(
      "bad-option",
      `several rows may have one primary key of ${tableName(table)}, and table.exec.sink.require-on-conflict is set.`,
      {
        hint: "End the INSERT with ON CONFLICT DO DEDUPLICATE, DO NOTHING or DO ERROR.",
      },
    );
  const requireUpsertMaterialize = !isBatch && primaryKey.length > 0 && acceptsUpdates(table) && isNeeded;
  const holdsNothing = traitsOf(table).sink !== undefined && !sinkHasState(table);
  if (ids.size > 0 && !requireUpsertMaterialize && holdsNothing) {
    refuse("misplaced-id", `the sink ${tableName(table)} holds no state to name.`, {
      hint: "Put .id() on the aggregate.",
    });
  }
  // Otherwise each update would be written as a deletion and then a new row.
  const dropsOldRows = traitsOf(table).isUpsert && !requireUpsertMaterialize && replacesInPlace(input.node);
  const metadataKeys = (table.metadata ?? []).filter(({ isVirtual }) => !isVirtual).map(({ key }) => key);
  const consumedType = { ...rowOf(writtenColumns(table)), nullable: false };
  if (writes.some((write) => write.mode !== mode))
    refuse("bad-option", `the inserts into ${tableName(table)} have different modes. They share one sink.`);
  const abilities = [
    ...(metadataKeys.length > 0
      ? [{ type: "WritingMetadata", metadataKeys, consumedType, partition: undefined, overwrite: undefined }]
      : []),
    ...(overwrites(mode)
      ? [
          {
            type: "Overwrite",
            metadataKeys: undefined,
            consumedType: undefined,
            partition: undefined,
            overwrite: true,
          },
        ]
      : []),
  ];
  const fields = {
    dynamicTableSink: {
      table,
      abilities: abilities.length > 0 ? abilities : undefined,
    },
    inputChangelogMode: changelogMode(input).filter((kind) => !dropsOldRows || kind !== "UPDATE_BEFORE"),
    inputUpsertKey: input.uniqueKey,
    requireUpsertMaterialize,
    conflictStrategy: behavior && { behavior },
    state: requireUpsertMaterialize
      ? [{ index: 0, ttl: options.get("table.exec.state.ttl"), name: "sinkMaterializeState" }]
      : [],
  };
  const configuration = new Map([
    ...pinned(options, "table.exec.sink.not-null-enforcer", "table.exec.sink.type-length-enforcer"),
    ...pinnedIfGiven(options, "table.exec.sink.keyed-shuffle"),
    ...pinnedName({ id: [...ids][0] }),
    ...(mode === undefined ? [] : [[SINK_MODE, String(mode)] as const]),
  ]);
  const node = draftNode(
    "stream-exec-sink_1",
    [dropsOldRows ? withoutOldRows(input.node) : input.node],
    columnsOf(input.node),
    fields,
    at,
    configuration,
  );
  return { ...node, origin: writes.flatMap((write) => write.at ?? []) };
}

function hasOneRow(node: PlanNode): boolean {
  if (node.type === "stream-exec-calc_1") return hasOneRow(node.inputs[0]!);
  return node.type === "stream-exec-group-aggregate_1" && groupingOf(node).length === 0;
}

/** Whether a new row always follows the old one of an update. After a filter it may not. */
function replacesInPlace(node: PlanNode): boolean {
  if (node.type === "stream-exec-calc_1") return !node.condition && replacesInPlace(node.inputs[0]!);
  return /-(group-aggregate|changelog-normalize|deduplicate)_/.test(node.type);
}

function changelogMode({ updates }: Relation): ChangeKindName[] {
  if (!updates) return ["INSERT"];
  return ["INSERT", "UPDATE_BEFORE", "UPDATE_AFTER", ...(updates.deletes ? (["DELETE"] as const) : [])];
}
