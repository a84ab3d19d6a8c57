import { conflict } from "../options/checks.js";
import {
  booleanKind,
  choiceKind,
  integerKind,
  type OptionDeclarations,
  Options,
  textKind,
} from "../options/kinds.js";
import { hasOnlyTextKeys } from "../types.js";
import type { FormatDeclaration, FormatTraits } from "./declaration.js";
import { dateOrderKind, decimalSeparatorKind, epochUnitKind } from "./spelling-options.js";

export const jsonOptions = {
  "json.date-order": { kind: dateOrderKind },
  "json.decimal-separator": { kind: decimalSeparatorKind },
  "json.epoch-unit": { kind: epochUnitKind },
  // The parser recurses, and Node's stack is small.
  "json.max-depth": { kind: integerKind(1, 3000), default: "1000" },
  "json.multiline": { kind: booleanKind, default: "false" },
  "json.fail-on-missing-field": { kind: booleanKind, default: "false" },
  "json.ignore-parse-errors": { kind: booleanKind, default: "false" },
  "json.timestamp-format.standard": { kind: choiceKind("SQL", "ISO-8601"), default: "SQL" },
  "json.map-null-key.mode": { kind: choiceKind("FAIL", "DROP", "LITERAL"), default: "FAIL" },
  "json.map-null-key.literal": { kind: textKind, default: "null" },
  "json.encode.decimal-as-plain-number": { kind: booleanKind, default: "false" },
  "json.encode.ignore-null-fields": { kind: booleanKind, default: "false" },
  "json.decode.json-parser.enabled": { kind: booleanKind, default: "true" },
} as const satisfies OptionDeclarations;

export type JsonOptions = Options<typeof jsonOptions>;

export const PLAIN_JSON: JsonOptions = new Options(jsonOptions, new Map());

export interface JsonFormat {
  readonly name: "json";
  readonly options: JsonOptions;
}

/** What all the formats that are spelt in JSON have in common. */
export function jsonTraits(name: string): FormatTraits {
  return {
    inFiles: "lines",
    inMessages: true,
    syntax: "json",
    extension: ".json",
    fitsFlink: hasOnlyTextKeys,
    exactOptions: (has) =>
      has(({ kind }) => kind === "DECIMAL") ? { [`${name}.encode.decimal-as-plain-number`]: "true" } : {},
  };
}

export const json: FormatDeclaration<JsonFormat> = {
  ...jsonTraits("json"),
  forwarded: /^json\.(timestamp-format\.standard|map-null-key\..*|encode\..*|decode\.json-parser\.enabled)$/,
  parse(given) {
    const options = new Options(jsonOptions, given);
    if (options.get("json.fail-on-missing-field") && options.get("json.ignore-parse-errors"))
      conflict("json.fail-on-missing-field", "json.ignore-parse-errors");
    return { name: "json", options };
  },
};
