// Files as people, Windows and spreadsheets save them, and what becomes of records that cannot be read.
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { committedLines, pipeline } from "../../support/project.js";
import { runs } from "../../support/sampling.js";
import { runStepwise } from "../../support/stepping.js";
import { ANN, annCsv, annJson, buildReader, read } from "./people.js";

const BO = "+I[2, bö, 1999-12-13]";
const CSV = `${annCsv}2,bö,1999-12-13\n`;
const PEOPLE = [
  { id: 1, name: "ann", born: "2000-01-31" },
  { id: 2, name: "bö", born: "1999-12-13" },
];
const utf16 = (text: string) => Buffer.from(text, "utf16le");

/** The content, the format without and with the option that says what it is, and a part of the note. */
const FORMS: [string | Buffer, string, string, string][] = [
  [utf16(`\ufeff${CSV}`), "csv()", 'csv(), encoding: "UTF-16LE"', 'encoding: "UTF-16LE"'],
  [utf16(`\ufeff${CSV}`).swap16(), "csv()", 'csv(), encoding: "UTF-16BE"', 'encoding: "UTF-16BE"'],
  [CSV.replaceAll(",", ";"), "csv()", 'csv({ fieldDelimiter: ";" })', 'fieldDelimiter: ";"'],
  [
    `id\tname\tborn\n${CSV.replaceAll(",", "\t")}`,
    "csv({ header: true })",
    'csv({ header: true, fieldDelimiter: "\\t" })',
    "fieldDelimiter",
  ],
  [`sep=,\r\n${CSV}`, "csv()", "csv(), skipLines: 1", "skipLines: 1"],
  [
    `People,,\n\nid,name,born\n${CSV}`,
    "csv({ header: true })",
    "csv({ header: true }), skipLines: 2",
    "skipLines: 2",
  ],
  [
    "Born,Note,ID,Name\n2000-01-31,,1,ann\n1999-12-13,x,2,bö\n",
    "csv({ header: true })",
    "csv({ header: true, byName: true })",
    "byName",
  ],
  ["1,ann,31/01/2000\n2,bö,13 Dec 1999\n", "csv()", 'csv({ dateOrder: "DMY" })', "dateOrder"],
  [CSV.replace("1,", "1.00,"), "csv()", 'csv({ decimalSeparator: "." })', "decimalSeparator"],
  [JSON.stringify(PEOPLE, null, 2), "json()", "json({ multiline: true })", "multiline"],
  [
    PEOPLE.map((person) => JSON.stringify(person, null, "\t")).join("\r\n"),
    "json()",
    "json({ multiline: true })",
    "multiline",
  ],
  [
    PEOPLE.map((person) => JSON.stringify(person))
      .join("\n")
      .replace("2000-01-31", "01/31/2000"),
    "json()",
    'json({ dateOrder: "MDY" })',
    "dateOrder",
  ],
];

describe.each(FORMS)("form %#", (content, plain, explicit, note) => {
  test("is read with one note, also across restores, and fails a strict run", async () => {
    const { job } = await buildReader(content, plain);
    const { lines, stderr } = await pipeline("run", "plans/job");
    expect(lines).toEqual([ANN, BO]);
    expect(stderr.trim().split("\n")).toEqual([expect.stringContaining(note)]);
    expect((await runStepwise(job, {}, [{}])).lines).toEqual([ANN, BO]);
    expect(await pipeline("run", "plans/job", "--strict")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/in:\d: .*Flink would not read/),
    });
  });

  test("needs no note with its option", async () => {
    expect(await read(content, explicit)).toMatchObject({ status: 0, lines: [ANN, BO], stderr: "" });
  });
});

test("an option that Flink lacks is listed by explain, and refused by millrace.strict", async () => {
  await buildReader(CSV, "csv(), skipLines: 0");
  expect((await pipeline("explain", "plans/job")).stdout).toContain(
    "Flink cannot run it, because of people: source.skip-lines",
  );
  expect((await pipeline("run", "plans/job", "-Dmillrace.strict=true")).status).toBe(2);
});

test("each file of a folder has its own layout", async () => {
  const files = {
    "in/a": "name;born;id\nann;2000-01-31;1\n",
    "in/b.gz": gzipSync("2,bö,1999-12-13"),
    "in/c": annCsv,
  };
  expect((await read(files, "csv()")).lines).toEqual([ANN, BO, ANN]);
});

test("windows-1252 is never guessed", async () => {
  const content = Buffer.from("1,\x80\xf6,2000-01-31\n", "latin1");
  expect((await read(content, "csv()")).stderr).toContain('encoding: "windows-1252"');
  expect((await read(content, 'csv(), encoding: "windows-1252"')).lines).toEqual(["+I[1, €ö, 2000-01-31]"]);
});

