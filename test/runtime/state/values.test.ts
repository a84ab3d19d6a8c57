import fc from "fast-check";
import { expect, test } from "vitest";
import { Decoder, Encoder } from "../../../runtime/state/encoding.js";
import { RankedCounts } from "../../../runtime/state/ranked-counts.js";
import { SeenValues } from "../../../runtime/state/seen-values.js";
import { runs } from "../../support/sampling.js";

test("any value reads back from its bytes", () => {
  const scalar = fc.oneof(
    fc.constant(null),
    fc.boolean(),
    fc.integer(),
    fc.double(),
    fc.bigInt(),
    fc.string({ unit: "binary" }),
    fc.constant("\ud800"),
  );
  const value = fc.oneof(
    scalar,
    fc.array(fc.array(scalar)),
    fc.array(fc.tuple(scalar, scalar)).map((pairs) => new Map(pairs)),
  );
  fc.assert(
    fc.property(fc.array(value), (values) => {
      const encoder = new Encoder();
      for (const member of values) encoder.value(member);
      expect(new Decoder(encoder.take()).values(values.length)).toEqual(values);
    }),
    runs(300),
  );
});

test("seen values behave as several sets", () => {
  const value = fc.oneof(
    fc.integer({ min: -40, max: 40 }),
    fc.constantFrom(2 ** 45 - 1, -(2 ** 45), 2 ** 52, 0.5, Number.NaN, 2n ** 60n, "a", true),
  );
  fc.assert(
    fc.property(
      fc.array(fc.tuple(value, fc.integer({ min: 1, max: 255 })), { maxLength: 200, size: "max" }),
      (additions) => {
        const seen = new SeenValues();
        const model = new Map<unknown, number>();
        for (const [member, marks] of additions) {
          expect(seen.mark(member, marks)).toBe(marks & ~(model.get(member) ?? 0));
          model.set(member, (model.get(member) ?? 0) | marks);
        }
        expect(new Set(seen.valuesMarked(128))).toEqual(
          new Set([...model].flatMap(([member, marks]) => (marks & 128 ? [member] : []))),
        );
      },
    ),
    runs(100),
  );
});

test("ranked counts always know the least value", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(40)), { maxLength: 400, size: "max" }), (changes) => {
      const counts = new RankedCounts((a, b) => a! < b!);
      const model: number[] = [];
      for (const [adds, value] of changes) {
        if (adds) model.push(value);
        else if (model.includes(value)) model.splice(model.indexOf(value), 1);
        counts[adds ? "add" : "retract"](value);
        expect(counts.first()).toBe(model.length > 0 ? Math.min(...model) : null);
      }
    }),
    runs(30),
  );
});
