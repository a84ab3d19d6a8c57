import { refuse } from "../diagnostics.js";
import { conflict } from "../options/checks.js";
import {
  booleanKind,
  type OptionDeclarations,
  type OptionKind,
  Options,
  textKind,
} from "../options/kinds.js";
import { childTypes, type Field, isNested } from "../types.js";
import type { FormatDeclaration } from "./declaration.js";
import { dateOrderKind, decimalSeparatorKind, epochUnitKind } from "./spelling-options.js";

const characterKind: OptionKind<string> = {
  expects: "one character",
  parse: (text) => (text.length === 1 ? text : undefined),
};

const delimiterKind: OptionKind<string> = {
  expects: "one character, or an escape such as \\t or \\u0001",
  parse(text) {
    if (/^\\u[0-9a-f]{4}$/i.test(text)) return String.fromCharCode(Number.parseInt(text.slice(2), 16));
    return characterKind.parse(text.replace(/^\\t$/, "\t").replace(/^\\\\$/, "\\"));
  },
};

const namesKind: OptionKind<readonly string[]> = {
  expects: "a JSON list of names",
  parse(text) {
    try {
      const names: unknown = JSON.parse(text);
      return Array.isArray(names) && names.every((name) => typeof name === "string") ? names : undefined;
    } catch {
      return undefined;
    }
  },
};

const csvOptions = {
  "csv.header": { kind: namesKind },
  "csv.backslash-escapes": { kind: booleanKind, default: "false" },
  "csv.epoch-unit": { kind: epochUnitKind },
  "csv.by-name": { kind: booleanKind, default: "false" },
  "csv.date-order": { kind: dateOrderKind },
  "csv.decimal-separator": { kind: decimalSeparatorKind },
  "csv.field-delimiter": { kind: delimiterKind, default: "," },
  "csv.quote-character": { kind: characterKind, default: '"' },
  "csv.disable-quote-character": { kind: booleanKind, default: "false" },
  "csv.escape-character": { kind: characterKind },
  "csv.allow-comments": { kind: booleanKind, default: "false" },
  "csv.array-element-delimiter": { kind: characterKind, default: ";" },
  "csv.null-literal": { kind: textKind },
  "csv.ignore-parse-errors": { kind: booleanKind, default: "false" },
  // Only Flink acts on this, and on the like of it for JSON.
  "csv.write-bigdecimal-in-scientific-notation": { kind: booleanKind },
} as const satisfies OptionDeclarations;

export type CsvOptions = Options<typeof csvOptions>;

export const PLAIN_CSV: CsvOptions = new Options(csvOptions, new Map());

export interface CsvFormat {
  readonly name: "csv";
  readonly options: CsvOptions;
  /** What the header line calls each column, for a table that has one. */
  readonly header: ReadonlyMap<string, string> | undefined;
}

function csvFormat(options: CsvOptions, columns: readonly Field[]): CsvFormat {
  const { given } = options;
  if (options.get("csv.disable-quote-character") && given.has("csv.quote-character"))
    conflict("csv.disable-quote-character", "csv.quote-character");
  const ofQuoting = ["csv.quote-character", "csv.escape-character"].find((key) => given.has(key));
  if (options.get("csv.backslash-escapes") && ofQuoting) conflict("csv.backslash-escapes", ofQuoting);
  const names = options.get("csv.header");
  if (names && names.length !== columns.length)
    refuse(
      "bad-option",
      `the header has ${names.length} names, but the table has ${columns.length} columns.`,
    );
  return {
    name: "csv",
    options,
    header: names && new Map(columns.map(({ name }, index) => [name, names[index]!])),
  };
}

export const csv: FormatDeclaration<CsvFormat> = {
  inFiles: "lines",
  inMessages: true,
  syntax: "text",
  extension: ".csv",
  rollsOnCheckpoint: true,
  forwarded:
    /^csv\.(field-delimiter|(disable-)?quote-character|allow-comments|array-element-delimiter|escape-character|null-literal|write-bigdecimal-in-scientific-notation)$/,
  fitsFlink: (type) => type.kind !== "MAP" && type.kind !== "MULTISET" && !childTypes(type).some(isNested),
  parse: (given, columns) => csvFormat(new Options(csvOptions, given), columns),
};
