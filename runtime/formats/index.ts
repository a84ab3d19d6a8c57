// The code of each format that plan/formats/ declares.
import type { FormatName, FormatOf, FormatSpec } from "../../plan/formats/index.js";
import type { Field } from "../../plan/types.js";
import { avroCodec, registryCodec } from "./avro/index.js";
import { changelogCodec } from "./changelog/index.js";
import type { FormatCodec, LineWriter } from "./codec.js";
import { csvCodec } from "./csv/index.js";
import { jsonCodec } from "./json/index.js";
import { parquetCodec } from "./parquet/index.js";
import { rawCodec } from "./raw/index.js";

const CODECS: { readonly [Name in FormatName]: FormatCodec<FormatOf<Name>> } = {
  csv: csvCodec,
  json: jsonCodec,
  raw: rawCodec,
  avro: avroCodec,
  "avro-confluent": registryCodec,
  parquet: parquetCodec,
  "debezium-json": changelogCodec,
  "canal-json": changelogCodec,
  "maxwell-json": changelogCodec,
};

export function codecOf({ name }: FormatSpec): FormatCodec<FormatSpec> {
  return CODECS[name];
}

export function codecNamed(name: string | undefined): FormatCodec<FormatSpec> | undefined {
  return CODECS[name as FormatName];
}

export function lineWriter(
  format: FormatSpec,
  columns: readonly Field[],
  place: "file" | "message",
  isStrict: boolean,
): LineWriter {
  return codecOf(format).lines!.writer(format, columns, place, isStrict);
}
