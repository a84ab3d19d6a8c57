// Reads a table that CREATE TABLE has declared.

import {
  CONNECTOR_NAMES,
  connectorName,
  connectorNamed,
  connectorOf,
  isClusterOnly,
  traitsOf,
  withSafeDefaults,
} from "../../../plan/connectors/index.js";
import {
  METADATA_TYPES,
  metadataKey,
  READABLE_METADATA,
  WRITABLE_METADATA,
} from "../../../plan/connectors/metadata.js";
import { likelyMeant, locatedAt, quote, refuse } from "../../../plan/diagnostics.js";
import { inputRef, isCall, literal } from "../../../plan/expressions.js";
import { columnsOf } from "../../../plan/graph.js";
import { checkNoSecrets } from "../../../plan/options/credentials.js";
import { placeholderText } from "../../../plan/options/placeholders.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import { typeName } from "../../../plan/type-text.js";
import {
  type Field,
  INTERVAL,
  isProcessingTime,
  isTimestamp,
  type TimestampType,
  withNullability,
} from "../../../plan/types.js";
import { plain } from "../../expressions/coercion.js";
import type { PlanningContext } from "../../relations/context.js";
import { allColumns, project } from "../../relations/relation.js";
import {
  castsCells,
  checkColumns,
  mayRepeatChanges,
  normalized,
  scanTable,
  type Watermark,
  withHeaderNames,
  withWatermark,
} from "../../relations/source.js";
import { type Named, withPresence } from "../bind/builder.js";
import { explicitCast } from "../bind/coercion.js";
import type { Environment } from "../bind/environment.js";
import { checkedId } from "../bind/hints.js";
import type { Rows } from "../bind/rows.js";
import { Scope } from "../bind/scope.js";
import { bindTerm, eachOf } from "../bind/terms.js";
import type { Options, TableDefinition, WatermarkDefinition } from "../syntax/statement-tree.js";
import { isCallOf, type TableReference } from "../syntax/tree.js";

export function hintedOptions({ hints }: TableReference, { options }: PlanningContext): Options {
  const given = hints.filter(({ name }) => name === "OPTIONS");
  if (given[0] && !options.get("table.dynamic-table-options.enabled"))
    refuse("bad-option", "OPTIONS is not allowed, because table.dynamic-table-options.enabled is false.", {
      location: given[0].at,
    });
  if (given[0] && options.get("table.plan.compile.catalog-objects") !== "ALL")
    refuse("bad-option", "OPTIONS would be lost, because the plan is to hold no options.", {
      location: given[0].at,
      hint: "Set table.plan.compile.catalog-objects to ALL.",
    });
  const stray = hints.find(({ name }) => name !== "OPTIONS");
  if (stray)
    refuse("unsupported", `the hint ${stray.name} is not supported after a table.`, {
      location: stray.at,
      hint: stray.name === "STATE_ID" ? `Give the table the option '${ID_OPTION}'.` : "Put it after SELECT.",
    });
  return new Map(given.flatMap((hint) => [...hint.options]));
}

export function checkTableOptions(options: Options): void {
  checkNoSecrets(
    options,
    `Write '${placeholderText({ kind: "secret", name: "NAME" })}' there, and set NAME in the environment.`,
  );
}

/** Names the state of a table's source or sink, as `.id()` does in TypeScript. */
export const ID_OPTION = "millrace.id";

export function idOf(table: TableDefinition, hinted: Options): string | undefined {
  const id = hinted.get(ID_OPTION) ?? table.options.get(ID_OPTION);
  return id === undefined ? undefined : locatedAt(table.at, () => checkedId(id));
}

/** The table as a plan holds it, and the names in its header if it is a CSV file with one. */
export function planned(
  table: TableDefinition,
  hinted: Options,
  isWritten: boolean,
): [CatalogTable, header: string[] | undefined] {
  const known = isWritten ? WRITABLE_METADATA : READABLE_METADATA;
  const columns = table.columns.flatMap((column) =>
    column.kind === "physical" ? { name: column.name.text, type: column.type } : [],
  );
  const metadata = table.columns
    .flatMap((column) => (column.kind === "metadata" && !(isWritten && column.isVirtual) ? column : []))
    .map(({ name, key: written }) => {
      const key = locatedAt(name.at, () => metadataKey(written, known));
      return {
        name: name.text,
        key,
        isVirtual: !isWritten,
        type: withNullability(METADATA_TYPES[key], isWritten || METADATA_TYPES[key].nullable),
      };
    })
    .sort((a, b) => known.indexOf(a.key) - known.indexOf(b.key));
  const options = new Map([...table.options, ...hinted]);
  options.delete(ID_OPTION);
  const header = /^true$/i.test(options.get("csv.header") ?? "")
    ? columns.map(({ name }) => name)
    : undefined;
  if (/^(true|false)$/i.test(options.get("csv.header") ?? "")) options.delete("csv.header");
  const result = {
    path: table.path,
    columns,
    ...(metadata.length > 0 && { metadata }),
    primaryKey: table.primaryKey,
    partitionKeys: table.partitionBy,
    comment: table.comment,
    options,
  };
  return locatedAt(table.at, () => {
    if (!options.has("connector"))
      refuse("bad-option", `the table ${tableName(table)} has no connector.`, {
        hint: "End its CREATE TABLE with WITH ('connector' = 'filesystem', …).",
      });
    checkColumns(result);
    checkTableOptions(options);
    // A connector that is close to one of ours is a slip, and any other may be on the cluster.
    const isSlip =
      !connectorNamed(connectorName(result)) &&
      likelyMeant(connectorName(result), CONNECTOR_NAMES) !== undefined;
    if (isSlip || !isClusterOnly(result)) connectorOf(result);
    if (!isClusterOnly(result) && !traitsOf(result).isFiles && table.partitionBy.length > 0)
      refuse("bad-option", "PARTITIONED BY needs the filesystem connector.");
    return [result, header];
  });
}

