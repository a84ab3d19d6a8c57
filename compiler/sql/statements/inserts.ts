// Fits the rows of a query to the table that they go to.

import { isClusterOnly, traitsOf, withSafeDefaults } from "../../../plan/connectors/index.js";
import { locatedAt, quote, refuse, type SourceLocation, unknownColumn } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import { inOrder, type Plan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { checkNode } from "../../../plan/plan-json.js";
import { checkSinkMode } from "../../../plan/sink-modes.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import { typeName } from "../../../plan/type-text.js";
import {
  childTypes,
  type DataType,
  type Field,
  isBinary,
  isNumber,
  isTemporal,
  isText,
  isTimestamp,
  STRING,
  withNullability,
  withoutAttribute,
} from "../../../plan/types.js";
import { NULL } from "../../expressions/literals.js";
import type { PlanningContext } from "../../relations/context.js";
import {
  asWritten,
  byTable,
  type Insert,
  prepareWrite,
  sinkNode,
  writtenColumns,
} from "../../relations/sink.js";
import { withHeaderNames } from "../../relations/source.js";
import { checkNames } from "../../relations/stored-columns.js";
import { Builder, presenceIn, type SqlContext, withPresence } from "../bind/builder.js";
import { converted, explicitCast } from "../bind/coercion.js";
import type { BoundQuery, Environment } from "../bind/environment.js";
import { bindQuery } from "../bind/queries.js";
import { distinctNames, fieldsOfRows, type Rows, refsOf } from "../bind/rows.js";
import { Scope } from "../bind/scope.js";
import { bindTerm, eachOf } from "../bind/terms.js";
import type { InsertStatement, Options, TableDefinition, Work } from "../syntax/statement-tree.js";
import type { Name, Query } from "../syntax/tree.js";
import type { SqlCatalog } from "./catalog.js";
import { JobNames } from "./names.js";
import { hintedOptions, idOf, planned } from "./scans.js";

export interface BoundInsert {
  /** Has the table's written columns, in the order of `writtenColumns`. */
  readonly rows: Rows;
  readonly insert: Insert;
  /** Left out for a query that prints, and for a table of the project's. */
  readonly definition?: TableDefinition | undefined;
  readonly hinted?: Options | undefined;
}

const NUMBER_ORDER = ["TINYINT", "SMALLINT", "INT", "BIGINT", "DECIMAL", "FLOAT", "DOUBLE"];

/** The casts that Flink makes by itself on the way into a table. */
function isAssignable(from: DataType, to: DataType): boolean {
  if (from.kind === "NULL") return true;
  if (isNumber(from) && isNumber(to))
    return to.kind === "DECIMAL" || NUMBER_ORDER.indexOf(from.kind) <= NUMBER_ORDER.indexOf(to.kind);
  if (isTimestamp(from)) return isTemporal(to);
  if (isText(from) || isBinary(from)) return isText(from) ? isText(to) : isBinary(to);
  const [sources, targets] = [childTypes(from), childTypes(to)];
  return (
    from.kind === to.kind &&
    sources.length === targets.length &&
    sources.every((part, index) => isAssignable(part, targets[index]!))
  );
}

function storedType(type: DataType): DataType {
  if (type.kind === "INTERVAL_DAY_TIME") return { ...type, resolution: "SECOND(3)" };
  return type.kind === "NULL" ? STRING : withoutAttribute(type);
}

/** The columns of a table for these rows. */
export function columnsForRows({ rows, names }: BoundQuery): Field[] {
  return distinctNames(names).map((name, index) => {
    const { type } = fieldsOfRows(rows)[index]!;
    return {
      name,
      type: withNullability(storedType(type), !presenceIn(rows)(index)),
    };
  });
}

function fitted(
  rows: Rows,
  table: CatalogTable,
  valueFor: (name: string) => Expression,
  builder: Builder,
  at: SourceLocation,
): Rows {
  const columns = eachOf(writtenColumns(table), ({ name, type }) => {
    const value = valueFor(name);
    if (isAssignable(value.type, type)) return { name, expression: converted(value, type) };
    return refuse(
      "columns-differ",
      `the column ${quote(name)} of ${tableName(table)} is ${typeName(type)}, and the query gives it ${typeName(value.type)}.`,
      { hint: "Columns are matched by their places. Convert it with CAST." },
    );
  });
  return builder.calc(rows, columns, [], at);
}

function bindPrinted(query: Query, environment: Environment, home: readonly string[]): BoundInsert {
  const bound = bindQuery(query, environment, { keepsOrder: true });
  const columns = columnsForRows(bound);
  const table = {
    path: [...home, "result"],
    columns,
    primaryKey: [],
    partitionKeys: [],
    comment: undefined,
    options: new Map([["connector", "print"]]),
  };
  const valueFor = (name: string): Expression =>
    refsOf(bound.rows)[columns.findIndex((column) => column.name === name)]!;
  return {
    rows: fitted(bound.rows, table, valueFor, environment.builder, query.at),
    insert: { table, at: query.at },
  };
}

function targetOfInsert(
  { target }: InsertStatement,
  catalog: SqlCatalog,
  { context }: Builder,
): [Omit<BoundInsert, "rows" | "insert">, CatalogTable, order: string[]] {
  const entry = catalog.get("TABLE", target);
  if (entry.kind !== "TABLE")
    return refuse("bad-table", `${tableName(entry)} is a view, and cannot be written.`, {
      location: target.at,
    });
  const hinted = hintedOptions(target, context);
  if (!entry.table) {
    const table = entry.project.described(context, true);
    return [
      {},
      { ...table, options: new Map([...table.options, ...hinted]) },
      writtenColumns(table).map(({ name }) => name),
    ];
  }
  const [declared, header] = planned(entry.table, hinted, true);
  const safe = isClusterOnly(declared) ? withSafeDefaults(declared, true) : asWritten(declared);
  const written = writtenColumns(declared).map(({ name }) => name);
  return [
    { definition: entry.table, hinted },
    header ? withHeaderNames(safe, header) : safe,
    entry.table.columns.map(({ name }) => name.text).filter((name) => written.includes(name)),
  ];
}

function bindInsert(statement: InsertStatement, catalog: SqlCatalog, environment: Environment): BoundInsert {
  const { builder } = environment;
  const { target, query, partition, columnNames, overwrites, onConflict } = statement;
  const { at } = target;
  const [origin, table, order] = targetOfInsert(statement, catalog, builder);
  const bound = bindQuery(query, environment, { keepsOrder: true });
  const known = ({ text, at: place }: Name, names: readonly string[]): string =>
    names.includes(text) ? text : locatedAt(place, () => unknownColumn(text, names));
  const typeOf = (name: string): DataType =>
    writtenColumns(table).find((column) => column.name === name)!.type;
  const fixed = new Map(
    partition.map(([name, term]) => [
      known(name, table.partitionKeys),
      explicitCast(bindTerm(term, { environment, scope: new Scope([]) }), typeOf(name.text), false),
    ]),
  );
  const given = columnNames?.map((name) => known(name, order)) ?? order.filter((name) => !fixed.has(name));
  checkNames([...given, ...fixed.keys()]);
  if (given.length !== bound.names.length)
    refuse(
      "columns-differ",
      `the query has ${bound.names.length} columns, and ${tableName(table)} takes ${given.length}.`,
      { location: at, hint: `They are ${given.join(", ")}.` },
    );
  const valueFor = (name: string): Expression => {
    const value = fixed.get(name) ?? refsOf(bound.rows)[given.indexOf(name)];
    return (
      value ??
      (typeOf(name).nullable
        ? NULL
        : refuse("columns-differ", `the column ${quote(name)} is NOT NULL, and is given no value.`))
    );
  };
  if (columnNames && table.primaryKey.length > 0 && order.some((name) => !given.includes(name)))
    builder.context.warnings.push({
      severity: "warning",
      code: "partial-insert",
      message:
        "the columns that this INSERT leaves out are written as null, also in a row that is there already.",
      location: at,
    });
  const appends = traitsOf(table).isFiles && table.options.get("sink.single-file") !== "true";
  const mode = overwrites
    ? table.partitionKeys.length > 0
      ? "overwrite-partitions"
      : "overwrite"
    : appends
      ? "append"
      : undefined;
  return {
    ...origin,
    rows: locatedAt(at, () => fitted(bound.rows, table, valueFor, builder, at)),
    insert: { table, mode, onConflict, id: origin.definition && idOf(origin.definition, origin.hinted!), at },
  };
}

export function bindWork(work: Work, catalog: SqlCatalog, context: SqlContext): BoundInsert[] {
  const environment = new JobNames(catalog, new Builder(context)).environmentAt(catalog.home);
  if (work.kind === "query") return [bindPrinted(work.query, environment, catalog.home)];
  return eachOf(work.inserts, (insert) =>
    locatedAt(insert.at, () => bindInsert(insert, catalog, environment)),
  );
}

/** A null for a NOT NULL column is the sink's to find, as its table.exec.sink.not-null-enforcer says. */
export function planWork(inserts: readonly BoundInsert[], context: PlanningContext): Plan {
  const writes = eachOf(inserts, ({ rows, insert }) => {
    const columns = [...fieldsOfRows(rows).keys()];
    return locatedAt(insert.at, () =>
      prepareWrite(
        withPresence(
          rows.relation,
          columns.map(() => true),
        ),
        columns,
        insert,
      ),
    );
  });
  const sinks = eachOf(byTable(writes), (group) => locatedAt(group[0]!.at, () => sinkNode(group, context)));
  const nodes = inOrder<PlanNode>(sinks);
  eachOf(sinks, (sink) => locatedAt(sink.origin?.[0], () => checkSinkMode(sink, nodes)));
  // A stream's nodes are final, and some limits of theirs are known only to them.
  eachOf(
    nodes.filter(({ type }) => !context.isBatch || type === "stream-exec-calc_1"),
    (node) => locatedAt(node.origin?.[0], () => checkNode(node)),
  );
  return { flinkVersion: context.options.get("millrace.flink-version"), nodes };
}
