import { type DataType, DOUBLE } from "../types.js";
import type { FunctionDeclaration } from "./declaration.js";

const real: FunctionDeclaration = { signatures: ["number"], result: DOUBLE };
const binaryReal: FunctionDeclaration = { signatures: ["number, number"], result: DOUBLE };
const sameType: FunctionDeclaration = { signatures: ["number"], result: ([type]): DataType => type! };

export const mathFunctions = {
  ABS: { ...sameType, signatures: ["number|interval"] },
  SIGN: sameType,
  // The type of a rounded decimal depends on the value of the second operand, so the caller states it.
  ROUND: { signatures: ["number, integer?"] },
  TRUNCATE: { signatures: ["number, integer?"] },
  CEIL: { signatures: ["number", "temporal, symbol"] },
  FLOOR: { signatures: ["number", "temporal, symbol"] },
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
  PI: { signatures: [""], syntax: "FUNCTION_ID" },
  E: { signatures: [""] },
  RAND: { signatures: ["integer?"], isRandom: true },
  RAND_INTEGER: { signatures: ["integer, integer?"], isRandom: true },
} as const satisfies Record<string, FunctionDeclaration>;
