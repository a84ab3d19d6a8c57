// Every scalar function that a plan may call. The runtime's table of code generators has the same keys.

import { type ArithmeticOperator, arithmeticResult } from "../type-rules.js";
import {
  BOOLEAN,
  type DataType,
  INTERVAL,
  isInteger,
  isInterval,
  isTemporal,
  withoutAttribute,
} from "../types.js";
import { bitmapFunctions } from "./bitmaps.js";
import { collectionFunctions } from "./collections.js";
import { commonOf, firstType, type ScalarDeclaration, type Syntax } from "./declaration.js";
import { jsonFunctions } from "./json.js";
import { mathFunctions } from "./math.js";
import { textFunctions } from "./text.js";
import { timeFunctions } from "./time.js";

const comparison: ScalarDeclaration = { signatures: ["any, any"], syntax: "BINARY", result: BOOLEAN };
const connective: ScalarDeclaration = {
  signatures: ["boolean, boolean..."],
  syntax: "BINARY",
  result: BOOLEAN,
};
const nullTest: ScalarDeclaration = {
  signatures: ["any"],
  syntax: "POSTFIX",
  nulls: "never",
  result: BOOLEAN,
};
const truthTest: ScalarDeclaration = { ...nullTest, signatures: ["boolean"] };

const extreme: ScalarDeclaration = {
  signatures: ["any, any..."],
  result: commonOf,
};

/** Every second operand is a result, and so is the last. */
function caseResult(operands: readonly DataType[]): DataType {
  return commonOf(operands.filter((_, index) => index % 2 === 1 || index === operands.length - 1));
}

function arithmetic(operator: ArithmeticOperator): (operands: readonly DataType[]) => DataType {
  return (operands) => {
    const [left, right] = operands as [DataType, DataType?];
    const time = operands.find(isTemporal) ?? operands.find(isInterval);
    // Between two times, a call that wants months states that.
    if (right && operands.every(isTemporal)) return INTERVAL;
    if (time || !right) return withoutAttribute(time ?? left);
    if (operator === "MOD" && operands.every(isInteger)) return right;
    const float = operands.find(({ kind }) => kind === "FLOAT");
    return float && operands.some(isInteger) ? float : arithmeticResult(operator, left, right);
  };
}

function additiveSyntax(operands: readonly DataType[]): Syntax {
  if (operands.length === 1) return "PREFIX";
  return isTemporal(operands[0]!) ? "SPECIAL" : "BINARY";
}

function additive(operator: "+" | "-"): ScalarDeclaration {
  return {
    signatures: [
      "number, number?",
      "interval, interval?",
      "temporal, interval|temporal",
      "interval, temporal",
    ],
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
  "IS DISTINCT FROM": { ...comparison, nulls: "never" },
  "IS NOT DISTINCT FROM": { ...comparison, nulls: "never" },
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
  CASE: { signatures: ["boolean, any, any..."], syntax: "SPECIAL", nulls: "sometimes", result: caseResult },
  IF: { signatures: ["boolean, any, any"], nulls: "sometimes", result: caseResult },
  COALESCE: { signatures: ["any, any..."], nulls: "sometimes", result: commonOf },
  IFNULL: { signatures: ["any, any"], nulls: "sometimes", result: commonOf },
  GREATEST: extreme,
  LEAST: extreme,
  CAST: { signatures: ["any"], syntax: "SPECIAL", result: "stated" },
  TRY_CAST: { signatures: ["any"], syntax: "SPECIAL", nulls: "sometimes", result: "stated" },

  "+": additive("+"),
  "-": additive("-"),
  "*": {
    signatures: ["number|interval, number", "number, interval"],
    syntax: "BINARY",
    result: arithmetic("*"),
  },
  "/": { signatures: ["number|interval, number"], syntax: "BINARY", result: arithmetic("/") },
  "/INT": { signatures: ["exact|interval, exact"], syntax: "BINARY", result: firstType },
  "%": { signatures: ["number, number"], syntax: "BINARY", result: arithmetic("MOD") },
  MOD: { signatures: ["number, number"], result: arithmetic("MOD") },

  ...mathFunctions,
  ...textFunctions,
  ...timeFunctions,
  ...collectionFunctions,
  ...jsonFunctions,
  ...bitmapFunctions,
} as const satisfies Record<string, ScalarDeclaration>;

export type ScalarFunctionName = keyof typeof scalarFunctions;
