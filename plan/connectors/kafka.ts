// The tables of `kafka` and `upsert-kafka`.
import { quote, refuse, suggest } from "../diagnostics.js";
import { flinkJar } from "../flink-releases.js";
import { formatTraits, isChangelog, takeFormat } from "../formats/index.js";
import { conflict, missing } from "../options/checks.js";
import {
  choiceKind,
  durationKind,
  integerKind,
  type OptionDeclarations,
  type OptionKind,
  Options,
  textKind,
} from "../options/kinds.js";
import { tableStateName } from "../state-names.js";
import { type CatalogTable, columnIndices } from "../tables.js";
import type { Field } from "../types.js";
import type { ConnectorDeclaration, FormattedPart } from "./declaration.js";
import { type ClientOptions, TRANSACTION_TIMEOUT, takeClientOptions } from "./kafka-client.js";
import { badRecordOptions, type ReadingOptions, readingOptions } from "./reading.js";

const topicsKind: OptionKind<string[], string> = {
  expects: 'names of letters, digits, ".", "_" and "-", with ";" between them',
  parse: (text) =>
    /^[\w.-]{1,249}(;[\w.-]{1,249})*$/.test(text) ? [...new Set(text.split(";"))] : undefined,
};

const offsetsKind: OptionKind<Map<number, number>, string> = {
  expects: 'a list such as "partition:0,offset:42;partition:1,offset:300"',
  parse(text) {
    const found = text.split(";").map((part) => /^partition:(\d{1,9}),offset:(\d{1,15})$/.exec(part.trim()));
    return found.includes(null)
      ? undefined
      : new Map(found.map((match) => [Number(match![1]), Number(match![2])]));
  },
};

const millisKind = integerKind(0, Number.MAX_SAFE_INTEGER);

const sharedOptions = {
  ...badRecordOptions,
  topic: { kind: topicsKind },
  "topic-pattern": { kind: textKind },
  "key.fields-prefix": { kind: textKind, default: "" },
  "value.fields-include": { kind: choiceKind("ALL", "EXCEPT_KEY"), default: "ALL" },
  "scan.bounded.mode": {
    kind: choiceKind("unbounded", "latest-offset", "group-offsets", "timestamp", "specific-offsets"),
    default: "unbounded",
  },
  "scan.bounded.specific-offsets": { kind: offsetsKind },
  "scan.bounded.timestamp-millis": { kind: millisKind },
  "scan.parallelism": { kind: integerKind(1) },
  // Flink's planner has copied these two into the scan.
  "scan.watermark.emit.strategy": { kind: choiceKind("on-periodic", "on-event") },
  "scan.watermark.idle-timeout": { kind: durationKind },
  "sink.delivery-guarantee": { kind: choiceKind("at-least-once", "exactly-once", "none") },
  "sink.transactional-id-prefix": { kind: textKind },
  "sink.parallelism": { kind: integerKind(1) },
} as const satisfies OptionDeclarations;

const plainOptions = {
  "key.fields": { kind: textKind },
  "scan.startup.mode": {
    kind: choiceKind("earliest-offset", "latest-offset", "group-offsets", "timestamp", "specific-offsets"),
    default: "group-offsets",
  },
  "scan.startup.specific-offsets": { kind: offsetsKind },
  "scan.startup.timestamp-millis": { kind: millisKind },
  "scan.topic-partition-discovery.interval": { kind: durationKind, default: "5 min" },
  "sink.partitioner": { kind: choiceKind("default", "fixed", "round-robin"), default: "default" },
} as const satisfies OptionDeclarations;

const upsertOptions = {
  "sink.buffer-flush.max-rows": { kind: integerKind(0), default: "0" },
  "sink.buffer-flush.interval": { kind: durationKind, default: "0 s" },
} as const satisfies OptionDeclarations;

const allOptions = { ...sharedOptions, ...plainOptions, ...upsertOptions };

/** The key or the value of a message. */
export interface MessagePart extends FormattedPart {
  /** Its columns' positions in the table. */
  readonly positions: readonly number[];
}

export interface KafkaSpec {
  readonly name: "kafka" | "upsert-kafka";
  readonly options: Options<typeof allOptions>;
  readonly client: ClientOptions;
  readonly reading: ReadingOptions;
  readonly key: MessagePart | undefined;
  readonly value: MessagePart;
}

