// Flink's CSV format has no header option. So a plan reads every cell as text, filters out the header and
// casts the rest. This file builds that pattern, and recognises it so that the runtime can read typed cells.

import { enumValues, withEnums } from "./enums.js";
import { sameExpression } from "./expression-text.js";
import { type Expression, inputRef, inputsOf, literal, visit } from "./expressions.js";
import { call, castTo, typedCall } from "./functions/index.js";
import type { CalcNode, ScanNode } from "./nodes/index.js";
import { typeName } from "./type-text.js";
import {
  type DataType,
  type Field,
  isBinary,
  isInteger,
  isNested,
  isText,
  STRING,
  withNullability,
  withoutAttribute,
} from "./types.js";

const NOT_LETTER_OR_DIGIT = "[^\\p{L}\\p{N}]";
/** Slow to compile, so made on first use. */
let punctuation: RegExp | undefined;
const CELL = withNullability(STRING, true);

/** A TIMESTAMP_LTZ cell is in UTC, whatever the job's zone. */
export const HEADER_NODE_OPTIONS: ReadonlyMap<string, string> = new Map([["table.local-time-zone", "UTC"]]);

/** Header cells match in any case and spelling: "Order ID", "order_id" and "orderId" are the same. */
export function headerWord(name: string): string {
  punctuation ??= new RegExp(NOT_LETTER_OR_DIGIT, "gu");
  return name.toLowerCase().replace(punctuation, "");
}

export function asCells(columns: readonly Field[]): Field[] {
  return columns.map(({ name, type }) => ({ name, type: withEnums(CELL, () => enumValues(type)) }));
}

function text(value: string): Expression {
  return literal(value, STRING);
}

export function isNotHeader(cells: readonly Field[], names: readonly string[]): Expression {
  const matches = names.map((name, index) => {
    const word = call(
      "REGEXP_REPLACE",
      call("LOWER", inputRef(cells, index)),
      text(NOT_LETTER_OR_DIGIT),
      text(""),
    );
    return call("=", word, text(headerWord(name)));
  });
  return call("IS NOT TRUE", matches.length === 1 ? matches[0]! : call("AND", ...matches));
}

export function canCast(type: DataType): boolean {
  return !isNested(type) && !isBinary(type);
}

export function cellValue(cells: readonly Field[], index: number, type: DataType): Expression {
  const cell = inputRef(cells, index);
  if (isText(type)) return cell;
  const value = castTo(type, castInput(cell, type));
  if (!type.nullable) return value;
  return typedCall("CASE", type, call("=", cell, text("")), literal(null, type), value);
}

/** CAST would read "4 Mar 2024" as the year 4, and "7" as seven o'clock. */
const REQUIRED_SHAPES: Partial<Record<DataType["kind"], string>> = {
  DATE: "\\d{4}-\\d\\d?-\\d\\d?$",
  TIME: "\\d\\d?:[\\d:.]+$",
};

function castInput(cell: Expression, type: DataType): Expression {
  const shape = REQUIRED_SHAPES[type.kind];
  if (shape) return call("REGEXP_REPLACE", cell, text(`^(?!${shape})`), text("!"));
  // CAST would drop the fraction of "1.5" in silence. With a comma instead, it fails.
  if (isInteger(type)) return call("REPLACE", cell, text("."), text(","));
  return type.kind === "TIMESTAMP_LTZ" ? call("REPLACE", cell, text("Z"), text("")) : cell;
}

/** One scan that gives what `calc` gives, if the two nodes are this file's pattern. */
export function fuseHeader(scan: ScanNode, calc: CalcNode): ScanNode | undefined {
  const { table, abilities } = scan.scanTableSource;
  const cells = table.columns;
  const isAllText = cells.every(({ type }) => typeName(type) === "STRING");
  if (table.options.get("format") !== "csv" || abilities.length > 0 || !isAllText || !calc.condition)
    return undefined;
  if (calc.configuration.get("table.local-time-zone") !== "UTC") return undefined;

  const header = comparedTexts(calc.condition);
  if (header.length !== cells.length || !sameExpression(calc.condition, isNotHeader(cells, header)))
    return undefined;
  const columns = [...cells];
  const projected: number[] = [];
  for (const [position, value] of calc.projection.entries()) {
    const [index] = inputsOf([value]);
    const type = withoutAttribute(calc.outputType.fields[position]!.type);
    if (index === undefined || projected.includes(index) || !canCast(type)) return undefined;
    if (!sameExpression(value, cellValue(cells, index, type))) return undefined;
    columns[index] = {
      name: cells[index]!.name,
      type: withEnums(type, () => enumValues(cells[index]!.type)),
    };
    projected.push(index);
  }
  const { outputType } = calc;
  const projectedFields = projected.map((index) => [index]);
  return {
    ...scan,
    outputType,
    scanTableSource: {
      table: { ...table, columns, header },
      abilities: [{ type: "ProjectPushDown", projectedFields, producedType: outputType }],
    },
  };
}

function comparedTexts(condition: Expression): string[] {
  const texts: string[] = [];
  visit(condition, (part) => {
    const right = part.kind === "CALL" && part.name === "=" ? part.operands[1] : undefined;
    if (right?.kind === "LITERAL") texts.push(String(right.value));
  });
  return texts;
}
