// Makes a test on a batch of rows. Where a dictionary is short, each of its values is tested only once.
import type { Field } from "../../../plan/types.js";
import { Code, type Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import type { Value } from "../../values/value.js";
import type { RowTest } from "../row-filter.js";
import type { FlatColumn } from "./columns.js";

/** Takes a batch's first row, and so many places after it. Keeps those that pass, and gives their number. */
export type Selector = (first: number, places: Int32Array, count: number) => number;

const LONGEST_TESTED_DICTIONARY = 1 << 12;

function writeTest(test: RowTest, values: readonly Js[], fields: readonly Field[], code: Code): Js {
  const row: Operand[] = [];
  for (const [place, index] of test.columns.entries())
    row[index] = { code: values[place]!, type: fields[index]!.type, nullable: true };
  return test.write(row, code);
}

function byRow(test: RowTest, columns: readonly FlatColumn[], fields: readonly Field[]): Selector {
  const code = new Code("selectParquetRows");
  const readers = test.columns.map((index) => columns[index]!.reading(code));
  code.line(js`let kept = 0;`);
  code.block(js`for (let index = 0; index < count; index++)`, () => {
    code.line(js`const place = places[index];`, js`const row = first + place;`);
    const passes = writeTest(
      test,
      readers.map((read) => read(js`row`)),
      fields,
      code,
    );
    code.line(js`places[kept] = place;`, js`kept += (${passes}) | 0;`);
  });
  code.line(js`return kept;`);
  return code.compile([js`first`, js`places`, js`count`]);
}

function selectCodes(verdicts: Uint8Array, codes: Int32Array, places: Int32Array, count: number): number {
  let kept = 0;
  for (let index = 0; index < count; index++) {
    const place = places[index]!;
    places[kept] = place;
    kept += verdicts[codes[place]!]!;
  }
  return kept;
}

export function selectorOf(
  test: RowTest,
  columns: readonly FlatColumn[],
  fields: readonly Field[],
): Selector {
  const select = byRow(test, columns, fields);
  const [index, other] = test.columns as [number, number?];
  if (other !== undefined) return select;
  const [column, code] = [columns[index]!, new Code("testValue")];
  code.line(js`return ${writeTest(test, [js`value`], fields, code)};`);
  const passes = code.compile<(value: Value) => boolean>([js`value`]);
  let known = { edition: -1, verdicts: new Uint8Array(0) };
  return (first, places, count) => {
    const { values, codes } = column.decoded();
    if (!values.isDictionary || values.count > LONGEST_TESTED_DICTIONARY) return select(first, places, count);
    if (known.edition !== values.edition) {
      const verdicts = new Uint8Array(values.count + 1);
      for (let code = 0; code < values.count; code++) verdicts[code] = Number(passes(values.anyAt(code)));
      verdicts[values.count] = Number(!fields[index]!.type.nullable || passes(null));
      known = { edition: values.edition, verdicts };
    }
    return selectCodes(known.verdicts, codes.subarray(first - column.start), places, count);
  };
}