function takePart(
  given: Map<string, string>,
  prefix: string,
  positions: readonly number[],
  columns: readonly Field[],
): MessagePart {
  const format = takeFormat(given, columns, prefix);
  if (!formatTraits(format).inMessages)
    refuse("unsupported", `${format.name} is a format of files, not of messages.`);
  const ofFiles = [...format.options.given.keys()].find((key) => /\.(by-name|multiline)$/.test(key));
  if (ofFiles) refuse("bad-option", `${ofFiles} is for files, not for messages.`);
  return { format, positions, columns };
}

function keyPositions(
  name: KafkaSpec["name"],
  given: ReadonlyMap<string, string>,
  table: CatalogTable,
): number[] {
  const names = name === "kafka" ? (given.get("key.fields")?.split(";") ?? []) : table.primaryKey;
  if (name === "upsert-kafka" && names.length === 0)
    refuse("bad-option", "upsert-kafka needs a primaryKey, which is the key of its messages.");
  if (names.length > 0 !== given.has("key.format")) missing(names.length > 0 ? "key.format" : "key.fields");
  const known = table.columns.map((column) => column.name);
  const stray = names.find((own) => !known.includes(own));
  if (stray !== undefined)
    refuse("unknown-column", `key.fields names ${quote(stray)}, which is no column.`, {
      hint: suggest(stray, known),
    });
  return columnIndices(table, names);
}

function takeKey(given: Map<string, string>, positions: readonly number[], table: CatalogTable): MessagePart {
  const prefix = given.get("key.fields-prefix") ?? "";
  const columns = positions.map((index) => {
    const { name, type } = table.columns[index]!;
    if (!name.startsWith(prefix))
      refuse("bad-option", `the key column ${quote(name)} does not start with key.fields-prefix.`);
    return { name: name.slice(prefix.length), type };
  });
  const key = takePart(given, "key.", positions, columns);
  return isChangelog(key.format) ? refuse("bad-option", `a key cannot be ${key.format.name}.`) : key;
}

function checkPositions({ options, client }: KafkaSpec): void {
  for (const end of ["startup", "bounded"] as const) {
    const mode = options.get(`scan.${end}.mode`);
    const details = {
      timestamp: `scan.${end}.timestamp-millis`,
      "specific-offsets": `scan.${end}.specific-offsets`,
    };
    for (const [wanting, key] of Object.entries(details)) {
      if (mode === wanting && !options.given.has(key)) missing(key);
      if (mode && mode !== wanting && options.given.has(key))
        refuse("bad-option", `${key} has no effect unless scan.${end}.mode is ${wanting}.`);
    }
    if (mode === "specific-offsets" && (options.given.get("topic") ?? ";").includes(";"))
      refuse("bad-option", "specific offsets need a single topic.");
    if (options.given.get(`scan.${end}.mode`) === "group-offsets" && !client.given.has("properties.group.id"))
      missing("properties.group.id");
  }
}

function kafkaSpec(name: KafkaSpec["name"], given: Map<string, string>, table: CatalogTable): KafkaSpec {
  if (given.has("topic") && given.has("topic-pattern")) conflict("topic", "topic-pattern");
  if (!given.has("topic") && !given.has("topic-pattern")) missing("topic");
  if (given.has("format") && given.has("value.format")) conflict("format", "value.format");
  const client = takeClientOptions(given);
  const inKey = keyPositions(name, given, table);
  const key = inKey.length > 0 ? takeKey(given, inKey, table) : undefined;
  const repeatsKey = given.get("value.fields-include")?.toUpperCase() !== "EXCEPT_KEY";
  if (repeatsKey && given.get("key.fields-prefix"))
    refuse("bad-option", "key.fields-prefix needs value.fields-include set to EXCEPT_KEY.");
  const inValue = [...table.columns.keys()].filter((index) => repeatsKey || !inKey.includes(index));
  const prefix = name === "kafka" && !given.has("value.format") ? "" : "value.";
  const value = takePart(
    given,
    prefix,
    inValue,
    inValue.map((index) => table.columns[index]!),
  );
  if (name === "upsert-kafka" && isChangelog(value.format))
    refuse("bad-option", `upsert-kafka cannot carry ${value.format.name}.`, {
      hint: "Use kafka for that format.",
    });
  if (name === "kafka" && table.primaryKey.length > 0 && !isChangelog(value.format))
    refuse("bad-option", `a kafka table of ${value.format.name} cannot keep a primaryKey.`, {
      hint: "Use upsertKafka, or name the key of the messages with key.",
    });
  new Options({ ...sharedOptions, ...(name === "kafka" ? plainOptions : upsertOptions) }, given);
  // The rows of an upsert table are the whole of its log.
  if (name === "upsert-kafka") given.set("scan.startup.mode", "earliest-offset");
  const spec = {
    name,
    options: new Options(allOptions, given),
    client,
    reading: readingOptions(given, value.format),
    key,
    value,
  };
  checkPositions(spec);
  return spec;
}

