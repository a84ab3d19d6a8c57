// Generates what operators do with whole rows: keep them, key them, compare them and test them.

import type { Expression } from "../../plan/expressions.js";
import type { SortField } from "../../plan/nodes/specs.js";
import { type DataType, type Field, isBinary, isFloat, isNested, isText } from "../../plan/types.js";
import { type Comparator, compareValues } from "../values/ordering.js";
import { compareText } from "../values/text.js";
import { detach, type Row, type Value } from "../values/value.js";
import { Code, codesOf, type Operand } from "./code.js";
import type { Setting } from "./expression-context.js";
import { ExpressionCode } from "./expressions.js";
import { type Js, joinJs, js } from "./js.js";

/** The columns of the array that is called `row` in generated code. */
export function columnsIn(row: Js, fields: readonly Field[]): Operand[] {
  return fields.map(({ type }, index) => ({ code: js`${row}[${index}]`, type, nullable: true }));
}

/** Code for a row that is done with before the reader moves on. */
export function passingRow(columns: readonly Operand[]): Js {
  return js`[${joinJs(codesOf(columns), ", ")}]`;
}

export function ownedValue({ code: value, type }: Operand, code: Code): Js {
  return isText(type) || isBinary(type) || isNested(type) ? code.call(detach, value) : value;
}

/** Code for a row that may enter state. `extras` follow its columns, for the operator's own use. */
export function ownedRow(columns: readonly Operand[], code: Code, ...extras: readonly Js[]): Js {
  return js`[${joinJs([...columns.map((column) => ownedValue(column, code)), ...extras], ", ")}]`;
}

export function keyCodes(columns: readonly Operand[], key: readonly number[]): Js[] {
  return key.map((index) => columns[index]!.code);
}

export function keyTypes(fields: readonly Field[], key: readonly number[]): DataType[] {
  return key.map((index) => fields[index]!.type);
}

/** Turns a function of a key's parts into a function of a row. */
export function compileByKey<T>(ofKey: (...key: Value[]) => T, key: readonly number[]): (row: Row) => T {
  const code = new Code("byKey");
  code.line(js`return ${code.call(ofKey, ...key.map((index) => js`row[${index}]`))};`);
  return code.compile([js`row`]);
}

export function nullRow(fields: readonly Field[]): Row {
  return fields.map(() => null);
}

function ascendingOrder(a: Js, b: Js, type: DataType, code: Code): Js {
  if (isText(type)) return code.call(compareText, a, b);
  return isNested(type) || isFloat(type) ? code.call(compareValues, a, b) : js`(${a} < ${b} ? -1 : 1)`;
}

/** Rows that are equal in `order` go by the number in the column `tieBreak`, if there is one. */
export function compileComparator(
  order: readonly SortField[],
  fields: readonly Field[],
  tieBreak?: number,
): Comparator {
  const code = new Code("compareRows");
  for (const { index, isAscending, nullIsLast } of order) {
    const [a, b] = [code.local("a", js`left[${index}]`), code.local("b", js`right[${index}]`)];
    code.block(js`if (${a} !== ${b})`, () => {
      code.line(
        js`if (${a} === null) return ${nullIsLast ? 1 : -1};`,
        js`if (${b} === null) return ${nullIsLast ? -1 : 1};`,
      );
      const sign = code.local("order", ascendingOrder(a, b, fields[index]!.type, code));
      code.line(js`if (${sign} !== 0) return ${isAscending ? "" : "-"}${sign};`);
    });
  }
  code.line(tieBreak === undefined ? js`return 0;` : js`return left[${tieBreak}] - right[${tieBreak}];`);
  return code.compile([js`left`, js`right`]);
}

/** A test of one row from each of `inputs`. Without a condition, all pass. */
export function compileCondition(
  condition: Expression | undefined,
  inputs: readonly (readonly Field[])[],
  setting: Setting,
): (...rows: Row[]) => boolean {
  const code = new Code("condition");
  const rows = inputs.map(() => code.name("row"));
  const columns = inputs.flatMap((fields, input) => columnsIn(rows[input]!, fields));
  const result = condition && new ExpressionCode(code, columns, setting, [condition]).generate(condition);
  code.line(js`return ${result ? js`${result.code} === true` : true};`);
  return code.compile(rows);
}
