import fc from "fast-check";
import { expect, test } from "vitest";
import { takeFormat } from "../../../plan/formats/index.js";
import { parseType } from "../../../plan/type-text.js";
import { ByteWriter } from "../../../runtime/formats/binary/bytes.js";
import { codecOf, lineWriter } from "../../../runtime/formats/index.js";
import { exact } from "../../../runtime/values/integers.js";
import { runs } from "../../support/sampling.js";

const millis = fc.oneof(
  fc.integer({ min: -1e14, max: 3e14 }),
  fc.integer({ min: -3000, max: 3000 }).map((tenths) => 100 * tenths),
);
const VALUES = {
  INT: fc.integer(),
  BIGINT: fc
    .tuple(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 63n))
    .map(([value, shift]) => exact(value >> shift)),
  STRING: fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.string({ minLength: 250, maxLength: 260 })),
  DOUBLE: fc.double(),
  "TIMESTAMP(3)": millis,
  "TIMESTAMP(3) WITH LOCAL TIME ZONE": millis,
  "TIMESTAMP(9)": millis,
};

test.each(["SQL", "ISO-8601"])(
  "the generated JSON writer gives the general one's bytes, with %s timestamps",
  (standard) => {
    const columns = Object.keys(VALUES).map((name) => ({ name: `"${name} é`, type: parseType(name) }));
    const format = takeFormat(
      new Map(Object.entries({ format: "json", "json.timestamp-format.standard": standard })),
      columns,
    );
    const [write, { lineOf }] = [
      codecOf(format).lines!.quickWriter!(format, columns)!,
      lineWriter(format, columns, "message"),
    ];
    fc.assert(
      fc.property(fc.tuple(...Object.values(VALUES).map((values) => fc.option<unknown>(values))), (row) => {
        const writer = new ByteWriter(1);
        write(row as never, writer);
        expect(writer.written.toString()).toBe(lineOf(row as never, 0));
        expect(JSON.parse(writer.written.toString())['"STRING é']).toBe(row[2]);
      }),
      runs(2000),
    );
  },
);
