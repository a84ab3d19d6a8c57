// Plans the steps that read and write tables.

import { isDate } from "node:util/types";
import { checkKeys } from "../../../plan/arguments.js";
import { withSafeDefaults } from "../../../plan/connectors/index.js";
import { concerning, quote, refuse } from "../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../plan/expressions.js";
import { columnsOf } from "../../../plan/graph.js";
import { CLOCK_TEXT, typeName } from "../../../plan/type-text.js";
import { type Field, isFloat, isTimestamp, withNullability, withoutAttribute } from "../../../plan/types.js";
import type { InsertData, TableStep, ValuesStep } from "../../../sdk/steps.js";
import { fitsConstant } from "../../expressions/literals.js";
import type { Pins } from "../../relations/context.js";
import { allColumns, namesOf, project, type Relation } from "../../relations/relation.js";
import { asWritten, prepareWrite, type Write, writtenColumns } from "../../relations/sink.js";
import { mayRepeatChanges, normalized, scanTable, withWatermark } from "../../relations/source.js";
import { values } from "../../relations/values.js";
import { constantOf } from "../lowering/constants.js";
import { lowerColumns } from "../lowering/lower.js";
import type { StepContext } from "./context.js";
import { headerNames, isReadAsText, withHeaderOption } from "./headers.js";
import { byPosition, indexOfColumn, rowOfRelation } from "./rows.js";

const MOST_ROWS = 10_000;

export function cell(value: unknown, { name, type }: Field): Expression {
  const constant = constantOf(value);
  if (constant?.kind === "LITERAL" && (constant.value !== null || type.nullable)) {
    const written = String(constant.value);
    if (type.kind === "DATE" && isDate(value) && written.endsWith(" 00:00:00"))
      return literal(written.slice(0, 10), type);
    const fits =
      fitsConstant(constant, type) ||
      (type.kind === "BOOLEAN" && typeof value === "boolean") ||
      (isFloat(type) && typeof value === "number") ||
      (isTimestamp(type) && isDate(value) && (written.split(".")[1] ?? "").length <= type.precision) ||
      (type.kind === "TIME" && CLOCK_TEXT.test(written));
    if (fits) return literal(constant.value, type);
  }
  return refuse("bad-argument", `the ${typeName(type)} column ${quote(name)} cannot hold ${String(value)}.`, {
    hint: "values takes finite numbers, strings, booleans and dates, and null in a nullable column.",
  });
}

const READING_OPTIONS = /^source\.|\.(by-name|date-order|decimal-separator|epoch-unit|max-depth|multiline)$/;

function columnsFor({ node, facts }: Relation, primaryKey: readonly string[]): Field[] {
  return columnsOf(node).map(({ name, type }, index) => {
    const { isPresent, isFragile = false } = facts[index]!;
    return {
      name,
      type: withNullability(withoutAttribute(type), !isPresent || (isFragile && !primaryKey.includes(name))),
    };
  });
}

export function planValues({ columns, rows, at }: ValuesStep): Relation {
  if (columns.length === 0) refuse("no-columns", "a table needs at least one column.");
  if (rows.length > MOST_ROWS)
    refuse("limit", `values has ${rows.length} rows. The limit is ${MOST_ROWS}.`, {
      hint: "Put them in a file.",
    });
  const names = columns.map(({ name }) => name);
  const tuples = rows.map((row, index) =>
    concerning(`row ${index + 1}`, () => {
      checkKeys("this row", row, names);
      return columns.map((column) => cell(row[column.name], column));
    }),
  );
  return values(columns, tuples, at);
}

export function planTable(written: TableStep, pins: Pins, context: StepContext): Relation {
  const step = context.catalog.resolve(written);
  const { name, watermark, at } = step;
  const declared = context.catalog.declare(step, step.columns);
  const table = step.connector.isVerbatim ? declared : withSafeDefaults(declared, false);
  const scanned = isReadAsText(step, table)
    ? { table, header: headerNames(step, table) }
    : { table: withHeaderOption(step, table) };
  let relation = scanTable(
    { ...scanned, name, isChanging: context.isGivenChanges?.(step), at },
    pins,
    context,
  );
  if (step.computed) {
    const stored = rowOfRelation(relation);
    const added = byPosition(lowerColumns(step.computed, stored));
    const clash = added.find((column) => stored.has(column.name));
    if (clash) refuse("duplicate-column", `${quote(clash.name)} is both a stored and a computed column.`);
    relation = project(relation, [...allColumns(relation), ...added], at);
  }
  // In batch mode all the rows are there from the start.
  if (watermark && !context.isBatch)
    relation = withWatermark(
      relation,
      { ...watermark, column: indexOfColumn(relation, watermark.column) },
      at,
    );
  return mayRepeatChanges(table, relation, context, context.keepsLogAsItIs)
    ? normalized(relation, step, context)
    : relation;
}

export function planInsert(
  { target: written, mode, id, at }: InsertData,
  input: Relation,
  { catalog }: StepContext,
): Write {
  const target = catalog.resolve(written);
  const { isVerbatim } = target.connector;
  const columns =
    "columns" in target
      ? target.columns
      : columnsFor(input, target.primaryKey).filter(({ name }) => !target.metadata.has(name));
  const declared = catalog.declare(target, columns);
  const table = withHeaderOption(target, isVerbatim ? declared : asWritten(declared));
  const ofReading = [...table.options.keys()].find((key) => READING_OPTIONS.test(key));
  if (!("columns" in target) && ofReading && !isVerbatim)
    refuse(
      "bad-option",
      `${ofReading === "source.monitor-interval" ? "monitorInterval" : ofReading} is for reading, and this table is only written.`,
    );
  const sources = writtenColumns(table).map(({ name }) => namesOf(input).indexOf(name));
  return prepareWrite(input, sources, { table, mode, id, at });
}
