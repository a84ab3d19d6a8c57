import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compileDatePattern } from "../../../runtime/functions/date-pattern.js";
import { compileJavaRegex } from "../../../runtime/functions/java-regex.js";
import {
  divideDecimal,
  divideRounding,
  parseDecimal,
  plainDecimal,
} from "../../../runtime/values/decimals.js";
import { javaDouble, javaFloat, parseDouble } from "../../../runtime/values/floats.js";
import {
  add,
  divide,
  exact,
  multiply,
  remainder,
  subtract,
  wrapInt,
  wrapLong,
} from "../../../runtime/values/integers.js";
import { codePointLength, splitIndex } from "../../../runtime/values/text.js";
import { DAY, daysInMonth, epochDay } from "../../../runtime/values/time.js";
import { Zone } from "../../../runtime/values/zones.js";
import { runs } from "../../support/sampling.js";

/** Crowded around the point where doubles stop being exact. */
const whole = fc.oneof(
  fc.bigInt(-1000n, 1000n),
  fc.bigInt(-(2n ** 28n), 2n ** 28n),
  fc.tuple(fc.constantFrom(1n, -1n), fc.bigInt(-3n, 3n)).map(([sign, offset]) => sign * 2n ** 53n + offset),
  fc.bigInt(-(2n ** 53n), 2n ** 53n),
  fc.bigInt(-(10n ** 38n), 10n ** 38n),
);

function roundedQuotient(a: bigint, b: bigint) {
  const [quotient, rest] = [a / b, a % b];
  const isHalfOrMore = 4n * rest * rest >= b * b;
  return isHalfOrMore ? quotient + (a < 0n === b < 0n ? 1n : -1n) : quotient;
}

describe("exact arithmetic agrees with bigint", () => {
  test.each([
    ["add", add, (a: bigint, b: bigint) => a + b],
    ["subtract", subtract, (a: bigint, b: bigint) => a - b],
    ["multiply", multiply, (a: bigint, b: bigint) => a * b],
    ["divide", divide, (a: bigint, b: bigint) => a / b],
    ["remainder", remainder, (a: bigint, b: bigint) => a % b],
    ["divideRounding", divideRounding, roundedQuotient],
  ])("%s", (_name, fast, reference) => {
    const divisor = whole.filter((value) => value !== 0n);
    fc.assert(
      fc.property(whole, divisor, (a, b) => Object.is(fast(exact(a), exact(b)), exact(reference(a, b)))),
      runs(3000),
    );
  });

  test("overflow wraps as in Java", () => {
    fc.assert(
      fc.property(whole, fc.constantFrom(8, 16, 32), (value, bits) => {
        expect(wrapInt(exact(value), bits)).toBe(Number(BigInt.asIntN(bits, value)));
        expect(wrapLong(exact(value))).toBe(exact(BigInt.asIntN(64, value)));
      }),
      runs(1000),
    );
  });

  test("decimals read back, round half up and overflow to null", () => {
    const fitting = whole.filter((value) => String(value).replace("-", "").length <= 38);
    fc.assert(
      fc.property(
        fitting,
        fc.nat(38),
        (value, scale) => parseDecimal(plainDecimal(exact(value), scale), 38, scale) === exact(value),
      ),
      runs(1000),
    );
    const texts = ["1.005", "-1.005", "999.995", "1e999999999", "1e-999999999", ".5", "1,5", ""];
    expect(texts.map((text) => parseDecimal(text, 5, 2))).toEqual([
      101,
      -101,
      null,
      null,
      0,
      50,
      undefined,
      undefined,
    ]);
    expect(divideDecimal(200, 3, 2)).toBe(6667);
  });
});

test("floats read back from Java's spelling", () => {
  fc.assert(
    fc.property(fc.double(), (value) => Object.is(parseDouble(javaDouble(value)), value)),
    runs(2000),
  );
  fc.assert(
    fc.property(fc.float(), (value) => Object.is(Math.fround(parseDouble(javaFloat(value))!), value)),
    runs(2000),
  );
  expect([1e7, 1e-3, 1e-4, 100].map(javaDouble)).toEqual(["1.0E7", "0.001", "1.0E-4", "100.0"]);
});

test("the calendar agrees with Date", () => {
  fc.assert(
    fc.property(fc.integer({ min: -719_162, max: 2_932_896 }), (days) => {
      const date = new Date(days * DAY);
      const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
      expect(epochDay(year, month, day)).toBe(days);
      expect(day === daysInMonth(year, month)).toBe(new Date((days + 1) * DAY).getUTCDate() === 1);
    }),
    runs(2000),
  );
});

test("a zone resolves skipped and repeated times as Java does", () => {
  const zone = Zone.named("Europe/Berlin");
  const at = (text: string) => Date.parse(`${text}Z`);
  expect(zone.toLocal(at("2030-07-01T00:00"))).toBe(at("2030-07-01T02:00"));
  expect(zone.toInstant(at("2030-03-31T02:30"))).toBe(at("2030-03-31T01:30"));
  expect(zone.lastInstantAt(at("2030-03-31T02:30"))).toBe(at("2030-03-31T01:00"));
  expect(zone.toInstant(at("2030-10-27T02:30"))).toBe(at("2030-10-27T00:30"));
  expect(zone.lastInstantAt(at("2030-10-27T02:30"))).toBe(at("2030-10-27T01:30"));
  expect(Zone.named("GMT-05:30").toLocal(0)).toBe(-19_800_000);
});

test("pieces of text are the same in whatever order they are asked for", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "/", "😀"), minLength: 1, maxLength: 20 });
  fc.assert(
    fc.property(text, fc.array(fc.tuple(fc.constantFrom("/", "a/"), fc.nat(5))), (subject, asks) => {
      expect(codePointLength(subject)).toBe([...subject].length);
      for (const [separator, index] of asks)
        expect(splitIndex(subject, separator, index)).toBe(subject.split(separator)[index] ?? null);
    }),
    runs(500),
  );
});

test("Java's regular expressions and date patterns are translated or refused", () => {
  const matches = (pattern: string, text: string) => compileJavaRegex(pattern).exec(text)?.[0];
  expect(matches("a$", "a\n")).toBe("a");
  expect(matches("\\s", "\u00a0")).toBeUndefined();
  expect(matches("[]\\-]+\\Q.*\\E}", "x]-.*}")).toBe("]-.*}");
  for (const pattern of ["a*+", "[a&&b]", "a(?i)b", "(?>a)", "\\G", "("])
    expect(() => compileJavaRegex(pattern)).toThrow(/is not supported/);
  expect(compileDatePattern("EEE d MMM yy 'at' h a").print(0, 0)).toBe("Thu 1 Jan 70 at 12 AM");
  expect(() => compileDatePattern("VV")).toThrow(/"VV".*is not supported/);
});
