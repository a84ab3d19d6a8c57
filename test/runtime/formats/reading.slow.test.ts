import { describe, expect, test } from "vitest";
import { ANN, annCsv, annJson, read } from "./people.js";

describe("a bad record fails the job with its file, line, column and value", () => {
  test.each([
    [
      "csv()",
      `${annCsv}2,"b\nob",2000-01-01\nx3,cy,2000-01-01\n`,
      'in:4: column 1 (id): cannot read "x3" as INT.',
    ],
    [
      "csv()",
      `${annCsv}2,bob,03/04/2001\n`,
      'in:2: column 3 (born): "03/04/2001" is ambiguous.\n  Say whether the day or the month comes first with dateOrder',
    ],
    ["csv()", `${annCsv},bob,2000-01-01\n`, "in:2: column 1 (id) is NOT NULL, but its cell is empty."],
    [
      "csv()",
      `${annCsv}2;bob;2000-01-01\n`,
      'in:2: "2;bob;2000-01-01" has 1 cells, but the table has 3 columns.\n  If the cells are separated by ";"',
    ],
    ["csv()", `${annCsv}2,"bob,2000-01-01\n`, "in:2: column 2: the quote before"],
    ["csv()", Buffer.from(`${annCsv}2,b\xf6b,2000-01-01\n`, "latin1"), "in:2: the text is not valid UTF-8."],
    ["csv()", Buffer.from("PK\x03\x04", "latin1"), "in:1: the file is a zip archive"],
    [
      "csv({ header: true })",
      `id,name,born\n${annCsv}2.5,bob,2000-01-01\n`,
      'in:3: column 1 (id): cannot read "2.5" as INT.',
    ],
    [
      "csv({ header: true })",
      `name,id,when\n${annCsv}`,
      'in:1: the header has "name" as column 1, but the table has "id".',
    ],
    [
      "csv({ header: true })",
      "id,name,born\n1,ann,4 Mar 24\n",
      'in:2: column 3 (born): cannot read "4 Mar 24" as DATE.\n  It is written like "2030-12-31".',
    ],
    ["csv({ header: true })", annCsv, "in:1: the first line names none of the columns."],
    [
      "json()",
      `${annJson}{"id":"x","name":"b","born":"2000-01-01"}`,
      'in:2: column "id": cannot read "x" as INT.',
    ],
    [
      "json()",
      `${annJson}\n{"id":2,"born":"2000-01-01"}`,
      'in:3: column "name" is NOT NULL, but the record lacks it.',
    ],
    ["json()", `${annJson}{"id":2,}\n`, 'in:2: column 9 of "{\\"id\\":2,}": expected a name'],
    ["json()", `${annJson.trim()},${annJson}`, "in:1: column 42 of"],
    ["json()", annJson.replace("1,", "1.9,"), 'in:1: column "id": cannot read "1.9" as INT.'],
    ["csv({ header: true })", `id,name,born\n${annCsv}id,name,born\n`, "The line repeats the header."],
    ["csv()", Buffer.from(annCsv, "utf16le"), 'encoding: "UTF-16LE"'],
    ["json()", `${annJson}{"x":${"[".repeat(5000)}\n`, "nested more than 1000 deep"],
  ])("%s %#", async (format, content, message) => {
    expect(await read(content, format)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  });

  test("a failure in a step names the record and the step", async () => {
    const { status, stderr } = await read(
      annCsv + annCsv.replace("1", "0"),
      "csv()",
      "orders.select((o) => ({ x: 7 % o.id }))",
    );
    expect({ status, stderr }).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/in:2: division by zero\. The step is at job\.pipeline\.ts:2/),
    });
  });

  test("a record of more than 64 MB", async () => {
    const { status, stderr } = await read(`${annJson}${"x".repeat(66 << 20)}`, "json()");
    expect({ status, stderr }).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("in:2: a record is longer than the limit of 64 MB."),
    });
  });

  test("a missing file", async () => {
    expect(await read({}, "csv()")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("table people reads in, which does not exist."),
    });
  });
});

describe("what is read", () => {
  test.each([
    ["csv()", `\ufeff1,ann,2000-01-31\r\n`, ""],
    ["json()", `\ufeff${annJson.trim()}\r\n\r\n`, ""],
    ["csv({ header: true })", `\ufeff"ID", Name ,born\r\n${annCsv}`, ""],
    ["csv()", `${annCsv}\n  \n,,\n`, "in:2: this line is blank"],
    ["csv()", `ID,Name,Born\n${annCsv}`, "in:1: this line is a header"],
    ["csv({ header: true })", `no,who,when\n${annCsv}`, 'csv({ header: ["no","who","when"] })'],
    ["json({ ignoreParseErrors: true })", `oops\n${annJson}{}\n`, "skipped 2 bad records"],
  ])("%s %#", async (format, content, note) => {
    const { status, lines, stderr } = await read(content, format);
    expect({ status, lines }).toEqual({ status: 0, lines: [ANN] });
    expect(stderr).toEqual(note ? expect.stringContaining(note) : "");
  });

  test("a folder, in name order and without its hidden files", async () => {
    const files = {
      "in/b": "2\n",
      "in/a/z": "1",
      "in/c": "",
      "in/d": "3\n",
      "in/.part": "x",
      "in/_SUCCESS": "x",
    };
    expect((await read(files, "csv()", "orders", "id: t.int()")).lines).toEqual(["+I[1]", "+I[2]", "+I[3]"]);
  });

  test.each(["csv()", "json()"])("records of every size across the ends of chunks, in %s", async (format) => {
    const lengths = Array.from({ length: 30_000 }, (_, index) =>
      index % 9000 === 8999 ? 1_500_000 : (index * 37) % 211,
    );
    const lines = lengths.map((length, id) => {
      const name = (id % 500 === 0 ? "é" : "e").repeat(length);
      return format === "csv()"
        ? `${id},${id % 77 === 0 ? `"${name}"` : name}\r\n`
        : `${JSON.stringify({ id, name })}\n`;
    });
    const rows = "orders.aggregate((o) => ({ ids: sum(o.id), letters: sum(o.name.length) }))";
    const result = await read(lines.join(""), format, rows, "id: t.int(), name: t.string()");
    expect(result.lines.at(-1)).toBe(`+U[${(29_999 * 30_000) / 2}, ${lengths.reduce((a, b) => a + b)}]`);
  });
});
