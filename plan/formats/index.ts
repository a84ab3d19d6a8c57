// The formats of files and messages, under Flink's names for them.

import { quote, refuse } from "../diagnostics.js";
import { take, unknown } from "../options/checks.js";
import { typeName } from "../type-text.js";
import { childTypes, type DataType, type Field, isInterval } from "../types.js";
import { avro, avroConfluent } from "./avro.js";
import { changelog } from "./changelog.js";
import { csv } from "./csv.js";
import type { FormatDeclaration, FormatTraits } from "./declaration.js";
import { json } from "./json.js";
import { parquet } from "./parquet.js";
import { raw } from "./raw.js";

const FORMATS = {
  csv,
  json,
  raw,
  avro,
  "avro-confluent": avroConfluent,
  parquet,
  "debezium-json": changelog("debezium-json"),
  "canal-json": changelog("canal-json"),
  "maxwell-json": changelog("maxwell-json"),
};

export type FormatName = keyof typeof FORMATS;
export type FormatOf<Name extends FormatName> = ReturnType<(typeof FORMATS)[Name]["parse"]>;
export type FormatSpec = FormatOf<FormatName>;

/** Undefined for a format that only a cluster has. */
export function formatNamed(name: string | undefined): FormatDeclaration<FormatSpec> | undefined {
  return name !== undefined && Object.hasOwn(FORMATS, name) ? FORMATS[name as FormatName] : undefined;
}

export function formatTraits({ name }: FormatSpec): FormatDeclaration<FormatSpec> {
  return FORMATS[name];
}

/** The formats that a table's options name, with the prefix of each one's options. */
export function formatsIn(options: ReadonlyMap<string, string>): [string, FormatTraits][] {
  return ["", "key.", "value."].flatMap((prefix) => {
    const format = formatNamed(options.get(`${prefix}format`));
    return format ? [[prefix, format]] : [];
  });
}

export const isBulk = (format: FormatSpec): boolean => formatTraits(format).inFiles === "blocks";
export const isChangelog = (format: FormatSpec): boolean => formatTraits(format).isChangelog === true;

/** Takes the format's options out of a table's. Those of a message's key have the prefix "key.". */
export function takeFormat(options: Map<string, string>, columns: readonly Field[], prefix = ""): FormatSpec {
  const name = take(options, `${prefix}format`);
  const keys = [...options.keys()].filter((key) => key.startsWith(`${prefix}${name}.`));
  const own = new Map(keys.map((key) => [key.slice(prefix.length), take(options, key)]));
  const format = formatNamed(name) ?? unknown("format", name, Object.keys(FORMATS));
  const misfit = columns.find(({ type }) => !canHold(format, type));
  if (misfit)
    refuse("unsupported", `${name} cannot hold the ${typeName(misfit.type)} column ${quote(misfit.name)}.`);
  return format.parse(own, columns, prefix);
}

/** Text has a spelling for an interval, which nothing reads back. */
function canHold(format: FormatTraits, type: DataType): boolean {
  if (type.kind === "OPAQUE" || type.kind === "SYMBOL" || type.kind === "BITMAP") return false;
  if (isInterval(type) && format.syntax === "binary") return false;
  return childTypes(type).every((own) => canHold(format, own));
}

/** Whether Flink's own format can hold a type, with all its digits. */
export function fitsFlink(options: ReadonlyMap<string, string>, type: DataType): boolean {
  const fits = formatNamed(options.get("format") ?? options.get("value.format"))?.fitsFlink?.(type) ?? true;
  return fits && childTypes(type).every((own) => fitsFlink(options, own));
}
