// The formats of files and messages, with Flink's option names.
import { quote, refuse } from "./diagnostics.js";
import { conflict, missing, take, unknown } from "./options/checks.js";
import {
  booleanKind,
  choiceKind,
  httpUrlKind,
  integerKind,
  type OptionDeclarations,
  type OptionKind,
  Options,
  textKind,
} from "./options/kinds.js";
import { typeName } from "./type-text.js";
import {
  childTypes,
  type DataType,
  type Field,
  isBinary,
  isFloat,
  isInteger,
  isInterval,
  isNested,
  isText,
  isTimestamp,
} from "./types.js";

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

export type EpochUnit = "s" | "ms" | "us" | "ns";

const epochUnitKind = choiceKind<EpochUnit>("s", "ms", "us", "ns");
const decimalSeparatorKind = choiceKind(".", ",");
const dateOrderKind = choiceKind("DMY", "MDY");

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

const jsonOptions = {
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

const rawOptions = {
  "raw.charset": { kind: textKind, default: "UTF-8" },
  "raw.endianness": { kind: choiceKind("big-endian", "little-endian"), default: "big-endian" },
} as const satisfies OptionDeclarations;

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

const parquetOptions = {
  "parquet.compression": { kind: choiceKind("UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD"), default: "SNAPPY" },
  "parquet.utc-timezone": { kind: booleanKind, default: "false" },
  "parquet.write.int64.timestamp": { kind: booleanKind, default: "false" },
  "parquet.timestamp.time.unit": { kind: choiceKind("millis", "micros", "nanos") },
} as const satisfies OptionDeclarations;

/** The options that a changelog format has beyond those of JSON. */
const changelogOptions = {
  "debezium-json.schema-include": { kind: booleanKind, default: "false" },
  "canal-json.database.include": { kind: textKind },
  "canal-json.table.include": { kind: textKind },
} as const satisfies OptionDeclarations;

const CHANGELOG_FORMATS = ["debezium-json", "canal-json", "maxwell-json"] as const;

export type CsvOptions = Options<typeof csvOptions>;
export type JsonOptions = Options<typeof jsonOptions>;
export type RawOptions = Options<typeof rawOptions>;

export const PLAIN_CSV: CsvOptions = new Options(csvOptions, new Map());
export const PLAIN_JSON: JsonOptions = new Options(jsonOptions, new Map());

export interface CsvFormat {
  readonly name: "csv";
  readonly options: CsvOptions;
  /** What the header line calls each column, for a table that has one. */
  readonly header: ReadonlyMap<string, string> | undefined;
}

export interface ChangelogFormat {
  readonly name: (typeof CHANGELOG_FORMATS)[number];
  readonly options: Options<typeof changelogOptions>;
  /** How the rows inside its messages are spelt. */
  readonly json: JsonOptions;
}

export type AvroFormat = { readonly name: "avro"; readonly options: Options<typeof avroOptions> };
export type RegistryFormat = {
  readonly name: "avro-confluent";
  readonly options: Options<typeof registryOptions>;
};
export type ParquetFormat = {
  readonly name: "parquet";
  readonly options: Options<typeof parquetOptions>;
  /** The job's, which the runtime adds. */
  readonly zone?: string;
};

/** In a file, these have a record on each line. */
export type LineFormat =
  | CsvFormat
  | { readonly name: "json"; readonly options: JsonOptions }
  | { readonly name: "raw"; readonly options: RawOptions }
  | ChangelogFormat;

export type FormatSpec = LineFormat | AvroFormat | RegistryFormat | ParquetFormat;

/** Whether a file of the format is binary, and has its rows in blocks. */
export function isBulk(format: FormatSpec): format is AvroFormat | ParquetFormat {
  return format.name === "avro" || format.name === "parquet";
}

export function isChangelog(format: FormatSpec): format is ChangelogFormat {
  return "json" in format;
}

function changelogFormat(name: ChangelogFormat["name"], given: ReadonlyMap<string, string>): ChangelogFormat {
  const shared = Object.entries(jsonOptions).filter(([key]) => !/fail-on-missing|decode|multiline/.test(key));
  const renamed = Object.fromEntries(
    shared.map(([key, declaration]) => [key.replace("json", name), declaration]),
  );
  const options = new Options({ ...renamed, ...changelogOptions }, given);
  const forJson = [...given]
    .filter(([key]) => key in renamed)
    .map(([key, value]) => [key.replace(name, "json"), value] as const);
  return {
    name,
    options,
    json: new Options(jsonOptions, new Map([...forJson, ["json.decode.json-parser.enabled", "false"]])),
  };
}

function checkRaw(columns: readonly Field[]): void {
  if (columns.length !== 1) refuse("bad-option", `the raw format holds one column, not ${columns.length}.`);
  const { type } = columns[0]!;
  if (isText(type) || isBinary(type) || isInteger(type) || isFloat(type) || type.kind === "BOOLEAN") return;
  refuse("unsupported", `the raw format cannot hold ${typeName(type)}.`);
}

/** Takes the format's options out of a table's. Those of a message's key have the prefix "key.". */
export function takeFormat(options: Map<string, string>, columns: readonly Field[], prefix = ""): FormatSpec {
  const name = take(options, `${prefix}format`);
  const keys = [...options.keys()].filter((key) => key.startsWith(`${prefix}${name}.`));
  const own = new Map(keys.map((key) => [key.slice(prefix.length), take(options, key)]));
  const misfit = columns.find(({ type }) => !canHold(name, type));
  if (misfit)
    refuse("unsupported", `${name} cannot hold the ${typeName(misfit.type)} column ${quote(misfit.name)}.`);
  switch (name) {
    case "csv":
      return csvFormat(new Options(csvOptions, own), columns);
    case "json":
      return { name, options: checkedJson(new Options(jsonOptions, own)) };
    case "raw":
      checkRaw(columns);
      return { name, options: new Options(rawOptions, own) };
    case "debezium-json":
    case "canal-json":
    case "maxwell-json":
      return changelogFormat(name, own);
    case "avro":
      return { name, options: new Options(avroOptions, own) };
    case "avro-confluent":
      if (!own.has("avro-confluent.url")) missing(`${prefix}avro-confluent.url`);
      return { name, options: new Options(registryOptions, own) };
    case "parquet":
      return { name, options: new Options(parquetOptions, own) };
    default:
      return unknown("format", name, [
        "csv",
        "json",
        "raw",
        "avro",
        "avro-confluent",
        "parquet",
        ...CHANGELOG_FORMATS,
      ]);
  }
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

function checkedJson(options: JsonOptions): JsonOptions {
  if (options.get("json.fail-on-missing-field") && options.get("json.ignore-parse-errors")) {
    conflict("json.fail-on-missing-field", "json.ignore-parse-errors");
  }
  return options;
}

/** Text has a spelling for an interval, which nothing reads back. */
function canHold(format: string, type: DataType): boolean {
  if (type.kind === "OPAQUE" || type.kind === "SYMBOL") return false;
  return (
    !(isInterval(type) && /avro|parquet/.test(format)) &&
    childTypes(type).every((own) => canHold(format, own))
  );
}

/** Whether Flink's own format can hold a type, with all its digits. */
export function fitsFlink(options: ReadonlyMap<string, string>, type: DataType): boolean {
  const format = options.get("format") ?? options.get("value.format") ?? "";
  const parts = childTypes(type);
  const isMap = type.kind === "MAP" || type.kind === "MULTISET";
  if (format === "csv" && (isMap || parts.some(isNested))) return false;
  if (/json|avro/.test(format) && isMap && !isText(parts[0]!)) return false;
  if (format.startsWith("avro") && isTimestamp(type) && type.precision > 3) return false;
  return parts.every((own) => fitsFlink(options, own));
}
