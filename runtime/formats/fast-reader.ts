// The loop that every generated reader shares.

import { enumValues } from "../../plan/enums.js";
import { Code } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import { INSERT } from "../values/value.js";
import type { FastReader, ReaderContext } from "./format.js";

/** Leaves the line to the general parser, which reads it from its start. */
export const DECLINE = "return lineStart;";

/**
 * `readLine` writes code that moves `at` past one line and sets the variables in `values`, which has one for each
 * column that the job reads. That code may use `lines`, `bytes` and `view`.
 */
export function compileFastReader(
  title: string,
  { columns, projection, cursor, emit, unseen }: ReaderContext,
  readLine: (code: Code, values: ReadonlyMap<number, Js>) => void,
): FastReader {
  const code = new Code(title);
  code.line(js`const cursor = ${code.constant(cursor)};`, js`const { bytes, view, end } = lines;`);
  code.block(js`while (at < end && cursor.budget > 0)`, () => {
    code.line(js`const lineStart = at;`);
    const values = new Map(projection.map((index) => [index, code.variable("column", js`null`)]));
    readLine(code, values);
    for (const [index, value] of values) {
      if (!columns[index]!.type.nullable) code.line(js`if (${value} === null) ${DECLINE}`);
      const known = enumValues(columns[index]!.type);
      if (known)
        code.line(js`if (${value} !== null && !${code.constant(new Set(known))}.has(${value})) ${DECLINE}`);
    }
    const awaited = [...values].filter(([index]) => unseen.has(columns[index]!.name));
    if (awaited.length > 0)
      code.block(js`if (${code.constant(unseen)}.size > 0)`, () => {
        for (const [index, value] of awaited)
          code.line(
            js`if (${value} !== null) ${code.constant(unseen)}.delete(${code.constant(columns[index]!.name)});`,
          );
      });
    const row = projection.map((index) => values.get(index)!);
    code.line(js`${code.call(emit, INSERT, ...row)};`, js`cursor.line++;`, js`cursor.budget--;`);
  });
  code.line(js`return at;`);
  return code.compile([js`lines`, js`at`]);
}
