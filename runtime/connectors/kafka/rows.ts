// Makes a table's rows of Kafka's messages: the columns of the key, those of the value, and then the metadata.

import type { KafkaSpec, MessagePart } from "../../../plan/connectors/kafka.js";
import type { MetadataKey } from "../../../plan/connectors/metadata.js";
import { quote } from "../../../plan/diagnostics.js";
import { formatTraits } from "../../../plan/formats/index.js";
import { scannedFields, scannedMetadata, type TableSource } from "../../../plan/nodes/table-nodes.js";
import { Code, type Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { DataError } from "../../errors.js";
import type { MessageReader } from "../../formats/codec.js";
import type { ReaderContext } from "../../formats/format.js";
import { messageReader } from "../../formats/messages.js";
import type { RowCode } from "../../operators/roles.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import type { Spellings } from "../../values/spellings/spellings.js";
import { DELETE, INSERT, type Row, type Value } from "../../values/value.js";
import type { Irregularities } from "../files/irregular-records.js";
import { LOG_APPEND_TIME, type MessageCursor } from "./client/batch-reader.js";
import type { TopicPartition } from "./client/protocol.js";

/** The message that is being read. */
export interface Current {
  partition: TopicPartition;
  messages: MessageCursor;
}

/** What the source remembers from one message to the next, and through a restore. */
interface Memory {
  readonly keptRows: ReaderContext["keptRows"];
  readonly record: { readonly spellings: Spellings };
}

const METADATA: Readonly<Record<MetadataKey, (current: Current) => Value>> = {
  topic: ({ partition }) => partition.topic,
  partition: ({ partition }) => partition.partition,
  headers: ({ messages }) => messages.headers(),
  "leader-epoch": ({ messages }) => (messages.batch.leaderEpoch < 0 ? null : messages.batch.leaderEpoch),
  offset: ({ messages }) => messages.offset,
  timestamp: ({ messages }) => messages.timestamp,
  "timestamp-type": ({ messages }) =>
    messages.batch.attributes & LOG_APPEND_TIME ? "LogAppendTime" : "CreateTime",
};

/** Gives a function that reads the current message. If that gives a promise, it must be called again after it. */
export function kafkaRowReader(
  source: TableSource,
  { name, key, value }: KafkaSpec,
  current: Current,
  handlers: Irregularities["handlers"],
  { keptRows, record }: Memory,
  consume: (row: RowCode, code: Code) => void,
): () => Promise<void> | undefined {
  const held: { key: Row | undefined; isBad: boolean } = { key: undefined, isBad: false };
  const code = new Code("messageRow");
  const parameters = value.positions.map(() => code.name("column"));
  const fromKey = (index: number): Js => js`${code.constant(held)}.key[${key!.positions.indexOf(index)}]`;
  const values = [
    ...source.table.columns.map((_, index) => parameters[value.positions.indexOf(index)] ?? fromKey(index)),
    ...scannedMetadata(source).map((own) => code.call(METADATA[own], code.constant(current))),
  ];
  const columns = scannedFields(source).map(
    ({ type }, index): Operand => ({ code: code.local("value", values[index]!), type, nullable: true }),
  );
  consume({ kind: js`kind`, columns }, code);
  const emit = code.compile<ReaderContext["emit"]>([js`kind`, ...parameters]);

  const readerOf = (
    { format, columns: own }: MessagePart,
    overrides: Partial<ReaderContext>,
  ): MessageReader => {
    const cursor = {
      line: 0,
      budget: 0,
      isFirstRecord: false,
      get spellings() {
        return record.spellings;
      },
    };
    return messageReader(format, {
      columns: own,
      projection: [...own.keys()],
      cursor,
      emit,
      ...handlers,
      ...overrides,
    });
  };
  const valueBytes = ({ bytes, valueStart, valueEnd }: MessageCursor): Buffer =>
    bytes.subarray(valueStart < 0 ? valueEnd : valueStart, valueEnd);
  const readValue = readerOf(value, { keptRows });
  const readKey =
    key &&
    readerOf(key, {
      emit(_kind, ...row) {
        held.key = row;
      },
      reject(error) {
        held.isBad = true;
        handlers.reject(new DataError(`its key: ${error.message}`, error.hint), valueBytes(current.messages));
      },
    });

  function readNullValue(): void {
    if (name === "upsert-kafka")
      emit(DELETE, ...value.positions.map((index) => held.key![key!.positions.indexOf(index)] ?? null));
    else if (formatTraits(value.format).syntax === "bytes" && value.columns[0]!.type.nullable)
      emit(INSERT, null);
  }

  const [required] = (key?.positions ?? [])
    .filter((index) => !value.positions.includes(index))
    .map((index) => source.table.columns[index]!)
    .filter(({ type }) => !type.nullable);

  /** The key's columns come from the value where it has them, and are otherwise null. False for a bad record. */
  function doWithoutKey(): boolean {
    const { messages } = current;
    const isDeletion = name === "upsert-kafka" && messages.valueStart < 0;
    held.key = key!.columns.map(() => null);
    if (isDeletion || (required && messages.valueStart >= 0)) {
      const need = isDeletion ? "to say which row it deletes" : `for the column ${quote(required!.name)}`;
      const hint = isDeletion ? undefined : "Make that column nullable, or set onBadRecord.";
      handlers.reject(
        new DataError(`the message has no key, and needs one ${need}.`, hint),
        valueBytes(messages),
      );
      return false;
    }
    if (handlers.isStrict && formatTraits(key!.format).syntax !== "bytes")
      throw unlikeFlink("the message has no key", "Flink would skip it.");
    return true;
  }

  return () => {
    const { bytes, keyStart, keyEnd, valueStart, valueEnd } = current.messages;
    if (readKey) {
      held.key = undefined;
      held.isBad = false;
      const waiting = keyStart < 0 ? undefined : readKey(bytes, keyStart, keyEnd);
      if (waiting || held.isBad || !(held.key || doWithoutKey())) return waiting;
    }
    if (valueStart >= 0) return readValue(bytes, valueStart, valueEnd);
    readNullValue();
    return undefined;
  };
}
