// What the WebAssembly in assembly/ is told of the columns, and how its cells are read.

import compiled from "#wasm/json";
import { type DataType, isInteger, isText, isTimestamp } from "../../../plan/types.js";
import { valueOfCell } from "../../codegen/cells.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";

import type { TimestampStandard } from "../../values/spellings/text-printing.js";
import type { ReaderContext } from "../format.js";
import { CELL_BYTES, type Scanning } from "../line-scanner.js";
import { scannerOf, sliceText } from "../scanners.js";

/** These follow assembly/index.ts. */
const COLUMN_BYTES = 64;
const LONGEST_NAME = 56;
const KINDS = { other: 0, text: 1, integer: 2, timestamp: 3 };

function kindOf(type: DataType): keyof typeof KINDS {
  if (isTimestamp(type)) return type.precision === 3 ? "timestamp" : "other";
  return isText(type) ? "text" : isInteger(type) ? "integer" : "other";
}

/** A column that the job does not read has the row's own first cell, where nothing looks. */
function describeColumns(
  { columns, projection }: ReaderContext,
  timestamps: TimestampStandard,
): Buffer | undefined {
  const table = Buffer.alloc(columns.length * COLUMN_BYTES);
  for (const [index, { name, type }] of columns.entries()) {
    const written = Buffer.from(`${JSON.stringify(name)}:`);
    if (written.length > LONGEST_NAME) return undefined;
    const marks = `${timestamps === "SQL" ? " " : "T"}${type.kind === "TIMESTAMP_LTZ" ? "Z" : "\0"}`;
    const own = table.subarray(index * COLUMN_BYTES);
    own.set(written);
    own.set([written.length, KINDS[kindOf(type)], ...Buffer.from(marks)], LONGEST_NAME);
    own.writeUInt32LE((projection.indexOf(index) + 1) * CELL_BYTES, LONGEST_NAME + 4);
  }
  return table;
}

/** Writes code that sets a variable from the value at `at`, and moves past it. */
type ValueReader = (target: Js, column: number, code: Code) => void;

export function jsonScanning(
  context: ReaderContext,
  timestamps: TimestampStandard,
  readValue: ValueReader,
): Scanning | undefined {
  const columns = describeColumns(context, timestamps);
  return (
    columns && {
      compiled,
      columns,
      readCell(target, column, { value, address }, code) {
        const { type } = context.columns[column]!;
        const text = (): Js =>
          code.call(sliceText, js`lines`, js`${address} + shift + 1`, js`(${value} | 0) + shift`);
        const isRead = isInteger(type) ? scannerOf(type, code)!.succeeded(value) : js`${value} === ${value}`;
        code.line(js`if (${isRead}) ${target} = ${isText(type) ? text() : valueOfCell(value, type)};`);
        code.block(js`else if (${address} !== 0)`, () => {
          code.line(js`at = ${address} + shift;`);
          readValue(target, column, code);
        });
      },
    }
  );
}
