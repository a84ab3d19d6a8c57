import { BOOLEAN, INT, STRING } from "../types.js";
import type { FunctionDeclaration } from "./declaration.js";

function giving(result: FunctionDeclaration["result"], signature: string): FunctionDeclaration {
  return { signatures: [signature], result: result! };
}

function orNull(declaration: FunctionDeclaration): FunctionDeclaration {
  return { ...declaration, nulls: "sometimes" };
}

export const textFunctions = {
  "||": { ...giving(STRING, "text, text"), syntax: "BINARY" },
  CONCAT: giving(STRING, "text, text..."),
  CONCAT_WS: giving(STRING, "text, text..."),
  CHAR_LENGTH: giving(INT, "text"),
  LOWER: giving(STRING, "text"),
  UPPER: giving(STRING, "text"),
  INITCAP: giving(STRING, "text"),
  REVERSE: giving(STRING, "text"),
  REPEAT: giving(STRING, "text, integer"),
  REPLACE: giving(STRING, "text, text, text"),
  TRANSLATE3: giving(STRING, "text, text, text"),
  SUBSTRING: orNull(giving(STRING, "text, integer, integer?")),
  SUBSTR: orNull(giving(STRING, "text, integer, integer?")),
  LEFT: giving(STRING, "text, integer"),
  RIGHT: giving(STRING, "text, integer"),
  LPAD: orNull(giving(STRING, "text, integer, text")),
  RPAD: orNull(giving(STRING, "text, integer, text")),
  OVERLAY: giving(STRING, "text, text, integer, integer?"),
  TRIM: giving(STRING, "symbol, text, text"),
  LTRIM: giving(STRING, "text, text?"),
  RTRIM: giving(STRING, "text, text?"),
  BTRIM: giving(STRING, "text, text?"),
  POSITION: giving(INT, "text, text"),
  LOCATE: giving(INT, "text, text, integer?"),
  INSTR: giving(INT, "text, text"),
  STARTSWITH: giving(BOOLEAN, "text, text"),
  ENDSWITH: giving(BOOLEAN, "text, text"),
  SPLIT_INDEX: orNull(giving(STRING, "text, text|integer, integer")),
  REGEXP: giving(BOOLEAN, "text, text"),
  REGEXP_EXTRACT: orNull(giving(STRING, "text, text, integer?")),
  REGEXP_REPLACE: orNull(giving(STRING, "text, text, text")),
} as const satisfies Record<string, FunctionDeclaration>;
