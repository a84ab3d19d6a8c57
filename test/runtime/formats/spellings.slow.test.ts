// Each text is read as the value that it spells or is a bad record, in every format and by every reader.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readEveryWay, readText } from "../../support/reading.js";
import { runs } from "../../support/sampling.js";

const BAD = /^bad: /;

function expectEverywhere(type: string, texts: string[], expected: (string | RegExp)[], options = {}) {
  const wanted = expected.map((own) => (typeof own === "string" ? own : expect.stringMatching(own)));
  for (const [way, lines] of Object.entries(readEveryWay(type, texts, options)))
    expect(lines, `${way}: ${JSON.stringify(texts)} as ${type}`).toEqual(wanted);
}

test.each<[string, string, string | RegExp]>([
  ...["true", "T", "Yes", "y", "1"].map((text): [string, string, string] => ["BOOLEAN", text, "true"]),
  ...["FALSE", "f", "no", "N", "0"].map((text): [string, string, string] => ["BOOLEAN", text, "false"]),
  ["BOOLEAN", "maybe", /cannot read "maybe" as BOOLEAN/],
  ["BOOLEAN", "2", BAD],
  ["BOOLEAN", "", "null"],
  ["INT", "5.0", "5"],
  ["INT", "1.9", BAD],
  ["INT", "2147483648", /no room for it/],
  ["DECIMAL(4, 2)", "123.45", BAD],
  ["DECIMAL(4, 2)", "99.995", BAD],
  ["DECIMAL(4, 2)", "1.2349", "1.23"],
  ["DOUBLE", "1e999", BAD],
  ["DOUBLE", "1d", BAD],
  ["DOUBLE", "-inf", "-Infinity"],
  ["DOUBLE", "nan", "NaN"],
  ["FLOAT", "1e39", BAD],
  ["DATE", "2030-02-30", BAD],
  ["DATE", "20300228", "2030-02-28"],
  ["DATE", "2030-02-28T00:00:00.000Z", "2030-02-28"],
  ["DATE", "1896048000000", "2030-01-31"],
  ["DATE", "1896048000001", BAD],
  ["TIME(0)", "10:00:01.9", "10:00:01"],
  ["TIME(3)", "10:00:01.9", "10:00:01.900"],
  ["TIME(0)", "24:00:00", BAD],
  ["TIMESTAMP(3)", "2030-02-30 10:00:00", BAD],
  ["TIMESTAMP(3)", "2030-01-01 11:00:05.745+02", "2030-01-01T09:00:05.745"],
  ["TIMESTAMP(3)", "2030-01-01", "2030-01-01T00:00"],
  ["TIMESTAMP(3)", "2030-12-31T24:00:00", "2031-01-01T00:00"],
  ["TIMESTAMP(0)", "1969-12-31 23:59:59.9", "1969-12-31T23:59:59"],
  ["TIMESTAMP(6)", "2030-01-01T00:00:00,1234567891", "2030-01-01T00:00:00.123456"],
  ["TIMESTAMP_LTZ(3)", "20300101T100000-0130", "2030-01-01T11:30:00Z"],
  ["TIMESTAMP_LTZ(3)", "1890-01-01 00:53:28+00:53:28", "1890-01-01T00:00:00Z"],
  ["TIMESTAMP_LTZ(3)", "2030-01-01 10:00:00+25:00", BAD],
  ["TIMESTAMP(0)", "1893488405", "2030-01-01T09:00:05"],
  ["TIMESTAMP(3)", "1893488405123", "2030-01-01T09:00:05.123"],
  ["TIMESTAMP(9)", "1893488405123456789", "2030-01-01T09:00:05.123456789"],
  ["TIMESTAMP(3)", "1893488405", /^bad: .*epochUnit/],
  ["TIMESTAMP(2)", "1893488405123", /^bad: .*epochUnit/],
  ["BYTES", "AP8=", "[0, -1]"],
  ["BYTES", "\\x00ff", "[0, -1]"],
  ["BYTES", "\\x00\\xFFa", "[0, -1, 97]"],
  ["BYTES", "b'\\x00\\xff\\n'", "[0, -1, 10]"],
  ["BYTES", "hello", BAD],
])("as %s, %j", (type, text, expected) => expectEverywhere(type, [text], [expected]));

test("epochUnit says what a number counts, whatever the year", () => {
  const texts = ["0", "1893488405.25", "-1", "1893488405000"];
  const expected = ["1970-01-01T00:00", "2030-01-01T09:00:05.250", "1969-12-31T23:59:59", BAD];
  expectEverywhere("TIMESTAMP(3)", texts, expected, { "epoch-unit": "s" });
});

test("ISO 8601 needs no note", () => {
  const text = "2030-01-01T10:00+02:00\n2030-01-01 10:00:00Z\n";
  expect(readText("at TIMESTAMP(3)", { format: "csv" }, text).notes).toEqual([]);
});

