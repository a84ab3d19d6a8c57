// The nodes that read and write tables.
import {
  type Decoded,
  defaulted,
  dictionary,
  flag,
  indices,
  list,
  long,
  object,
  oneOf,
  optional,
  text,
  variants,
} from "../codec.js";
import { refuse } from "../diagnostics.js";
import { expressions } from "../expression-json.js";
import { type Expression, inputsOf } from "../expressions.js";
import { catalogTable, columnIndices } from "../tables.js";
import { rowType } from "../type-json.js";
import {
  type Columns,
  checkExpression,
  checkOutput,
  declareNode,
  pick,
  stateMetadata,
  typesOf,
} from "./declaration.js";

const sourceAbility = variants("type", {
  ProjectPushDown: { projectedFields: list(indices), producedType: rowType },
  ReadingMetadata: { metadataKeys: list(text), producedType: rowType },
  PartitionPushDown: { partitions: list(dictionary(text)) },
  // A file source only takes these as hints, and the next node repeats them.
  FilterPushDown: { predicates: expressions },
  LimitPushDown: { limit: long },
});

const tableSource = object({ table: catalogTable, abilities: defaulted(list(sourceAbility), []) });
export type TableSource = Decoded<typeof tableSource>;

/** The positions, among the table's columns, of those that a scan produces. */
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

/** The pushed filters that read only partition columns. They are over all the table's columns. */
export function partitionTests({ table, abilities }: TableSource): Expression[] {
  const keys = columnIndices(table, table.partitionKeys);
  const projection = abilities.findIndex(({ type }) => type === "ProjectPushDown");
  const beforeProjection = projection < 0 ? abilities : abilities.slice(0, projection);
  const tests = beforeProjection.flatMap((ability) =>
    ability.type === "FilterPushDown" ? ability.predicates : [],
  );
  return keys.length > 0
    ? tests.filter((test) => [...inputsOf([test])].every((index) => keys.includes(index)))
    : [];
}

export const scan = declareNode({
  title: "Source",
  inputs: 0,
  fields: { scanTableSource: tableSource },
  check({ scanTableSource: source }, _inputs, output) {
    for (const test of partitionTests(source)) checkExpression(test, source.table.columns);
    checkOutput(typesOf(pick(source.table.columns, scannedColumns(source))), output);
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

const tableSink = object({ table: catalogTable, abilities: optional(list(object({ type: text }))) });

/** The plan itself fills in the columns that these speak of. */
const PLANNED_ABILITIES = ["Partitioning", "TargetColumnWriting"];

function checkSink({ table, abilities }: Decoded<typeof tableSink>, input: Columns): void {
  const ability = abilities?.find(({ type }) => !PLANNED_ABILITIES.includes(type));
  if (ability) refuse("unsupported", `the sink ability ${ability.type} is not supported.`);
  checkOutput(typesOf(input), table.columns);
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
    state: stateMetadata,
  },
  check({ dynamicTableSink, inputUpsertKey }, [input]) {
    checkSink(dynamicTableSink, input!);
    pick(input!, inputUpsertKey ?? []);
  },
});
