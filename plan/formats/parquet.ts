import { flinkJar } from "../flink-releases.js";
import { booleanKind, choiceKind, type OptionDeclarations, Options } from "../options/kinds.js";
import { isTimestamp } from "../types.js";
import type { FormatDeclaration } from "./declaration.js";

const parquetOptions = {
  "parquet.compression": { kind: choiceKind("UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD"), default: "SNAPPY" },
  "parquet.utc-timezone": { kind: booleanKind, default: "false" },
  "parquet.write.int64.timestamp": { kind: booleanKind, default: "false" },
  "parquet.timestamp.time.unit": { kind: choiceKind("millis", "micros", "nanos") },
} as const satisfies OptionDeclarations;

export type ParquetFormat = {
  readonly name: "parquet";
  readonly options: Options<typeof parquetOptions>;
  /** The job's time zone, which the runtime adds. */
  readonly zone?: string;
};

export const parquet: FormatDeclaration<ParquetFormat> = {
  inFiles: "blocks",
  inMessages: false,
  syntax: "binary",
  extension: ".parquet",
  isColumnar: true,
  rollsOnCheckpoint: true,
  exactOptions: (has): Record<string, string> =>
    has((type) => isTimestamp(type) && type.precision > 6) ? { "parquet.timestamp.time.unit": "nanos" } : {},
  jars: ({ flink }) => [
    flinkJar("sql-parquet", flink),
    ...["api", "runtime"].map((name) => `org.apache.hadoop:hadoop-client-${name}:3.4.1`),
    "commons-logging:commons-logging:1.2",
  ],
  parse: (given) => ({ name: "parquet", options: new Options(parquetOptions, given) }),
};
