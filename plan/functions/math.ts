import { roundedType } from "../type-rules.js";
import { type DataType, DOUBLE, decimal, INT, withoutAttribute } from "../types.js";
import { giving, type ResultRule, type ScalarDeclaration } from "./declaration.js";

const real: ScalarDeclaration = { signatures: ["number"], result: DOUBLE };
const binaryReal: ScalarDeclaration = { signatures: ["number, number"], result: DOUBLE };
const sameType: ScalarDeclaration = { signatures: ["number"], result: ([type]): DataType => type! };

const rounded: ResultRule = ([type], [, digits = "0"]) => roundedType(type!, Number(digits));

const whole: ResultRule = ([type]) =>
  type!.kind === "DECIMAL" ? decimal(type!.precision, 0) : withoutAttribute(type!);

export const mathFunctions = {
  ABS: { ...sameType, signatures: ["number|interval"] },
  SIGN: sameType,
  ROUND: giving(rounded, "number, integer?"),
  TRUNCATE: giving(rounded, "number, integer?"),
  CEIL: giving(whole, "number", "temporal, symbol"),
  FLOOR: giving(whole, "number", "temporal, symbol"),
  POWER: binaryReal,
  SQRT: real,
  EXP: real,
  LN: real,
  LOG: { signatures: ["number, number?"], result: DOUBLE },
  LOG2: real,
  LOG10: real,
  SIN: real,
  COS: real,
  TAN: real,
  COT: real,
  ASIN: real,
  ACOS: real,
  ATAN: real,
  ATAN2: binaryReal,
  SINH: real,
  COSH: real,
  TANH: real,
  DEGREES: real,
  RADIANS: real,
  PI: { signatures: [""], syntax: "FUNCTION_ID", result: DOUBLE },
  E: giving(DOUBLE, ""),
  RAND: { signatures: ["integer?"], isRandom: true, result: DOUBLE },
  RAND_INTEGER: { signatures: ["integer, integer?"], isRandom: true, result: INT },
} as const satisfies Record<string, ScalarDeclaration>;