describe("a spelling holds for a whole column", () => {
  test.each<[string, string[], (string | RegExp)[]]>([
    ["DECIMAL(9, 3)", ["12,5", "1.234", "1,234"], ["12.500", "1234.000", "1.234"]],
    ["DECIMAL(9, 3)", ["1.234", "7", "12,5", "1"], ["1.234", "7.000", /^failed: .*decimalSeparator/]],
    ["DOUBLE", ["1.5", "12,5", "1.234", "1,234"], ["1.5", /^bad: .*decimalSeparator/, "1.234", "1234.0"]],
    ["DOUBLE", ["12,5", "1.5"], ["12.5", /^bad: .*decimalSeparator/]],
    ["DOUBLE", ["1.234", "1,234"], ["1.234", /ambiguous/]],
    ["DATE", ["31/01/2030", "03/04/2030"], ["2030-01-31", "2030-04-03"]],
    ["DATE", ["01/31/2030", "03/04/2030"], ["2030-01-31", "2030-03-04"]],
    ["DATE", ["31/01/2030", "01/31/2030"], ["2030-01-31", /^bad: .*dateOrder/]],
    ["DATE", ["03/04/2030", "31/01/2030"], [/ambiguous.*dateOrder/, "2030-01-31"]],
    ["BYTES", ["abcd", "\\x00ab\\xFF"], ["[105, -73, 29]", /^failed: .*DuckDB/]],
  ])("as %s, %j", (type, texts, expected) => expectEverywhere(type, texts, expected));
});

describe("cells", () => {
  test.each<[string, Record<string, string>, string, (string | RegExp)[]]>([
    ["a STRING; b INT", {}, 'x,1\n\\N,\\N\n"\\N",""\n,\n', ["x|1", "null|null", "\\N|null", "|null"]],
    ["a STRING NOT NULL; b INT NOT NULL", {}, "\\N,1\nx,\n", ["\\N|1", /NOT NULL, but its cell is empty/]],
    [
      "a STRING; b INT",
      { "null-literal": "NA" },
      'x,1\nNA,"NA"\n"NA",\n\\N,1\n',
      ["x|1", "null|null", "NA|null", "\\N|1"],
    ],
    ["a STRING; b STRING", {}, 'x, y\nz,  " p, q"\nu,v\n', ["x|y", "z| p, q", "u|v"]],
    ["a STRING; b STRING; c STRING", {}, "x, y,z\nu, v, w\n", ["x| y|z", "u| v| w"]],
    ["a STRING; b STRING", { header: '["a","b"]' }, "a,b\nx,y\nA,B\n", ["x|y", "A|B"]],
    ["a INT; b STRING", { header: '["a","b"]' }, "a,b\n1,y\na,b\n", ["1|y", /repeats the header/]],
    ["a INT", { header: '["a"]' }, ",a\n0,5.0\n1,\n", ["5", "null"]],
    [
      "a STRING; b STRING",
      { "backslash-escapes": "true", "field-delimiter": "\t" },
      'x\ty\n"a\\tb\\\\\t\\N\n\\\\N\t\\b\\101\n\\N\t\n',
      ["x|y", '"a\tb\\|null', "\\N|\bA", "null|"],
    ],
    [
      "a ARRAY<STRING>",
      {},
      'x;y\n"{a,NULL,""b \\""c""}"\n"[\'None\', None]"\n"[None, x]"\n[]\n',
      ["[x, y]", '[a, null, b "c]', "[None, null]", "[None, x]", "[]"],
    ],
    ["a ARRAY<INT NOT NULL>", {}, "[1 2]\n1;\n[1\n", ["[1, 2]", BAD, BAD]],
    [
      "a ROW<x INT, y STRING>",
      {},
      '"(1,""a b"")"\n"(,)"\n"{\'y\': b, \'x\': 2}"\n',
      ["+I[1, a b]", "+I[null, null]", "+I[2, b]"],
    ],
    ["a MAP<INT, STRING>", {}, '{1=a}\n"[(2, \'b\')]"\n"{""3"":null}"\n', ["{1=a}", "{2=b}", "{3=null}"]],
  ])("%s, %j, %j", (columns, options, text, expected) => {
    const given = Object.fromEntries(Object.entries(options).map(([key, value]) => [`csv.${key}`, value]));
    const wanted = expected.map((own) => (typeof own === "string" ? own : expect.stringMatching(own)));
    for (const way of ["fast", "general"] as const)
      expect(readText(columns, { format: "csv", ...given }, text, way).lines, way).toEqual(wanted);
  });

  test("each message is its own first line", () => {
    const { lines } = readText(
      "a STRING; b STRING; c INT",
      { format: "csv" },
      "x, y, 1\nx, y,2\n",
      "messages",
    );
    expect(lines).toEqual(["x|y|1", "x| y|2"]);
  });
});

