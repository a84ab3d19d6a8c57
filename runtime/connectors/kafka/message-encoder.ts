// Makes a Kafka message of a sink's row.

import type { KafkaSpec, MessagePart } from "../../../plan/connectors/kafka.js";
import { formatTraits } from "../../../plan/formats/index.js";
import type { SinkNode } from "../../../plan/nodes/index.js";
import { writtenMetadata } from "../../../plan/nodes/table-nodes.js";
import type { JobOptions } from "../../../plan/options/registry.js";
import { BIGINT, STRING } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { messageWriter } from "../../formats/messages.js";
import { type ChangeKind, INSERT, isRetraction, type Row } from "../../values/value.js";
import type { RowEncoder } from "../connector.js";
import { encodeHeaders, NO_HEADERS, type Payload } from "./client/batch-writer.js";

interface PartWriter {
  readonly open: (() => Promise<void>) | undefined;
  encode(row: Row, kind: ChangeKind): Payload;
}

function partWriter(
  { format, columns, positions }: MessagePart,
  subject: string,
  width: number,
  options: JobOptions,
): PartWriter {
  const writer = messageWriter(format, columns, subject, options.get("millrace.strict"));
  const isWhole = positions.length === width && positions.every((position, index) => position === index);
  const isBytes = formatTraits(format).syntax === "bytes";
  return {
    open: writer.open?.bind(writer),
    encode(row, kind) {
      if (isBytes && row[positions[0]!] === null) return null;
      return writer.encode(isWhole ? row : positions.map((index) => row[index]!), kind);
    },
  };
}

/** What it gives for a key or a value is overwritten by the next. */
export class MessageEncoder {
  private readonly keyWriter: PartWriter | undefined;
  private readonly valueWriter: PartWriter;
  private readonly headersAt: number;
  private readonly timeAt: number;

  constructor(
    { dynamicTableSink: target }: SinkNode,
    private readonly spec: KafkaSpec,
    options: JobOptions,
  ) {
    const [topic] = spec.options.get("topic") as [string];
    const names = [...target.table.columns.map(() => ""), ...writtenMetadata(target)];
    [this.headersAt, this.timeAt] = [names.indexOf("headers"), names.indexOf("timestamp")];
    this.keyWriter = spec.key && partWriter(spec.key, `${topic}-key`, names.length, options);
    this.valueWriter = partWriter(spec.value, `${topic}-value`, names.length, options);
  }

  /** Whether it must ask a schema registry before it can encode. */
  get needsOpening(): boolean {
    return (this.keyWriter?.open ?? this.valueWriter.open) !== undefined;
  }

  async open(): Promise<void> {
    await this.keyWriter?.open?.();
    await this.valueWriter.open?.();
  }

  keyOf(row: Row): Payload {
    return this.keyWriter ? this.keyWriter.encode(row, INSERT) : null;
  }

  valueOf(kind: ChangeKind, row: Row): Payload {
    return this.spec.name === "upsert-kafka" && isRetraction(kind)
      ? null
      : this.valueWriter.encode(row, kind);
  }

  /** Null for the time at which it is sent. */
  timeOf(row: Row): number | null {
    const time = this.timeAt < 0 ? null : (row[this.timeAt] as number | null);
    if (time !== null && time < 0) throw new DataError("Kafka takes no timestamp before 1970.");
    return time;
  }

  headersOf(row: Row): Buffer {
    const headers =
      this.headersAt < 0 ? null : (row[this.headersAt] as Map<string | null, string | null> | null);
    if (!headers) return NO_HEADERS;
    if (headers.has(null)) throw new DataError("a header's name is null.");
    return encodeHeaders(headers as Map<string, string | null>);
  }
}

/** A character for each byte. */
function asBytes(payload: Payload): string | null {
  if (payload === null) return null;
  return typeof payload === "string"
    ? Buffer.from(payload).toString("latin1")
    : payload.bytes.toString("latin1", 0, payload.at);
}

/** It gives a message's key, value, headers and time. A sink that keeps the last change of each key needs the rows. */
export function kafkaEncoder(node: SinkNode, spec: KafkaSpec, options: JobOptions): RowEncoder | undefined {
  const encoder = new MessageEncoder(node, spec, options);
  if (encoder.needsOpening || spec.options.get("sink.buffer-flush.max-rows") > 0) return undefined;
  return {
    types: [STRING, STRING, STRING, BIGINT],
    encode(kind, row) {
      const headers = encoder.headersOf(row);
      return [
        asBytes(encoder.keyOf(row)),
        asBytes(encoder.valueOf(kind, row)),
        headers === NO_HEADERS ? "" : headers.toString("latin1"),
        encoder.timeOf(row),
      ];
    },
  };
}
