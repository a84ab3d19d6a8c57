// Lowers a whole row function: to a condition, or to the columns of a row.

import { concerning, locatedAt, quote, refuse } from "../../../plan/diagnostics.js";
import { type Expression, visit } from "../../../plan/expressions.js";
import { isDraw } from "../../../plan/functions/index.js";
import { childTypes, type DataType } from "../../../plan/types.js";
import type { RowFunction } from "../../../sdk/steps.js";
import { asConjunction } from "../../expressions/conditions.js";
import { locationOf, tagOf } from "../load/tag-registry.js";
import type { Metrics } from "./aggregate-functions.js";
import { Interpreter } from "./interpreter.js";
import { entriesOf } from "./members.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { truthOf } from "./scalars.js";
import { type Abstract, describe, type ExpressionValue, known, UNDEFINED } from "./values.js";

export type Columns = ReadonlyMap<string, ExpressionValue>;

/** One row, or the arguments of a function that takes several. */
type Rows = Columns | Abstract[];

/** A row, in which an unknown name is a mistake. */
export function rowValue(fields: ReadonlyMap<string, Abstract>): Abstract {
  return { kind: "record", fields, isRow: true };
}

export function lower<T>(
  rowFunction: RowFunction,
  row: Rows,
  metrics: Metrics | undefined,
  finish: (result: Abstract, path: Path) => T,
): T {
  const tagged = typeof rowFunction === "function" ? tagOf(rowFunction) : undefined;
  const interpreter = new Interpreter(metrics);
  return locatedAt(tagged && locationOf(tagged.node), () => {
    const result = interpreter.calls.call(known(rowFunction), Array.isArray(row) ? row : [rowValue(row)]);
    return finish(result, interpreter.path);
  });
}

export function lowerCondition(predicate: RowFunction, row: Rows, metrics?: Metrics): Expression {
  return lower(predicate, row, metrics, (result) => {
    const condition = asConjunction(truthOf(result));
    checkDrawnOnce([condition]);
    return condition;
  });
}

/** A variable is written out wherever it is used, and each copy of a random value would be drawn anew. */
function checkDrawnOnce(expressions: readonly Expression[]): void {
  const drawn = new Set<Expression>();
  for (const expression of expressions) {
    visit(expression, (part) => {
      if (!isDraw(part)) return;
      if (drawn.has(part)) cannotLower("use one random value twice", "Give it a column first, with extend.");
      drawn.add(part);
    });
  }
}

function isUntyped(type: DataType): boolean {
  return type.kind === "NULL" || childTypes(type).some(isUntyped);
}

export function lowerColumns(rowFunction: RowFunction, row: Rows, metrics?: Metrics): Columns {
  return lower(rowFunction, row, metrics, (result, path) => {
    // A column that some branches leave out is null in those.
    const names = new Set<string>();
    path.distribute(result, (branch) => {
      for (const [name] of fieldsOf(branch, path)) names.add(name);
      return UNDEFINED;
    });
    const columnOf = (name: string): ExpressionValue => {
      const value = path.distribute(result, (branch) => fieldsOf(branch, path).get(name) ?? UNDEFINED);
      const sql = concerning(`column ${quote(name)}`, () => path.scalar(value));
      if (!isUntyped(sql.expression.type)) return sql;
      return refuse(
        "untyped-null",
        `column ${quote(name)} is always null or empty, or has such a part, so it has no type.`,
        {
          hint: "Give it one, as in cast(null, t.string()).",
        },
      );
    };
    const columns = new Map([...names].map((name) => [name, columnOf(name)]));
    checkDrawnOnce([...columns.values()].map(({ expression }) => expression));
    return columns;
  });
}

function fieldsOf(result: Abstract, path: Path): ReadonlyMap<string, Abstract> {
  if (result.kind === "record") return result.fields;
  const isRow = result.kind === "expression" && result.expression.type.kind === "ROW";
  if (isRow || (result.kind === "known" && describe(result) === "an object"))
    return new Map(entriesOf(result, path));
  return refuse(
    "not-a-row",
    `this function must return an object of columns, but may return ${describe(result)}.`,
    {
      hint: "An arrow function needs parentheses around the object: (o) => ({ id: o.id }).",
    },
  );
}