function checkKafkaSource({ options, client }: KafkaSpec): void {
  if (options.get("scan.startup.mode") === "group-offsets" && !client.given.has("properties.group.id"))
    refuse("bad-option", "it starts from a group's offsets, but has no properties.group.id.", {
      hint: "Name the group, or set scan.startup.mode.",
    });
}

function checkKafkaSink({ options, client }: KafkaSpec): void {
  if ((options.given.get("topic") ?? ";").includes(";"))
    refuse("unsupported", "writing to several topics is not supported.");
  const isExact = options.get("sink.delivery-guarantee") === "exactly-once";
  if (isExact && client.get("properties.acks") === "1") conflict("exactly-once", "properties.acks of 1");
  if (options.get("sink.buffer-flush.max-rows") > 0 !== options.get("sink.buffer-flush.interval") > 0)
    refuse("bad-option", "sink.buffer-flush.max-rows and sink.buffer-flush.interval go together.");
}

/** In a transactional id, it stands for the random name of one deployment of the job. */
export const DEPLOYMENT = "{deployment}";

/** Undefined for a sink that has no transactions. An upsert can be repeated, and so has them only on request. */
export function transactionalPrefixOf(table: Pick<CatalogTable, "path" | "options">): string | undefined {
  const { options } = table;
  const appends = options.get("connector") === "kafka" && options.get("properties.acks") !== "1";
  const guarantee = options.get("sink.delivery-guarantee")?.toLowerCase();
  if (guarantee === undefined ? !appends : guarantee !== "exactly-once") return undefined;
  return options.get("sink.transactional-id-prefix") || `millrace-${tableStateName(table)}-${DEPLOYMENT}`;
}

/** The runtime's defaults for a table, as the options that give Flink the same. */
function kafkaDefaults(table: CatalogTable, isWritten: boolean): [string, string][] {
  if (!isWritten) return [["properties.isolation.level", "read_committed"]];
  const prefix = transactionalPrefixOf(table);
  if (prefix === undefined) return [];
  return [
    ["sink.delivery-guarantee", "exactly-once"],
    ["sink.transactional-id-prefix", prefix],
    ["properties.transaction.timeout.ms", String(TRANSACTION_TIMEOUT)],
  ];
}

export const kafka: ConnectorDeclaration<KafkaSpec> = {
  onFlink: "larger",
  stateLabel: "kafka",
  hasMetadata: true,
  forwarded:
    /^(properties\.(bootstrap\.servers|group\.id)|topic(-pattern)?|scan\.startup\..*|scan\.topic-partition-discovery\.interval|sink\.(partitioner|parallelism|transactional-id-prefix))$/,
  source: {
    check: checkKafkaSource,
    takesWatermark: true,
    isReplayable: true,
    mayBeCompressed: true,
    isFollowed: ({ options }) => (options.get("scan.bounded.mode") ?? "unbounded") === "unbounded",
  },
  sink: {
    check: checkKafkaSink,
    hasState: true,
    isTransactional: (table) => transactionalPrefixOf(table) !== undefined,
    transactionName: transactionalPrefixOf,
  },
  safeDefaults: kafkaDefaults,
  jars: (release) => [flinkJar("sql-connector-kafka", release.kafka)],
  parts: ({ key, value }) => (key ? [key, value] : [value]),
  parse: (given, table) => kafkaSpec("kafka", given, table),
};

export const upsertKafka: ConnectorDeclaration<KafkaSpec> = {
  ...kafka,
  isUpsert: true,
  forwarded: /^sink\.(delivery-guarantee|transactional-id-prefix)$/,
  source: { ...kafka.source, givesUpdates: () => true },
  sink: { ...kafka.sink, deletesByKey: true, takesUpdates: () => true },
  parse: (given, table) => kafkaSpec("upsert-kafka", given, table),
};
