import { STRING } from "../types.js";
import { type FunctionDeclaration, taking } from "./declaration.js";

const clock: FunctionDeclaration = { signatures: ["integer?"], syntax: "FUNCTION_ID" };

export const timeFunctions = {
  EXTRACT: taking("symbol, temporal|interval"),
  REINTERPRET: { signatures: ["interval|integer|timestamp, boolean?"], syntax: "SPECIAL" },
  DATE_FORMAT: { signatures: ["timestamp|text, text"], result: STRING },
  FROM_UNIXTIME: taking("integer, text?"),
  UNIX_TIMESTAMP: taking("text?, text?"),
  CONVERT_TZ: taking("text, text, text"),
  TO_DATE: taking("text, text?"),
  TO_TIMESTAMP: taking("text, text?"),
  TO_TIMESTAMP_LTZ: taking("number, integer?", "text, text?, text?"),
  NOW: taking(""),
  CURRENT_TIMESTAMP: clock,
  CURRENT_DATE: clock,
  CURRENT_TIME: clock,
  LOCALTIME: clock,
  LOCALTIMESTAMP: clock,
  CURRENT_ROW_TIMESTAMP: taking(""),
  PROCTIME: taking(""),
  PROCTIME_MATERIALIZE: taking("timestamp"),
  CURRENT_WATERMARK: taking("timestamp"),
} as const satisfies Record<string, FunctionDeclaration>;