describe("JSON", () => {
  test.each<[string, string, (string | RegExp)[]]>([
    ["x DOUBLE", '{"x":1}\n{"x":NaN}\n{"x":-Infinity}\n{"x":1e999}\n', ["1.0", "NaN", "-Infinity", BAD]],
    [
      "x INT",
      '{"x":1}{"x":2} {"x":3.0}\n{"x":1e2}\n{"x":1.5}\n{"x":NaN}\n{"x":true}\n',
      ["1", "2", "3", "100", BAD, BAD, BAD],
    ],
    ["x BOOLEAN", '{"x":1}\n{"x":0}\n{"x":2}\n', ["true", "false", BAD]],
    [
      "x TIMESTAMP(3)",
      '{"x":null}\n{"x":1893488405123}\n{"x":1.8934884051239E12}\n{"x":5}\n',
      ["null", "2030-01-01T09:00:05.123", "2030-01-01T09:00:05.123", /epochUnit/],
    ],
    ["x STRING", '{"x":[0.10000000000000000001]}\n{"x":1.50}\n', ["[0.10000000000000000001]", "1.50"]],
    ["userId INT", '{"user_id":1}\n{"user_id":2}\n{"userId":3}\n{}\n', ["1", "2", "3", "null"]],
    ["userId INT", '{"user_id":1,"USERID":2}\n', ["null"]],
    ["userId INT", '{"user_id":1,"userId":null}\n{"user_id":2}\n', ["null", "null"]],
    ["id INT", '{"_id":1}\n', ["null"]],
    ["a ROW<userId INT NOT NULL>", '{"a":{"USER_ID":1}}\n{"a":{}}\n', ["+I[1]", BAD]],
  ])("%s, %j", (columns, text, expected) => {
    const wanted = expected.map((own) => (typeof own === "string" ? own : expect.stringMatching(own)));
    for (const way of ["fast", "general", "messages"] as const)
      expect(readText(columns, { format: "json" }, text, way).lines, way).toEqual(wanted);
  });
});

