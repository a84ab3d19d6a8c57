import { BOOLEAN, STRING } from "../types.js";
import { giving, orNull, type ScalarDeclaration } from "./declaration.js";

const test: ScalarDeclaration = { signatures: ["text"], syntax: "POSTFIX", nulls: "never", result: BOOLEAN };

export const jsonFunctions = {
  JSON_EXISTS: orNull(BOOLEAN, "text, text, symbol?"),
  // RETURNING gives the type of these two.
  JSON_VALUE: orNull("stated", "text, text, any..."),
  JSON_QUERY: orNull("stated", "text, text, symbol, symbol, symbol"),
  JSON_OBJECT: giving(STRING, "symbol, any..."),
  JSON_ARRAY: giving(STRING, "symbol, any..."),
  JSON: orNull(STRING, "text"),
  JSON_STRING: giving(STRING, "any"),
  JSON_QUOTE: giving(STRING, "text"),
  JSON_UNQUOTE: giving(STRING, "text"),
  "IS JSON VALUE": test,
  "IS JSON OBJECT": test,
  "IS JSON ARRAY": test,
  "IS JSON SCALAR": test,
  "IS NOT JSON VALUE": test,
  "IS NOT JSON OBJECT": test,
  "IS NOT JSON ARRAY": test,
  "IS NOT JSON SCALAR": test,
} as const satisfies Record<string, ScalarDeclaration>;
