// The calls that only MATCH_RECOGNIZE has.
import type { FunctionDeclaration } from "./declaration.js";

const navigation: FunctionDeclaration = { signatures: ["any, integer"] };
const prefix: FunctionDeclaration = { signatures: ["any"], syntax: "PREFIX" };

export const patternFunctions = {
  PATTERN_CONCAT: { signatures: ["any, any"], syntax: "BINARY" },
  PATTERN_QUANTIFIER: { signatures: ["any, integer, integer, boolean"], syntax: "SPECIAL" },
  "SKIP TO FIRST": prefix,
  "SKIP TO LAST": prefix,
  FINAL: prefix,
  PREV: navigation,
  NEXT: navigation,
  FIRST: navigation,
  LAST: navigation,
  MATCH_ROWTIME: { signatures: ["timestamp?"] },
  MATCH_PROCTIME: { signatures: [""] },
} as const satisfies Record<string, FunctionDeclaration>;
