import { refuse } from "../diagnostics.js";
import { choiceKind, type OptionDeclarations, Options, textKind } from "../options/kinds.js";
import { typeName } from "../type-text.js";
import { type Field, isBinary, isFloat, isInteger, isText } from "../types.js";
import type { FormatDeclaration } from "./declaration.js";

const rawOptions = {
  "raw.charset": { kind: textKind, default: "UTF-8" },
  "raw.endianness": { kind: choiceKind("big-endian", "little-endian"), default: "big-endian" },
} as const satisfies OptionDeclarations;

export type RawOptions = Options<typeof rawOptions>;

export interface RawFormat {
  readonly name: "raw";
  readonly options: RawOptions;
}

function checkRaw(columns: readonly Field[]): void {
  if (columns.length !== 1) refuse("bad-option", `the raw format holds one column, not ${columns.length}.`);
  const { type } = columns[0]!;
  if (isText(type) || isBinary(type) || isInteger(type) || isFloat(type) || type.kind === "BOOLEAN") return;
  refuse("unsupported", `the raw format cannot hold ${typeName(type)}.`);
}

export const raw: FormatDeclaration<RawFormat> = {
  inFiles: "lines",
  inMessages: true,
  syntax: "bytes",
  extension: "",
  parse(given, columns) {
    checkRaw(columns);
    return { name: "raw", options: new Options(rawOptions, given) };
  },
};
