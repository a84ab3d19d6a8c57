import { expect, test } from "vitest";
import { INT } from "../../../plan/types.js";
import { avroDecoder } from "../../../runtime/formats/avro/decoder.js";
import { ByteReader, ByteWriter } from "../../../runtime/formats/binary/bytes.js";

const point = (namespace: string, ...names: string[]) => ({
  type: "record",
  name: "Point",
  namespace,
  fields: names.map((name) => ({ name, type: "int" })),
});

test("a short name means the type in its own namespace", () => {
  const schema = {
    type: "record",
    name: "ours.Trip",
    fields: [
      { name: "start", type: point("ours", "x", "y") },
      { name: "theirs", type: point("theirs", "y", "x") },
      { name: "end", type: "Point" },
      { name: "theirsAgain", type: "theirs.Point" },
      { name: "next", type: ["null", "Trip"] },
    ],
  };
  const onlyX = { kind: "ROW", fields: [{ name: "x", type: INT }], nullable: false } as const;
  const columns = ["end", "theirsAgain"].map((name) => ({ name, type: onlyX }));
  const trip = [1, 2, 3, 4, 5, 6, 7, 8];
  const bytes = [...trip, 1, ...trip, 0].reduce((writer, value) => writer.varint(value), new ByteWriter());
  const reader = new ByteReader(bytes.written);
  expect(avroDecoder(schema, columns)(reader)).toEqual([[5], [8]]);
  expect(reader.at).toBe(reader.end);
});
