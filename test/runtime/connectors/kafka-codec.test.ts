// Kafka's record batches, with no broker. KafkaJS is the independent reader and writer.
import { createRequire } from "node:module";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MessageCursor, splitBatches } from "../../../runtime/connectors/kafka/client/batch-reader.js";
import {
  BatchWriter,
  encodeHeaders,
  lengthOf,
  partitionOfKey,
} from "../../../runtime/connectors/kafka/client/batch-writer.js";
import { batchCodec, COMPRESSIONS } from "../../../runtime/connectors/kafka/client/compression.js";
import { runs } from "../../support/sampling.js";

const kafkajs = (path: string) => createRequire(import.meta.url)(`kafkajs/src/${path}`);
const START = Date.UTC(2030, 0, 1);

const payload = fc.option(fc.string({ unit: "grapheme", maxLength: 200, size: "max" }));
const message = fc.record(
  {
    key: payload,
    value: payload,
    time: fc.integer({ min: START - 1e9, max: START + 1e9 }),
    headers: fc.dictionary(fc.stringMatching(/^[a-z]{1,5}$/), fc.string(), {
      maxKeys: 2,
      noNullPrototype: true,
    }),
  },
  { noNullPrototype: true },
);
const messages = fc.array(message, { minLength: 2, maxLength: 20 });

function writerOf(given) {
  const writer = new BatchWriter();
  for (const { key, value, time, headers } of given)
    writer.add(
      key,
      lengthOf(key),
      value,
      lengthOf(value),
      time,
      encodeHeaders(new Map(Object.entries(headers))),
    );
  return writer;
}

const sealed = async (writer: BatchWriter, compression = 0) =>
  writer.seal(compression, await batchCodec(compression), { producerId: 7, epoch: 1 }, 0);

async function messagesIn(bytes: Buffer) {
  const [found, cursor] = [[], new MessageCursor()];
  const text = (start: number, end: number) => (start < 0 ? null : cursor.bytes.toString("utf8", start, end));
  for (const batch of await splitBatches(bytes))
    for (cursor.enter(batch, true); cursor.next(); )
      found.push({
        key: text(cursor.keyStart, cursor.keyEnd),
        value: text(cursor.valueStart, cursor.valueEnd),
        time: cursor.timestamp,
        headers: Object.fromEntries(cursor.headers()),
      });
  return found;
}

test.each(COMPRESSIONS)("a batch packed with %s reads back", (name) =>
  fc.assert(
    fc.asyncProperty(messages, async (given) => {
      expect(await messagesIn(await sealed(writerOf(given), COMPRESSIONS.indexOf(name)))).toEqual(given);
    }),
    runs(10),
  ),
);

test("KafkaJS reads our batches", () =>
  fc.assert(
    fc.asyncProperty(messages, async (given) => {
      const Decoder = kafkajs("protocol/decoder");
      const { records } = await kafkajs("protocol/recordBatch/v0/decoder")(
        new Decoder(await sealed(writerOf(given))),
      );
      const theirs = records.map(({ key, value, timestamp, headers }) => ({
        key: key?.toString() ?? null,
        value: value?.toString() ?? null,
        time: Number(timestamp),
        headers: Object.fromEntries(Object.entries(headers).map(([name, bytes]) => [name, String(bytes)])),
      }));
      expect(theirs).toEqual(given);
    }),
    runs(20),
  ));

test("the halves of a batch hold its messages, in order", () =>
  fc.assert(
    fc.asyncProperty(messages, async (given) => {
      const halves = await Promise.all(
        writerOf(given)
          .halves()
          .map((half) => sealed(half)),
      );
      expect(await messagesIn(Buffer.concat(halves))).toEqual(given);
    }),
    runs(20),
  ));

test("a key goes to the partition that Java's client chooses", () => {
  const murmur2 = kafkajs("producer/partitioners/default/murmur2");
  fc.assert(
    fc.property(fc.string({ unit: "grapheme" }), fc.integer({ min: 1, max: 100 }), (key, partitions) => {
      expect(partitionOfKey(key, partitions)).toBe((murmur2(Buffer.from(key)) & 0x7fffffff) % partitions);
    }),
    runs(200),
  );
});

const ONE = [{ key: "k", value: "v", time: START, headers: {} }];

test("a batch that a fetch cuts short is left out", async () => {
  const whole = await sealed(writerOf(ONE));
  for (let length = 0; length < whole.length; length++)
    expect(await messagesIn(Buffer.concat([whole, whole.subarray(0, length)]))).toEqual(ONE);
});

test("a changed byte, an old format and an unknown compression are named", async () => {
  const withByte = async (at: number, byte: number) => (await sealed(writerOf(ONE))).fill(byte, at, at + 1);
  await expect(messagesIn(await withByte(66, 0))).rejects.toThrow(/checksum is wrong/);
  await expect(messagesIn(await withByte(16, 1))).rejects.toThrow(/Kafka 0\.10/);
  await expect(messagesIn(await withByte(22, 7))).rejects.toThrow(/unknown compression 7/);
});