test.each([
  ["t.decimal(12, 2)", "1,234.5", "1234.50"],
  ["t.decimal(12, 2)", "1.234.567,89 €", "1234567.89"],
  ["t.decimal(12, 2)", "(12,5)", "-12.50"],
  ["t.double()", "−0,125", "-0.125"],
  ["t.bigint()", "1 234 567", "1234567"],
  ["t.int()", "6.60E+01", "66"],
  ["t.date()", "March 4th, 2024", "2024-03-04"],
  ["t.date()", "2024/3/4 00:00", "2024-03-04"],
  ["t.time()", "12:05 am", "00:05"],
  ["t.timestamp(3)", "12/31/2030 1:02:03.5 PM", "2030-12-31T13:02:03.500"],
  ["t.timestamp(3)", "2030-12-31T13:02:03Z", "2030-12-31T13:02:03"],
  ["t.timestampLtz(3)", "2030-12-31T23:30:00-01:30", "2031-01-01T01:00:00Z"],
  ["t.double()", "1,234", /ambiguous.*decimalSeparator/s],
  ["t.int()", "1.234", /ambiguous/],
  ["t.double()", "1,23,4", /cannot read/],
  ["t.bigint()", "1.23457E+15", /cannot read/],
  ["t.date()", "31/02/2030", /cannot read/],
  ["t.date()", "2030-12-31 10:00", /cannot read/],
  ["t.timestamp(3)", "2030-12-31T10:00:00+02:00", "2030-12-31T08:00"],
  ["t.timestampLtz(3)", "31/12/2030 10:00", /cannot read/],
])("as %s, %s", async (type, cell, expected) => {
  const { lines, stderr } = await read(`"${cell}"\n`, "csv()", "orders", `value: ${type}`);
  if (typeof expected === "string") expect(lines).toEqual([`+I[${expected}]`]);
  else expect(stderr).toMatch(expected);
});

test("numbers as each locale prints them read back, once the decimal separator is given", async () => {
  const cents = fc.sample(fc.integer({ min: -(10 ** 9), max: 10 ** 9 }), runs(200));
  for (const [locale, separator] of [
    ["en-US", "."],
    ["de-DE", ","],
    ["fr-FR", ","],
    ["de-CH", "."],
    ["sv-SE", ","],
  ]) {
    const content = cents.map((amount) => `"${(amount / 100).toLocaleString(locale)}"\n`).join("");
    const { lines } = await read(
      content,
      `csv({ decimalSeparator: "${separator}" })`,
      "orders",
      "value: t.decimal(12, 2)",
    );
    expect(lines).toEqual(cents.map((amount) => `+I[${(amount / 100).toFixed(2)}]`));
  }
});

describe("a large file", () => {
  const rows = Array.from({ length: 60_000 }, (_, id) => ({ id, name: `"é]}\\${"x".repeat(id % 53)}` }));
  const jsonLines = rows.map((row) => JSON.stringify(row)).join("\n");
  const total = "orders.aggregate((o) => ({ ids: sum(o.id), letters: sum(o.name.length) }))";
  const expected = `+U[${(59_999 * 60_000) / 2}, ${rows.reduce((sum, { name }) => sum + name.length, 0)}]`;

  test.each([
    ["gzipped", gzipSync(jsonLines)],
    ["in UTF-16", utf16(`\ufeff${jsonLines}`)],
    ["as one array", JSON.stringify(rows)],
  ])("%s", async (_form, content) => {
    expect((await read(content, "json()", total, "id: t.int(), name: t.string()")).lines.at(-1)).toBe(
      expected,
    );
  });

  test.each([
    [gzipSync(jsonLines).subarray(0, 50_000), "the gzip data is damaged"],
    [JSON.stringify(rows).slice(0, -1), "the array is never closed"],
    [JSON.stringify(rows).slice(0, -3), "this object is never closed"],
  ])("that is cut short fails: %#", async (content, message) => {
    expect(await read(content, "json()", "orders.where((o) => o.id < 0)", "id: t.int()")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  });
});

test("the limits of size and depth can be moved", async () => {
  const deep = annJson.replace("{", `{"x":${"[".repeat(2500)}${"]".repeat(2500)},`);
  expect((await read(deep, "json({ maxDepth: 3000 })")).lines).toEqual([ANN]);
  expect(
    (await read(annJson + annJson.replace("{", '{"x":[[]],'), "json({ maxDepth: 2 })")).stderr,
  ).toContain("more than 2 deep");
  expect((await read("x".repeat(4 << 20), 'json(), maxRecordSize: "1 mb"')).stderr).toContain(
    "limit of 1 MB",
  );
});

describe("bad records", () => {
  const content = Buffer.concat([
    Buffer.from(`${annCsv}x,cy,2000-01-01\n3,"di,2000-01-01\n4,`),
    Buffer.of(0xff),
    Buffer.from(",2000-01-01\n2,bö,1999-12-13\n"),
  ]);

  test("are skipped and counted, and a stray quote costs only its own line", async () => {
    expect(await read(content, 'csv(), onBadRecord: "skip"')).toMatchObject({
      status: 0,
      lines: [ANN, BO],
      stderr: expect.stringContaining("skipped 3 bad records"),
    });
  });

  test("are kept exactly once, with their bytes, place and reason", async () => {
    const { job } = await buildReader(content, 'csv(), onBadRecord: { deadLetter: "bad" }');
    expect((await runStepwise(job, {}, [{}])).lines).toEqual([ANN, BO]);
    const letters = committedLines("bad").map((line) => JSON.parse(line));
    expect(letters.map(({ line }) => line)).toEqual([2, 3, 4]);
    expect(letters[0]).toMatchObject({
      file: "in",
      reason: 'column 1 (id): cannot read "x" as INT.',
      text: "x,cy,2000-01-01\n",
    });
    expect(Buffer.from(letters[2].base64, "base64").toString("latin1")).toBe("4,\xff,2000-01-01\n");
  });

  test("a step that fails is no bad record, and leaves no dead letter", async () => {
    const format = 'json(), onBadRecord: { deadLetter: "bad" }';
    expect(
      (await read(`oops\n${annJson}`, format, "orders.select((o) => ({ x: 7 % (o.id - 1) }))")).status,
    ).toBe(1);
    expect(committedLines("bad")).toEqual([]);
  });

  test("dead letters cannot go where they would be read", async () => {
    expect(await read({ "in/a": annCsv }, 'csv(), onBadRecord: { deadLetter: "in/bad" }')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("its own dead letters"),
    });
  });
});
