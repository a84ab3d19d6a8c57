import { type FunctionDeclaration, taking } from "./declaration.js";

const test: FunctionDeclaration = { signatures: ["text"], syntax: "POSTFIX" };

export const jsonFunctions = {
  JSON_EXISTS: taking("text, text, symbol?"),
  JSON_VALUE: taking("text, text, any..."),
  JSON_QUERY: taking("text, text, symbol, symbol, symbol"),
  JSON_OBJECT: taking("symbol, any..."),
  JSON_ARRAY: taking("symbol, any..."),
  JSON: taking("text"),
  JSON_STRING: taking("any"),
  JSON_QUOTE: taking("text"),
  JSON_UNQUOTE: taking("text"),
  "IS JSON VALUE": test,
  "IS JSON OBJECT": test,
  "IS JSON ARRAY": test,
  "IS JSON SCALAR": test,
  "IS NOT JSON VALUE": test,
  "IS NOT JSON OBJECT": test,
  "IS NOT JSON ARRAY": test,
  "IS NOT JSON SCALAR": test,
} as const satisfies Record<string, FunctionDeclaration>;
