// Every scalar function that a plan may call. The runtime's table of code generators has the same keys.
import { type ArithmeticOperator, arithmeticResult, commonType } from "../type-rules.js";
import { BOOLEAN, type DataType, INT, isTemporal, STRING, withoutAttribute } from "../types.js";
import type { FunctionDeclaration, Syntax } from "./declaration.js";

const comparison: FunctionDeclaration = { signatures: ["any, any"], syntax: "BINARY", result: BOOLEAN };
const connective: FunctionDeclaration = {
  signatures: ["boolean, boolean..."],
  syntax: "BINARY",
  result: BOOLEAN,
};
const nullTest: FunctionDeclaration = {
  signatures: ["any"],
  syntax: "POSTFIX",
  nulls: "never",
  result: BOOLEAN,
};
const truthTest: FunctionDeclaration = { ...nullTest, signatures: ["boolean"] };

function arithmetic(operator: ArithmeticOperator): (operands: readonly DataType[]) => DataType {
  return ([left, right]) =>
    right && !isTemporal(left!) ? arithmeticResult(operator, left!, right) : withoutAttribute(left!);
}

function additiveSyntax(operands: readonly DataType[]): Syntax {
  if (operands.length === 1) return "PREFIX";
  return isTemporal(operands[0]!) ? "SPECIAL" : "BINARY";
}

function additive(operator: "+" | "-"): FunctionDeclaration {
  return {
    signatures: ["number, number?", "timestamp, interval"],
    syntax: additiveSyntax,
    result: arithmetic(operator),
  };
}

export const scalarFunctions = {
  "=": comparison,
  "<>": comparison,
  "<": comparison,
  "<=": comparison,
  ">": comparison,
  ">=": comparison,
  SEARCH: { signatures: ["any, any"], syntax: "INTERNAL", nulls: "sometimes", result: BOOLEAN },
  AND: connective,
  OR: connective,
  NOT: { signatures: ["boolean"], syntax: "PREFIX", result: BOOLEAN },
  "IS NULL": nullTest,
  "IS NOT NULL": nullTest,
  "IS TRUE": truthTest,
  "IS NOT TRUE": truthTest,
  "IS FALSE": truthTest,
  "IS NOT FALSE": truthTest,
  CASE: { signatures: ["boolean, any, any..."], syntax: "SPECIAL", nulls: "sometimes" },
  COALESCE: {
    signatures: ["any, any..."],
    nulls: "sometimes",
    result: (operands) => operands.reduce((left, right) => commonType(left, right)!),
  },
  CAST: { signatures: ["any"], syntax: "SPECIAL" },
  TRY_CAST: { signatures: ["any"], syntax: "SPECIAL", nulls: "sometimes" },

  "+": additive("+"),
  "-": additive("-"),
  "*": { signatures: ["number, number"], syntax: "BINARY", result: arithmetic("*") },
  "/": { signatures: ["number, number"], syntax: "BINARY", result: arithmetic("/") },
  MOD: { signatures: ["number, number"], result: arithmetic("MOD") },

  "||": { signatures: ["text, text"], syntax: "BINARY", result: STRING },
  CHAR_LENGTH: { signatures: ["text"], result: INT },
  LOWER: { signatures: ["text"], result: STRING },
  UPPER: { signatures: ["text"], result: STRING },
  REPLACE: { signatures: ["text, text, text"], result: STRING },
  REGEXP_EXTRACT: { signatures: ["text, text, integer?"], nulls: "sometimes", result: STRING },
  REGEXP_REPLACE: { signatures: ["text, text, text"], nulls: "sometimes", result: STRING },
  SPLIT_INDEX: { signatures: ["text, text|integer, integer"], nulls: "sometimes", result: STRING },
  DATE_FORMAT: { signatures: ["timestamp, text"], result: STRING },
} as const satisfies Record<string, FunctionDeclaration>;

export type ScalarFunctionName = keyof typeof scalarFunctions;
