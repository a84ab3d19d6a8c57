// Holds a sink's rows to what its table declares: the columns that are NOT NULL, and the lengths of text.

import { quote } from "../../plan/diagnostics.js";
import type { SinkNode } from "../../plan/nodes/index.js";
import { tableName } from "../../plan/tables.js";
import { typeName } from "../../plan/type-text.js";
import { type Field, isBinary, isText, MAX_LENGTH } from "../../plan/types.js";
import { type Code, codesOf, type Operand } from "../codegen/code.js";
import { type Js, joinJs, js } from "../codegen/js.js";
import { DataError } from "../errors.js";
import type { OperatorContext } from "../operators/context.js";
import type { Processor, SinkWriter } from "../operators/roles.js";
import { fitLength } from "../values/text.js";

/** Gives the `consume` of an operator that hands the rows which pass to `take`. */
export function withConstraints(
  { dynamicTableSink: { table } }: SinkNode,
  { options, counters }: OperatorContext,
  take: SinkWriter["write"],
): Processor["consume"] {
  function enforceNotNull(column: Field, value: Operand, kind: Js, code: Code, dropRow: Js): void {
    if (column.type.nullable || !value.nullable) return;
    const fail = (): never => {
      throw new DataError(
        `the column ${quote(column.name)} of ${tableName(table)} is NOT NULL, but a row has null in it.`,
        "Make the column nullable, filter the rows, or set table.exec.sink.not-null-enforcer to DROP.",
      );
    };
    const drops = options.get("table.exec.sink.not-null-enforcer") === "DROP";
    code.block(js`if (${value.code} === null)`, () => {
      if (drops) code.line(js`${code.constant(counters)}.skipped++;`, dropRow);
      // A row that is taken back has passed once, and can have a null only in a metric that an edit added.
      else code.line(js`if ((${kind} & 1) === 0) ${code.call(fail)};`);
    });
  }

  function enforceLength({ name, type }: Field, value: Operand, code: Code): Js {
    const mode = options.get("table.exec.sink.type-length-enforcer");
    if (mode === "IGNORE" || !(isText(type) || isBinary(type)) || type.length === MAX_LENGTH)
      return value.code;
    const padding = { CHAR: " ", BINARY: "\0", VARCHAR: "", VARBINARY: "" }[type.kind];
    const fit = (text: string | null): string | null => {
      const fitted = text === null ? null : fitLength(text, type.length, padding);
      if (mode === "TRIM_PAD" || fitted === text) return fitted;
      throw new DataError(`${quote(text!)} does not fit the ${typeName(type)} column ${quote(name)}.`);
    };
    return code.call(fit, value.code);
  }

  return ({ kind, columns }, code) => {
    code.escapable("written", (dropRow) => {
      table.columns.forEach((column, index) => {
        enforceNotNull(column, columns[index]!, kind, code, dropRow);
      });
      const values = table.columns.map((column, index) => enforceLength(column, columns[index]!, code));
      values.push(...codesOf(columns.slice(values.length)));
      code.line(js`${code.call(take, kind, js`[${joinJs(values, ", ")}]`)};`);
    });
  };
}
