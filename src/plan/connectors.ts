// The connectors and formats, with Flink's option names. The compiler and the runtime both check tables here.
import { concerning, quote, refuse, suggest } from "./diagnostics.js";
import {
  booleanKind,
  choiceKind,
  integerKind,
  memorySizeKind,
  type OptionDeclarations,
  type OptionKind,
  Options,
  pathKind,
  positiveDurationKind,
  textKind,
} from "./options/kinds.js";
import { type CatalogTable, tableName } from "./tables.js";
import { typeName } from "./type-text.js";
import { childTypes, type DataType, type Field, isInterval, isNested, isText } from "./types.js";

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

const csvOptions = {
  "csv.field-delimiter": { kind: delimiterKind, default: "," },
  "csv.quote-character": { kind: characterKind, default: '"' },
  "csv.disable-quote-character": { kind: booleanKind, default: "false" },
  "csv.escape-character": { kind: characterKind },
  "csv.allow-comments": { kind: booleanKind, default: "false" },
  "csv.array-element-delimiter": { kind: characterKind, default: ";" },
  "csv.null-literal": { kind: textKind },
  "csv.ignore-parse-errors": { kind: booleanKind, default: "false" },
} as const satisfies OptionDeclarations;

const jsonOptions = {
  "json.fail-on-missing-field": { kind: booleanKind, default: "false" },
  "json.ignore-parse-errors": { kind: booleanKind, default: "false" },
  "json.timestamp-format.standard": { kind: choiceKind("SQL", "ISO-8601"), default: "SQL" },
  "json.map-null-key.mode": { kind: choiceKind("FAIL", "DROP", "LITERAL"), default: "FAIL" },
  "json.map-null-key.literal": { kind: textKind, default: "null" },
  "json.encode.decimal-as-plain-number": { kind: booleanKind, default: "false" },
  "json.encode.ignore-null-fields": { kind: booleanKind, default: "false" },
} as const satisfies OptionDeclarations;

const filesystemOptions = {
  path: { kind: pathKind },
  "partition.default-name": { kind: textKind, default: "__DEFAULT_PARTITION__" },
  "source.monitor-interval": { kind: positiveDurationKind },
  "sink.rolling-policy.file-size": { kind: memorySizeKind, default: "128 mb" },
  "sink.rolling-policy.rollover-interval": { kind: positiveDurationKind, default: "30 min" },
  "sink.rolling-policy.inactivity-interval": { kind: positiveDurationKind, default: "30 min" },
  "sink.rolling-policy.check-interval": { kind: positiveDurationKind, default: "1 min" },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

const printOptions = {
  "print-identifier": { kind: textKind },
  "standard-error": { kind: booleanKind, default: "false" },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

export type CsvOptions = Options<typeof csvOptions>;
export type JsonOptions = Options<typeof jsonOptions>;
export type FilesystemOptions = Options<typeof filesystemOptions>;
export type PrintOptions = Options<typeof printOptions>;

export type FormatSpec =
  | { readonly name: "csv"; readonly options: CsvOptions }
  | { readonly name: "json"; readonly options: JsonOptions };

export interface FilesystemSpec {
  readonly name: "filesystem";
  readonly path: string;
  readonly options: FilesystemOptions;
  readonly format: FormatSpec;
}

export type ConnectorSpec =
  | FilesystemSpec
  | { readonly name: "print"; readonly options: PrintOptions }
  | { readonly name: "blackhole" };

/** A table's connector with its options parsed. Refuses an unknown connector, format or option by name. */
export function connectorOf(table: CatalogTable): ConnectorSpec {
  return concerning(`table ${tableName(table)}`, () => {
    const options = new Map(table.options);
    const name = take(options, "connector");
    switch (name) {
      case "filesystem": {
        const format = takeFormat(options, table.columns);
        const parsed = new Options(filesystemOptions, options);
        return { name, path: parsed.get("path") ?? missing("path"), options: parsed, format };
      }
      case "print":
        return { name, options: new Options(printOptions, options) };
      case "blackhole":
        new Options({}, options);
        return { name };
      default:
        return unknown("connector", name, ["filesystem", "print", "blackhole"]);
    }
  });
}

export function sourceConnectorOf(table: CatalogTable): FilesystemSpec {
  const connector = connectorOf(table);
  if (connector.name === "filesystem") return connector;
  return refuse("bad-connector", `table ${tableName(table)} cannot be read: ${connector.name} only writes.`, {
    hint: "Read from a table with the filesystem connector.",
  });
}

/** Whether a sink can take updates and deletions. */
export function takesUpdates(connector: ConnectorSpec): boolean {
  return connector.name !== "filesystem";
}

function takeFormat(options: Map<string, string>, columns: readonly Field[]): FormatSpec {
  const name = take(options, "format");
  const own = new Map([...options].filter(([key]) => key.startsWith(`${name}.`)));
  for (const key of own.keys()) options.delete(key);
  switch (name) {
    case "csv":
      checkColumns(name, columns, fitsCsv);
      return { name, options: checkedCsv(new Options(csvOptions, own)) };
    case "json":
      checkColumns(name, columns, fitsJson);
      return { name, options: checkedJson(new Options(jsonOptions, own)) };
    default:
      return unknown("format", name, ["csv", "json"]);
  }
}

function checkedCsv(options: CsvOptions): CsvOptions {
  if (options.get("csv.disable-quote-character") && options.given.has("csv.quote-character")) {
    conflict("csv.disable-quote-character", "csv.quote-character");
  }
  return options;
}

function checkedJson(options: JsonOptions): JsonOptions {
  if (options.get("json.fail-on-missing-field") && options.get("json.ignore-parse-errors")) {
    conflict("json.fail-on-missing-field", "json.ignore-parse-errors");
  }
  return options;
}

function isPlainData(type: DataType): boolean {
  return type.kind !== "OPAQUE" && type.kind !== "SYMBOL" && !isInterval(type);
}

function fitsCsv(type: DataType): boolean {
  if (type.kind === "MAP" || type.kind === "MULTISET") return false;
  return isPlainData(type) && childTypes(type).every((child) => isPlainData(child) && !isNested(child));
}

function fitsJson(type: DataType): boolean {
  if (type.kind === "MAP" && !isText(type.key)) return false;
  if (type.kind === "MULTISET" && !isText(type.element)) return false;
  return isPlainData(type) && childTypes(type).every(fitsJson);
}

function checkColumns(format: string, columns: readonly Field[], fits: (type: DataType) => boolean): void {
  const misfit = columns.find((column) => !fits(column.type));
  if (!misfit) return;
  refuse("unsupported", `${format} cannot hold the ${typeName(misfit.type)} column ${quote(misfit.name)}.`, {
    hint: "CSV holds no maps and one level of nesting. The keys of a JSON map are strings.",
  });
}

function take(options: Map<string, string>, key: string): string {
  const value = options.get(key) ?? missing(key);
  options.delete(key);
  return value;
}

function missing(key: string): never {
  return refuse("bad-option", `the option ${quote(key)} is missing.`);
}

function conflict(first: string, second: string): never {
  return refuse("bad-option", `${first} and ${second} contradict each other.`, {
    hint: "Remove one of them.",
  });
}

function unknown(what: string, name: string, known: readonly string[]): never {
  return refuse("unsupported", `the ${what} ${quote(name)} is not supported.`, {
    hint: suggest(name, known),
  });
}