// The models below share no code with the readers. Each says what a text spells, or undefined if it spells nothing.
describe("any text in any type is read as the value that it spells, or is a bad record", () => {
  /** A few slips of the hand on a text that is right. */
  const mistyped = (right: fc.Arbitrary<string>, marks: string) =>
    fc
      .tuple(
        right,
        fc.array(fc.tuple(fc.nat(40), fc.nat(1), fc.constantFrom("", ...marks)), { maxLength: 2 }),
      )
      .map(([text, slips]) =>
        slips.reduce((own, [at, cut, mark]) => {
          const place = at % (own.length + 1);
          return own.slice(0, place) + mark + own.slice(place + cut);
        }, text),
      );

  const numbers = mistyped(
    fc
      .tuple(
        fc.bigInt(-(10n ** 21n), 10n ** 21n),
        fc.bigInt(0n, 70n),
        fc.stringMatching(/^(\.[0-9]{1,6})?(e-?[0-9]{1,2})?$/),
      )
      .map(([whole, shift, rest]) => `${whole >> shift}${rest}`),
    "0159.-+ex",
  );

  /** As a fraction. People's spellings, such as `5-` and `1.234.567`, are among them. */
  function rational(text: string): [bigint, bigint] | undefined {
    const plain = text
      .replace(/^(\d.*\d|\d|\.\d+)-$/, "-$1")
      .replace(/^[-+]?[1-9]\d{0,2}(\.\d{3}){2,}(?=e|$)/, (own) => own.replaceAll(".", ""));
    const [, sign, whole, fraction = "", exponent = "0"] =
      /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/.exec(plain) ?? [];
    if (whole === undefined) return undefined;
    const shift = Math.max(-500, Math.min(500, Number(exponent))) - fraction.length;
    const digits = BigInt(`${sign}0${whole}${fraction}`);
    return shift < 0 ? [digits, 10n ** BigInt(-shift)] : [digits * 10n ** BigInt(shift), 1n];
  }

  const integer = (bits: number) => (text: string) => {
    const [top, bottom] = rational(text) ?? [1n, 2n];
    return top % bottom === 0n && BigInt.asIntN(bits, top / bottom) === top / bottom
      ? `${top / bottom}`
      : undefined;
  };

  function cents(text: string) {
    const [top, bottom] = rational(text) ?? [10n ** 9n, 1n];
    const rounded = (200n * (top < 0n ? -top : top) + bottom) / (2n * bottom);
    const sign = top < 0n && rounded > 0n ? "-" : "";
    return rounded < 10n ** 9n
      ? `${sign}${rounded / 100n}.${`${rounded % 100n}`.padStart(2, "0")}`
      : undefined;
  }

  function double(text: string) {
    const [top, bottom] = rational(text) ?? [];
    const value = top === undefined ? Number.NaN : Number(`${top}e-${`${bottom}`.length - 1}`);
    return Number.isFinite(value) ? value : undefined;
  }

  const times = mistyped(
    fc
      .tuple(
        fc.date({ min: new Date("0001-01-02"), max: new Date("9999-12-30"), noInvalidDate: true }),
        fc.constantFrom("T", " "),
        fc.constantFrom("", "Z", "+02:00", "-0530", "+14"),
      )
      .map(([date, separator, zone]) => date.toISOString().replace("T", separator).replace("Z", zone)),
    "01369",
  );

  function instant(text: string) {
    const [, ...parts] =
      /^(\d{4})-(\d\d?)-(\d\d?)[T ](\d\d?):(\d\d?):(\d\d?)(?:\.(\d*))?(?:Z|([-+])(\d\d):?(\d\d)?)?$/.exec(
        text,
      ) ?? [];
    if (parts.length === 0) return undefined;
    const [year, ...rest] = parts.slice(0, 6).map((part) => part.padStart(2, "0"));
    const [fraction = "", sign = "+", hours = "00", minutes = "00"] = parts.slice(6);
    const day = `${year}-${rest[0]}-${rest[1]}`;
    if (!new Date(day).toJSON()?.startsWith(day) || Number(hours) > 18) return undefined;
    const time = Date.parse(
      `${day}T${rest.slice(2).join(":")}.${fraction.padEnd(3, "0")}${sign}${hours}:${minutes}`,
    );
    return Number.isNaN(time) ? undefined : time;
  }

  const words = mistyped(
    fc.mixedCase(fc.constantFrom("true", "false", "yes", "no", "t", "n", "1", "0")),
    "tfyn01e",
  );
  const truth = (text: string) =>
    /^(true|t|yes|y|1)$/i.test(text) ? "true" : /^(false|f|no|n|0)$/i.test(text) ? "false" : undefined;
  const days = times.map((text) => text.slice(0, 10)).filter((text) => /^\d{4}-\d\d-\d\d$/.test(text));
  const clocks = times.map((text) => text.slice(11, 19)).filter((text) => /^\d\d:\d\d:\d\d$/.test(text));
  const asIs = (line: string) => line;

  test.each<[string, fc.Arbitrary<string>, (text: string) => unknown, (line: string) => unknown]>([
    ["BOOLEAN", words, truth, asIs],
    ["TINYINT", numbers, integer(8), asIs],
    ["INT", numbers, integer(32), asIs],
    ["BIGINT", numbers, integer(64), asIs],
    ["DECIMAL(9, 2)", numbers, cents, asIs],
    ["DOUBLE", numbers, double, (line) => Number(line) + 0],
    [
      "FLOAT",
      numbers,
      (text) => (Number.isFinite(Math.fround(double(text)!)) ? Math.fround(double(text)!) + 0 : undefined),
      (line) => Math.fround(Number(line)) + 0,
    ],
    ["DATE", days, (text) => instant(`${text} 00:00:00`), Date.parse],
    [
      "TIME(0)",
      clocks,
      (text) => (text < "24" ? instant(`1970-01-01 ${text}`) : undefined),
      (line) => Date.parse(`1970-01-01T${line}Z`),
    ],
    [
      "TIMESTAMP(3)",
      times,
      instant,
      (line) => Date.parse(`${line.replace(/^\+/, "+0").replace(/^-/, "-00")}Z`),
    ],
    [
      "TIMESTAMP_LTZ(3)",
      times,
      instant,
      (line) => Date.parse(line.replace(/^\+/, "+0").replace(/^-/, "-00")),
    ],
    ["STRING", fc.string({ unit: "grapheme" }).filter((text) => !/^\\N$|[\r\n]/.test(text)), asIs, asIs],
  ])("%s", (type, texts, spelt, shown) => {
    const seen = { read: 0, bad: 0 };
    fc.assert(
      fc.property(texts.filter(Boolean), (text) => {
        const results = Object.values(readEveryWay(type, [text]));
        const [[line]] = results as [[string]];
        const isBad = BAD.test(line);
        for (const lines of results) expect(lines).toEqual([isBad ? expect.stringMatching(BAD) : line]);
        seen[isBad ? "bad" : "read"]++;
        if (!isBad) expect(shown(line)).toBe(Object.is(spelt(text), -0) ? 0 : spelt(text));
        // An integer is also refused where its point may group digits, or a spreadsheet may have cut it short.
        else if (!(/INT/.test(type) && /\.\d{3}|e/.test(text))) expect(spelt(text)).toBeUndefined();
      }),
      runs(250),
    );
    expect(seen.read).toBeGreaterThan(5);
    if (type !== "STRING") expect(seen.bad).toBeGreaterThan(2);
  });
});
