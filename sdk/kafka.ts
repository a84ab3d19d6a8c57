import { checkKeys } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import type { Duration } from "../plan/options/units.js";
import { type BadRecordPolicy, badRecordOptions, type Connector, connectorOf } from "./connectors.js";
import { toFlink } from "./flink-keys.js";
import type { Format } from "./formats.js";
import { type Sasl, saslOptions } from "./kafka-sasl.js";
import type { Changes } from "./row-types.js";
import { type ConnectorData, expectData } from "./steps.js";

type Entries = [string, string][];

/** A place in each partition: the first message from a time on, or an offset by the partition's number. */
type Position =
  { readonly timestamp: Date | string } | { readonly offsets: Readonly<Record<number, number>> };

/** The types of `metadata` columns. */
export interface KafkaMetadata {
  readonly topic: string;
  readonly partition: number;
  readonly headers: ReadonlyMap<string | null, Uint8Array | null>;
  readonly "leader-epoch": number | null;
  readonly offset: number;
  readonly timestamp: Date;
  readonly "timestamp-type": string;
}

interface SharedOptions<Carries extends Changes> {
  readonly topic?: string | readonly string[];
  /** A regular expression, for reading every topic whose whole name it matches. */
  readonly topicPattern?: string;
  /** Such as `"kafka-1:9092,kafka-2:9092"`. */
  readonly bootstrapServers: string;
  /** Of the messages' values. */
  readonly format: Format<Carries>;
  /** `"EXCEPT_KEY"` leaves the key's columns out of the value. */
  readonly fieldsInclude?: "ALL" | "EXCEPT_KEY";
  /** The group whose offsets follow the checkpoints, for tools that show lag. */
  readonly groupId?: string;
  /** Where the table ends. Without it, it never does. */
  readonly boundedMode?: "latest-offset" | "group-offsets" | Position;
  /** By default, the messages of transactions that are open or aborted are passed over. */
  readonly isolationLevel?: "read_uncommitted" | "read_committed";
  readonly onBadRecord?: BadRecordPolicy;
  /** By default `kafka` writes exactly once, and `upsertKafka` at least once. */
  readonly deliveryGuarantee?: "at-least-once" | "exactly-once" | "none";
  /** No other sink on the cluster may have it. The default has a random part for each deployment. */
  readonly transactionalIdPrefix?: string;
  /** `true` trusts the usual authorities. The paths are of PEM files, and `keyStore` has a key and its certificate. */
  readonly tls?:
    | boolean
    | { readonly trustStore?: string; readonly keyStore?: string; readonly keyPassword?: string };
  readonly sasl?: Sasl;
  /** Settings of Kafka's client, such as `{ "compression.type": "lz4" }`. */
  readonly properties?: Readonly<Record<string, string | number | boolean>>;
}

interface KeyOptions {
  readonly format: Format;
  /** What the key's columns start with in the table, and not in the message. */
  readonly fieldsPrefix?: string;
}

export interface KafkaOptions<Carries extends Changes> extends SharedOptions<Carries> {
  readonly key?: KeyOptions & { readonly fields: readonly string[] };
  /** Where a job with no checkpoint starts: by default at its group's offsets, or with no group at the earliest. */
  readonly startupMode?: "earliest-offset" | "latest-offset" | "group-offsets" | Position;
  /** How often to look for new partitions and topics. Every 5 minutes by default, and never with `"0 s"`. */
  readonly discoveryInterval?: Duration;
  readonly partitioner?: "default" | "fixed" | "round-robin";
}

export interface UpsertKafkaOptions extends SharedOptions<"appends"> {
  /** The key's columns are the table's `primaryKey`. */
  readonly key: KeyOptions;
  /** Holds changes back for so long, and writes only the last for each key. */
  readonly bufferFlush?: { readonly maxRows: number; readonly interval: Duration };
}

function positionOptions(end: "startup" | "bounded", position: string | Position | undefined): Entries {
  if (typeof position !== "object") return position === undefined ? [] : [[`scan.${end}.mode`, position]];
  checkKeys(`${end}Mode`, position, "timestamp" in position ? ["timestamp"] : ["offsets"]);
  if ("timestamp" in position)
    return [
      [`scan.${end}.mode`, "timestamp"],
      [`scan.${end}.timestamp-millis`, millisOf(position.timestamp)],
    ];
  const offsets = Object.entries(position.offsets ?? {}).map(
    ([partition, offset]) => `partition:${partition},offset:${offset}`,
  );
  return [
    [`scan.${end}.mode`, "specific-offsets"],
    [`scan.${end}.specific-offsets`, offsets.join(";")],
  ];
}