/** All the table's columns, over a row of those that are stored. */
export function bindColumns(
  { columns }: TableDefinition,
  stored: readonly Field[],
  environment: Environment,
): Named[] {
  const read = new Map(
    columns.flatMap((column) =>
      column.kind === "computed"
        ? []
        : [
            [
              column.name.text,
              locatedAt(column.name.at, () =>
                explicitCast(
                  inputRef(
                    stored,
                    stored.findIndex(({ name }) => name === column.name.text),
                  ),
                  column.type,
                  false,
                ),
              ),
            ] as const,
          ],
    ),
  );
  const frame = {
    environment,
    scope: new Scope([...read].map(([name, value]) => ({ name, table: [], value }))),
  };
  return eachOf(columns, (column) => ({
    name: column.name.text,
    expression: column.kind === "computed" ? bindTerm(column.term, frame) : read.get(column.name.text)!,
  }));
}

export function bindWatermark(
  { column: name, term }: WatermarkDefinition,
  fields: readonly Field[],
  environment: Environment,
): Watermark {
  if (isCallOf(term, "SOURCE_WATERMARK"))
    refuse("unsupported", "SOURCE_WATERMARK is not supported.", {
      location: term.at,
      hint: `Write ${name.text} - INTERVAL '5' SECOND.`,
    });
  const column = fields.findIndex((field) => field.name === name.text);
  const scope = new Scope(
    fields.map((field, index) => ({ name: field.name, table: [], value: inputRef(fields, index) })),
  );
  const { type } = fields[column]!;
  if (!isTimestamp(type) || type.precision > 3 || isProcessingTime(type))
    refuse(
      "bad-watermark",
      `the watermark is on ${quote(name.text)}, which is ${isProcessingTime(type) ? "processing time" : typeName(type)}.`,
      {
        location: name.at,
        hint: "It takes a TIMESTAMP(3) or a TIMESTAMP_LTZ(3). A computed column can make one.",
      },
    );
  const value = bindTerm(term, { environment, scope });
  if (value.type.kind !== type.kind || (value.type as TimestampType).precision > 3)
    refuse(
      "bad-watermark",
      `this watermark is ${typeName(value.type)}, and its column is ${typeName(type)}.`,
      { location: term.at },
    );
  const [time, span = literal("0", INTERVAL)] = isCall(value, "-") ? value.operands : [value];
  const isDelay =
    time!.kind === "INPUT_REF" &&
    time!.index === column &&
    span.kind === "LITERAL" &&
    span.type.kind === "INTERVAL_DAY_TIME" &&
    Number(span.value) >= 0;
  return {
    column,
    delay: isDelay ? Number(span.value) : 0,
    expression: isDelay ? undefined : environment.builder.finished(value, fields),
    lateOptions: [],
  };
}

/** A `lookup` reads the stored columns alone. `versions` are a change log as it was written. */
export type Reading = "rows" | "lookup" | "versions";

export function scanRows(
  table: TableDefinition,
  hinted: Options,
  reading: Reading,
  environment: Environment,
): Rows {
  const { builder } = environment;
  const { context } = builder;
  const { at, watermark } = table;
  const [declared, header] = planned(table, hinted, false);
  const safe = withSafeDefaults(declared, false);
  const step = {
    name: tableName(table),
    at,
    ...(header && !castsCells(safe) ? { table: withHeaderNames(safe, header) } : { table: safe, header }),
  };
  let relation = locatedAt(at, () => scanTable(step, { id: idOf(table, hinted) }, context));
  const done = (): Rows => builder.rows(relation, { kind: "table", table, hinted });
  if (reading === "lookup") return done();
  const stored = columnsOf(relation.node);
  const columns = builder.columns(
    bindColumns(table, stored, environment),
    stored,
    (index) => !stored[index]!.type.nullable,
  );
  relation = project(relation, columns, at);
  if (context.isBatch) {
    // In a batch the clock is an ordinary value.
    const current = allColumns(relation).map((column) =>
      isProcessingTime(column.expression.type) ? { ...column, expression: plain(column.expression) } : column,
    );
    relation = project(relation, current, at);
  } else if (watermark) {
    const timed = withWatermark(
      relation,
      bindWatermark(watermark, columnsOf(relation.node), environment),
      at,
    );
    relation = context.narrowsNulls
      ? timed
      : withPresence(
          timed,
          columns.map((column) => column.isPresent),
        );
  }
  if (mayRepeatChanges(safe, relation, context, reading === "versions"))
    relation = locatedAt(at, () => normalized(relation, step, context));
  return done();
}
