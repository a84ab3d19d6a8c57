// The generated readers must give what the general parsers give: rows, errors and line numbers alike.

import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { sourceConnectorOf } from "../../../plan/connectors/index.js";
import { parseType } from "../../../plan/type-text.js";
import { DataError } from "../../../runtime/errors.js";
import { READ_PADDING, WINDOW_BYTES } from "../../../runtime/formats/format.js";
import { messageReader } from "../../../runtime/formats/messages.js";
import { formatReader, RecordReader } from "../../../runtime/formats/record-reader.js";
import { runs } from "../../support/sampling.js";

const NUMBERS = [
  "0",
  "-0",
  "7",
  "-12",
  "007",
  "1.5",
  "-0.005",
  "1.",
  "1e3",
  "1E-2",
  "1e",
  "127",
  "128",
  "2147483648",
  "9007199254740993",
  "99999999999999999999",
  "0.1234567890123456789",
  "+1",
  "-",
  "999.995",
  "1.234",
  "1e999",
  "1893488405123",
];
const TIMES = [
  "2030-02-28",
  "2030-02-30",
  "2030-13-01",
  "2030-01-01 10:00:00",
  "2030-01-01 10:00:59.5",
  "2030-01-01 10:01:00.123456",
  "2030-01-01 24:00:00",
  "2030-01-01 10:00:60",
  "2030-01-01T10:00:00",
  "2030-01-01 10:00:00Z",
  "1969-12-31 23:59:59.",
  "10:00:00",
  "2000-02-29 23:59:59.999",
  "1900-02-29 00:00:00.000",
  "0001-12-31T00:00:00.010Z",
  "9999-03-01 07:08:09.100Z",
  "1969-07-31 00:00:00.0x0",
  "2030-11-31 00:00:00",
  "2030-01-01 10:00:00.9+02",
  "2030-01-01T10:00:00-05:30",
  "2030-01-01T10:00:00+0530",
  "2030-01-01T10:00:00+19:00",
  "1893488405123",
];
const SPELLINGS = {
  TINYINT: NUMBERS,
  INT: NUMBERS,
  BIGINT: NUMBERS,
  FLOAT: NUMBERS,
  DOUBLE: NUMBERS,
  "DECIMAL(5, 2)": NUMBERS,
  "DECIMAL(38, 18)": NUMBERS,
  BOOLEAN: ["true", "false", "TRUE", "truely", "fals"],
  STRING: ["", "a", "some longer text!", "é😀", "c0", " x ", "#", "null", "a,b"],
  DATE: TIMES,
  "TIMESTAMP(0)": TIMES,
  "TIMESTAMP(3)": TIMES,
  "TIMESTAMP(9)": TIMES,
  "TIMESTAMP_LTZ(3)": TIMES,
};
const ODD_JSON = [
  "1893488405123",
  "1893488405.5",
  "NaN",
  "null",
  "nul",
  '"a\\n\\u00e9"',
  '"\\x"',
  '"\t"',
  '{"a": [1, {"b": null}]}',
  "[]",
  "[1,]",
  '{"c0":1}',
  ' "x"',
];
const ODD_CSV = [
  "",
  '""',
  '"a""b"',
  '"a\nb"',
  '"a" ',
  '"a"b',
  "a\\,b",
  "N",
  '"N"',
  "\\N",
  '"\\N"',
  "\\Nx",
  '"12,5"',
  " ",
  "\r",
  "c0",
  "C 1",
];

type TypeName = keyof typeof SPELLINGS;
const typeNames = fc.array(fc.constantFrom(...(Object.keys(SPELLINGS) as TypeName[])), {
  minLength: 1,
  maxLength: 4,
});
const mostly = <T>(usual: fc.Arbitrary<T>, odd: fc.Arbitrary<T>) =>
  fc.oneof({ weight: 9, arbitrary: usual }, { weight: 1, arbitrary: odd });
const spelling = (type: TypeName) => fc.constantFrom(...SPELLINGS[type]);

function jsonLine(types: TypeName[]) {
  const members = types.map((type, index) => {
    const [bare, quoted] = [spelling(type), spelling(type).map((text) => JSON.stringify(text))];
    const value = /^(STR|DATE|TIME)/.test(type) ? quoted : mostly(bare, quoted);
    return fc
      .tuple(
        mostly(fc.constant(":"), fc.constantFrom(": ", " : ")),
        mostly(value, fc.constantFrom(...ODD_JSON)),
      )
      .map((parts) => `"c${index}"${parts.join("")}`);
  });
  const stray = fc.constantFrom('"other":1.5e3', '"other":{"c0":"}"}', '"c0":null', '"\\u00630":null', "");
  const shuffled = fc.tuple(...members, stray).chain((all) => fc.shuffledSubarray(all));
  return fc
    .tuple(
      fc.oneof(fc.tuple(...members), shuffled),
      fc.constantFrom(",", ", "),
      mostly(fc.constant("}"), fc.constantFrom("}\r", "} ", "", "}}")),
    )
    .map(([parts, comma, end]) => `{${parts.join(comma)}${end}`);
}

function csvLine(types: TypeName[]) {
  const cells = types.map((type) =>
    mostly(
      spelling(type),
      fc.oneof(
        fc.constantFrom(...ODD_CSV),
        spelling(type).map((text) => `"${text}"`),
      ),
    ),
  );
  const line = fc
    .tuple(fc.tuple(...cells), mostly(fc.constant(""), fc.constantFrom("\r", ",", ",x")))
    .map(([all, end]) => all.join(",") + end);
  return mostly(
    line,
    fc.constantFrom(
      "",
      "# note",
      ...['"C-#"', '"c,#"', "–c#", "éc#"].map((name) =>
        types.map((_, index) => name.replace("#", `${index}`)).join(","),
      ),
    ),
  );
}