/** Text that is no date is passed on, since `env` may fill it with a number. */
function millisOf(time: Date | string): string {
  const millis = /^\d+$|\$\{/.test(String(time)) ? Number.NaN : new Date(time).getTime();
  return String(Number.isNaN(millis) ? time : millis);
}

function formatOptions(prefix: string, format: unknown): Entries {
  const { options, header } = expectData(format, "format", "the format");
  if (header) refuse("bad-option", "a message has no header line.");
  return [...options].map(([key, value]) => [prefix + key, value]);
}

function keyOptions(key: (KeyOptions & { readonly fields?: readonly string[] }) | undefined): Entries {
  if (!key) return [];
  const { format, fields, ...plain } = key;
  const named = { ...plain, fields: fields && [fields].flat().join(";") };
  return [
    ...formatOptions("key.", format),
    ...toFlink("key", named, { fields: "key.fields", fieldsPrefix: "key.fields-prefix" }),
  ];
}

function tlsOptions(tls: SharedOptions<Changes>["tls"]): Entries {
  if (typeof tls !== "object") return [];
  const files = toFlink("tls", tls, {
    trustStore: "ssl.truststore.location",
    keyStore: "ssl.keystore.location",
    keyPassword: "ssl.key.password",
  });
  const types = files
    .filter(([key]) => key.endsWith("location"))
    .map(([key]) => key.replace("location", "type"));
  return [...files, ...types.map((key): [string, string] => [key, "PEM"])];
}

function clientOptions({ tls, sasl, properties = {} }: SharedOptions<Changes>): Entries {
  const protocol = `${sasl ? "SASL_" : ""}${tls ? "SSL" : "PLAINTEXT"}`;
  const settings = [
    ...(protocol === "PLAINTEXT" ? [] : [["security.protocol", protocol]]),
    ...tlsOptions(tls),
    ...(sasl ? saslOptions(sasl) : []),
    ...Object.entries(properties),
  ];
  return settings.map(([key, value]) => [`properties.${key}`, String(value)]);
}

const PLAIN_KEYS = {
  topicPattern: "topic-pattern",
  bootstrapServers: "properties.bootstrap.servers",
  fieldsInclude: "value.fields-include",
  groupId: "properties.group.id",
  isolationLevel: "properties.isolation.level",
  deliveryGuarantee: "sink.delivery-guarantee",
  transactionalIdPrefix: "sink.transactional-id-prefix",
};

const SHARED_KEYS = [
  ...Object.keys(PLAIN_KEYS),
  ...["topic", "format", "key", "boundedMode", "onBadRecord", "tls", "sasl", "properties"],
];

function describe(
  name: string,
  options: SharedOptions<Changes> & { readonly key?: KeyOptions },
  own: Entries,
): Omit<ConnectorData, "with"> {
  const plain = Object.fromEntries(Object.entries(options).filter(([key]) => key in PLAIN_KEYS));
  const topic = options.topic && [options.topic].flat().join(";");
  return {
    options: new Map([
      ["connector", name],
      ...toFlink(name, { ...plain, topic }, { ...PLAIN_KEYS, topic: "topic" } as { topic: string }),
      ...keyOptions(options.key),
      ...formatOptions("value.", options.format),
      ...positionOptions("bounded", options.boundedMode),
      ...badRecordOptions(options.onBadRecord),
      ...clientOptions(options),
      ...own,
    ]),
  };
}

/** `kafka({ topic: "clicks", bootstrapServers: env("BROKERS"), format: json() })` */
export function kafka<Carries extends Changes = "appends">(
  options: KafkaOptions<Carries>,
): Connector<NoInfer<Carries>, NoInfer<Carries>, KafkaOptions<NoInfer<Carries>>> {
  return connectorOf(options, (given) => {
    checkKeys("kafka", given, [...SHARED_KEYS, "startupMode", "discoveryInterval", "partitioner"]);
    const {
      startupMode = given.groupId ? undefined : "earliest-offset",
      discoveryInterval,
      partitioner,
    } = given;
    const keys = {
      discoveryInterval: "scan.topic-partition-discovery.interval",
      partitioner: "sink.partitioner",
    };
    return describe("kafka", given, [
      ...positionOptions("startup", startupMode),
      ...toFlink("kafka", { discoveryInterval, partitioner }, keys),
    ]);
  });
}

/**
 * A table of the last message for each `primaryKey`. A message with no value deletes its row.
 *
 * ```ts
 * upsertKafka({ topic: "totals", bootstrapServers: env("BROKERS"), key: { format: json() }, format: json() });
 * ```
 */
export function upsertKafka(
  options: UpsertKafkaOptions,
): Connector<"updates", "updates", UpsertKafkaOptions> {
  return connectorOf(options, (given) => {
    checkKeys("upsertKafka", given, [...SHARED_KEYS, "bufferFlush"]);
    const keys = { maxRows: "sink.buffer-flush.max-rows", interval: "sink.buffer-flush.interval" };
    return describe(
      "upsert-kafka",
      given,
      given.bufferFlush ? toFlink("bufferFlush", given.bufferFlush, keys) : [],
    );
  });
}
