// What the WebAssembly in assembly/ is told of the columns, and how its cells are read.

import compiled from "#wasm/csv";
import { type DataType, type Field, isInteger, isText } from "../../../plan/types.js";
import { valueOfCell } from "../../codegen/cells.js";
import { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { DECLINE } from "../fast-reader.js";
import type { ReaderContext } from "../format.js";
import { CELL_BYTES, type CellCode, type Scanning } from "../line-scanner.js";
import { POWERS_OF_TEN, scanned, scannerOf, sliceText } from "../scanners.js";

/** These follow assembly/index.ts. */
const MARKS_BYTES = 4;
const COLUMN_BYTES = 4;
const KINDS = { text: 1, number: 2, date: 3, other: 4 };

/** What the plain reader does, and the scanner must do too. */
export interface CsvRules {
  /** The delimiter, the quote and the escape. A mark that the file lacks is negative. */
  readonly marks: readonly number[];
  checkLine(code: Code): void;
  /** Writes the code that makes null of text which is the null mark. */
  checkNull(target: Js, isQuoted: Js, column: Field, code: Code): void;
  isSettled(column: Field, fractionDigits: Js, code: Code): Js;
}

function kindOf(type: DataType): keyof typeof KINDS {
  if (isInteger(type) || type.kind === "DECIMAL" || type.kind === "DOUBLE") return "number";
  return isText(type) ? "text" : type.kind === "DATE" ? "date" : "other";
}

/** Gives code for a number's value, and for whether that is right. */
function numberIn({ value, detail }: CellCode, type: DataType, code: Code): [value: Js, isRight: Js] {
  const powers = code.constant(POWERS_OF_TEN);
  if (type.kind === "DOUBLE") return [js`${value} / ${powers}[${detail}]`, js`true`];
  if (type.kind !== "DECIMAL")
    return [js`${value} + 0`, js`${detail} === 0 && ${scannerOf(type, code)!.succeeded(value)}`];
  const unscaled = code.local("unscaled", js`${value} * (${powers}[${type.scale} - ${detail}] ?? NaN) + 0`);
  return [unscaled, js`Math.abs(${unscaled}) < ${POWERS_OF_TEN[type.precision] ?? POWERS_OF_TEN.at(-1)!}`];
}

/** Undefined where a column that the job reads would have every line declined. */
export function csvScanning({ columns, projection }: ReaderContext, rules: CsvRules): Scanning | undefined {
  const table = Buffer.alloc(MARKS_BYTES + columns.length * COLUMN_BYTES);
  // A mark that is never in UTF-8 stands for none.
  table.set(rules.marks.map((mark) => (mark < 0 ? 0xff : mark)));
  for (const index of projection) {
    const { type } = columns[index]!;
    if (!isText(type) && !scannerOf(type, new Code("trial"))) return undefined;
    table[MARKS_BYTES + index * COLUMN_BYTES] = KINDS[kindOf(type)];
    table.writeUInt16LE((projection.indexOf(index) + 1) * CELL_BYTES, MARKS_BYTES + index * COLUMN_BYTES + 2);
  }
  return {
    compiled,
    columns: table,
    checkLine: rules.checkLine,
    readCell(target, index, cell, code) {
      const column = columns[index]!;
      const [start, end] = [js`${cell.address} + shift`, js`(${cell.value} | 0) + shift`];
      const accept = (value: Js, isRight: Js, fractionDigits: Js): void =>
        code.line(
          js`if (!(${isRight} && ${rules.isSettled(column, fractionDigits, code)})) ${DECLINE}`,
          js`${target} = ${value};`,
        );
      switch (kindOf(column.type)) {
        case "text":
          code.line(js`${target} = ${code.call(sliceText, js`lines`, start, end)};`);
          return rules.checkNull(target, js`(${cell.detail} === 1)`, column, code);
        case "date":
          return code.line(js`${target} = ${valueOfCell(cell.value, column.type)};`);
        case "number": {
          const [value, isRight] = numberIn(cell, column.type, code);
          return accept(valueOfCell(value, column.type), isRight, cell.detail);
        }
        case "other": {
          const scanner = scannerOf(column.type, code)!;
          const [value, last] = [code.local("value", scanner.scan(start)), code.constant(scanned)];
          return accept(
            value,
            js`${scanner.succeeded(value)} && ${last}.end === ${end}`,
            js`${last}.fractionDigits`,
          );
        }
      }
    },
  };
}