function scenario(format: string, lineOf: typeof csvLine, options: Record<string, string>[]) {
  return typeNames.chain((types) =>
    fc.record({
      columns: fc.tuple(
        ...types.map((type, index) =>
          mostly(fc.constant(""), fc.constant(" NOT NULL")).map((suffix) => ({
            name: `c${index}`,
            type: parseType(type + suffix),
          })),
        ),
      ),
      projection: fc.shuffledSubarray([...types.keys()], { minLength: 1 }),
      options: fc
        .subarray(options)
        .map(
          (chosen) =>
            new Map(
              Object.entries(Object.assign({ connector: "filesystem", path: "in", format }, ...chosen)),
            ),
        ),
      hasHeader: fc.boolean(),
      lines: fc.array(lineOf(types), { minLength: 1, maxLength: 12 }),
      cut: fc.nat(300),
    }),
  );
}

type Scenario = ReturnType<typeof scenario> extends fc.Arbitrary<infer T> ? T : never;

let linesReadFast = 0;

/** Reads the text in two pieces, as if a chunk ended at `cut`. */
function read(
  { columns, projection, options, hasHeader, cut }: Scenario,
  text: string,
  isFast: boolean,
  isMessage = false,
) {
  const events: unknown[] = [];
  const cursor = { line: 1, budget: 1000, isFirstRecord: false, spellings: {} };
  const emit = (_kind: number, ...row: unknown[]) => events.push([cursor.line, ...row]);
  const context = {
    columns,
    projection,
    cursor,
    emit,
    isStrict: false,
    unseen: new Set<string>(),
    note() {},
    skip: () => events.push([cursor.line, "skipped"]),
    forgive() {},
    reject(error: Error) {
      throw error;
    },
  };
  const header = hasHeader && options.get("format") === "csv" ? columns.map(({ name }) => name) : undefined;
  const table = { path: [], columns, options, header, primaryKey: [], partitionKeys: [], comment: undefined };
  const { fast, general, whole } = formatReader(sourceConnectorOf(table).format, context);
  const counted: typeof fast = (lines, at) => {
    const { line } = cursor;
    const next = fast!(lines, at);
    linesReadFast += cursor.line - line;
    return next;
  };
  const reader = new RecordReader({ fast: isFast ? counted : undefined, general }, context);
  const bytes = Buffer.from(text + '9"'.repeat(READ_PADDING / 2));
  const end = bytes.length - READ_PADDING;
  try {
    if (isMessage && isFast) messageReader(sourceConnectorOf(table).format, context)(bytes, 0, end);
    else if (isMessage) whole ? whole(bytes.subarray(0, end)) : general(bytes.subarray(0, end), 0, end, true);
    else reader.read(bytes, isFast ? reader.read(bytes, 0, Math.min(cut, end), false) : 0, end, true);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    events.push([cursor.line, error.message]);
  }
  return events;
}

const OPTIONS = {
  json: [{ "json.ignore-parse-errors": "true" }, { "json.timestamp-format.standard": "ISO-8601" }],
  csv: [
    { "csv.ignore-parse-errors": "true" },
    { "csv.null-literal": "0" },
    { "csv.null-literal": "" },
    { "csv.escape-character": "\\" },
    { "csv.allow-comments": "true" },
  ],
};

test.each([
  ["json", jsonLine],
  ["csv", csvLine],
])("%s", (format, lineOf) => {
  linesReadFast = 0;
  fc.assert(
    fc.property(scenario(format, lineOf, OPTIONS[format]), (given) => {
      // The first bad line ends a read, so each is also read by itself.
      for (const text of [given.lines.join("\n"), ...given.lines.map((line) => `${line}\n`)]) {
        expect(read(given, text, true)).toEqual(read(given, text, false));
      }
      const asMessage = (line: string, isFast: boolean) =>
        read({ ...given, hasHeader: false }, line, isFast, true);
      // A message with a space after each separator has a reader of its own.
      for (const line of given.lines.filter((own) => format === "json" || !own.includes(", ")))
        expect(asMessage(line, true)).toEqual(asMessage(line, false));
    }),
    runs(600),
  );
  expect(linesReadFast).toBeGreaterThan(500);
});

test.each([
  ["json", jsonLine, `{"padding":"${"x".repeat(WINDOW_BYTES / 2)}"} \n`],
  ["csv", csvLine, `x"${"x".repeat(WINDOW_BYTES / 2)}\n`],
])("the WebAssembly scanner, which takes long runs of %s", (format, lineOf, padding) => {
  vi.restoreAllMocks();
  const { Instance } = WebAssembly;
  let callsWithRows = 0;
  vi.spyOn(WebAssembly, "Instance").mockImplementation(function (this: unknown, module) {
    const { memory, readLines } = new Instance(module).exports;
    const counted = (...addresses: number[]) => {
      const end = readLines(...addresses);
      callsWithRows += Number(end > addresses[3]!);
      return end;
    };
    return { exports: { memory, readLines: counted } };
  });
  fc.assert(
    fc.property(scenario(format, lineOf, OPTIONS[format]), (given) => {
      for (const lines of [given.lines.join("\n"), ...given.lines]) {
        // A file's first record never goes to the scanner.
        const text = `${lines}\n${lines}\n${padding}`;
        expect(read({ ...given, cut: 0 }, text, true)).toEqual(read(given, text, false));
      }
    }),
    runs(200),
  );
  expect(callsWithRows).toBeGreaterThan(50);
});
