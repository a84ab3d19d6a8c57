import { flinkJar } from "../flink-releases.js";
import { missing } from "../options/checks.js";
import {
  booleanKind,
  choiceKind,
  httpUrlKind,
  type OptionDeclarations,
  Options,
  textKind,
} from "../options/kinds.js";
import { type DataType, type Field, hasOnlyTextKeys, isTimestamp } from "../types.js";
import { avroSchemaOf } from "./avro-schema.js";
import type { FormatDeclaration } from "./declaration.js";

const avroOptions = {
  "avro.codec": { kind: choiceKind("null", "deflate", "snappy", "zstandard"), default: "snappy" },
  "avro.encoding": { kind: choiceKind("binary") },
  "avro.timestamp_mapping.legacy": { kind: booleanKind, default: "true" },
} as const satisfies OptionDeclarations;

const registryOptions = {
  "avro-confluent.url": { kind: httpUrlKind },
  "avro-confluent.subject": { kind: textKind },
  "avro-confluent.basic-auth.credentials-source": { kind: choiceKind("USER_INFO") },
  "avro-confluent.basic-auth.user-info": { kind: textKind },
  "avro-confluent.bearer-auth.credentials-source": { kind: choiceKind("STATIC_TOKEN") },
  "avro-confluent.bearer-auth.token": { kind: textKind },
} as const satisfies OptionDeclarations;

export type AvroFormat = { readonly name: "avro"; readonly options: Options<typeof avroOptions> };
export type RegistryFormat = {
  readonly name: "avro-confluent";
  readonly options: Options<typeof registryOptions>;
};

const shared = {
  inMessages: true,
  syntax: "binary",
  extension: ".avro",
  fitsFlink: (type: DataType) => hasOnlyTextKeys(type) && !(isTimestamp(type) && type.precision > 3),
  checkWritten: (format: AvroFormat | RegistryFormat, columns: readonly Field[]) =>
    void avroSchemaOf(columns, format),
} as const;

export const avro: FormatDeclaration<AvroFormat> = {
  ...shared,
  inFiles: "blocks",
  rollsOnCheckpoint: true,
  jars: ({ flink }) => [flinkJar("sql-avro", flink)],
  parse: (given) => ({ name: "avro", options: new Options(avroOptions, given) }),
};

export const avroConfluent: FormatDeclaration<RegistryFormat> = {
  ...shared,
  jars: ({ flink }) => [flinkJar("sql-avro-confluent-registry", flink)],
  parse(given, _columns, prefix) {
    if (!given.has("avro-confluent.url")) missing(`${prefix}avro-confluent.url`);
    return { name: "avro-confluent", options: new Options(registryOptions, given) };
  },
};
