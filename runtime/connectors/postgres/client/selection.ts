// What a scan or a lookup asks of a table. The database is asked for at least the rows that pass the plan's filters,
// and the job applies those itself, so that they mean the same as anywhere else.
import { type Expression, inputsOf, replaceInputs } from "../../../../plan/expressions.js";
import { pushedFilters, scannedColumns, type TableSource } from "../../../../plan/nodes/table-nodes.js";
import type { Setting } from "../../../codegen/expression-context.js";
import { literalValue } from "../../../codegen/literals.js";
import { compileCondition } from "../../../codegen/rows.js";
import type { Row } from "../../../values/value.js";
import { atLeast } from "./comparisons.js";
import type { TextRow } from "./database.js";
import { type Relation, selected } from "./relation.js";
import { valueParser, valuePrinter } from "./values.js";

const MIRRORED: Readonly<Record<string, string>> = {
  "=": "=",
  "<>": "<>",
  "<": ">",
  "<=": ">=",
  ">": "<",
  ">=": "<=",
};

/** Adds to `values`, since no value is ever a part of the SQL. */
function sqlFor(test: Expression, relation: Relation, values: unknown[]): string {
  if (test.kind !== "CALL") return "true";
  const { name, operands } = test;
  if (name === "AND" || name === "OR")
    return `(${operands.map((operand) => sqlFor(operand, relation, values)).join(` ${name} `)})`;
  const isMirrored = operands[0]?.kind === "LITERAL";
  const [reference, constant] = isMirrored ? operands.toReversed() : operands;
  if (reference?.kind !== "INPUT_REF") return "true";
  const column = relation.columns[reference.index]!;
  // IS NOT NULL would be false for a composite value with a null in it.
  if (/^IS (NOT )?NULL$/.test(name))
    return `found.${column.sql} ${name === "IS NULL" ? "IS NULL" : "IS DISTINCT FROM NULL"}`;
  if (constant?.kind !== "LITERAL" || !Object.hasOwn(MIRRORED, name)) return "true";
  const text = valuePrinter(constant.type)(literalValue(constant.value, constant.type));
  const parameter = (): string => `$${values.push(text)}`;
  const operator = isMirrored ? MIRRORED[name]! : name;
  return (text !== null && atLeast(column, operator, constant.type, text, parameter)) || "true";
}

export class Selection {
  readonly filters: readonly Expression[];
  /** The scanned columns, and then those that only the filters read. */
  private readonly fetched: readonly number[];
  private readonly width: number;
  private readonly parsers: readonly ReturnType<typeof valueParser>[];
  private readonly tests: readonly ((row: Row) => boolean)[];

  constructor(source: TableSource, setting: Setting) {
    const scanned = scannedColumns(source);
    this.filters = pushedFilters(source);
    this.fetched = [...scanned, ...[...inputsOf(this.filters)].filter((index) => !scanned.includes(index))];
    this.width = scanned.length;
    const fields = this.fetched.map((index) => source.table.columns[index]!);
    this.parsers = fields.map((column) => valueParser(column));
    this.tests = this.filters.map((test) => {
      const moved = replaceInputs(test, (own) => ({ ...own, index: this.fetched.indexOf(own.index) }));
      return compileCondition(moved, [fields], setting);
    });
  }

  columnsIn({ columns }: Relation): string[] {
    return this.fetched.map((index) => selected(columns[index]!));
  }

  conditionsIn(relation: Relation, values: unknown[]): string[] {
    return this.filters.map((test) => sqlFor(test, relation, values));
  }

  /** Takes a row that starts with `columnsIn`. Undefined if it does not pass. */
  rowOf(texts: TextRow): Row | undefined {
    const row = this.parsers.map((parse, index) => parse(texts[index]!));
    if (!this.tests.every((passes) => passes(row))) return undefined;
    row.length = this.width;
    return row;
  }
}
