// What a Kafka message has beside its key and value. No other connector offers any.

import { quote, refuse, suggest } from "../diagnostics.js";
import { BIGINT, BYTES, type DataType, INSTANT, INT, STRING, withNullability } from "../types.js";

/** In Flink's order. */
export const METADATA_TYPES = {
  topic: STRING,
  partition: INT,
  headers: {
    kind: "MAP",
    key: withNullability(STRING, true),
    value: withNullability(BYTES, true),
    nullable: false,
  },
  "leader-epoch": withNullability(INT, true),
  offset: BIGINT,
  timestamp: INSTANT,
  "timestamp-type": STRING,
} as const satisfies Readonly<Record<string, DataType>>;

export type MetadataKey = keyof typeof METADATA_TYPES;

export const READABLE_METADATA = Object.keys(METADATA_TYPES) as readonly MetadataKey[];
export const WRITABLE_METADATA: readonly MetadataKey[] = ["headers", "timestamp"];

export function metadataKey(key: string, known: readonly MetadataKey[]): MetadataKey {
  return (
    known.find((own) => own === key) ??
    refuse("unsupported", `the metadata ${quote(key)} is not supported here.`, { hint: suggest(key, known) })
  );
}
