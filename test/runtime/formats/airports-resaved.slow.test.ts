// A real file, saved again in the ways that people, Windows and spreadsheets save files.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ROOT } from "../../support/project.js";
import { read } from "./people.js";

const COLUMNS =
  "iata: t.string(), name: t.string(), city: t.string(), state: t.string(), country: t.string(), latitude: t.double(), longitude: t.double()";
const original = readFileSync(join(ROOT, "examples/airports/airports.csv"), "utf8");
const [names, ...records] = original
  .trimEnd()
  .split("\n")
  .map((line) =>
    [...line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(
      ([, quoted, plain]) => quoted?.replaceAll('""', '"') ?? plain!,
    ),
  ) as [string[], ...string[][]];
const expected = records.map((cells) => [...cells.slice(0, 5), ...cells.slice(5).map(Number)]);

function csvOf(rows: readonly string[][], separator = ",", quotesAll = false) {
  const cell = (text: string) =>
    quotesAll || text.includes(separator) || text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
  return rows.map((cells) => `${cells.map(cell).join(separator)}\n`).join("");
}

const all = [names, ...records];
const windows = (text: string) => `\ufeff${text.replaceAll("\n", "\r\n")}`;
const objects = expected.map((values) =>
  Object.fromEntries(names.map((name, index) => [name, values[index]])),
);
const jsonLines = objects.map((object) => `${JSON.stringify(object)}\n`).join("");
const CSV = "csv({ header: true })";

test.each<[string, string | Buffer, string]>([
  ["as it is", original, CSV],
  ["with its header undeclared", original, "csv()"],
  ["by Notepad", windows(original), CSV],
  ["with no last line break", original.trimEnd(), CSV],
  ["with every cell quoted", csvOf(all, ",", true), CSV],
  ["as Unicode text from Excel", Buffer.from(windows(csvOf(all, "\t")), "utf16le"), CSV],
  ["as big-endian UTF-16", Buffer.from(windows(original), "utf16le").swap16(), CSV],
  [
    "by a German Excel",
    windows(
      csvOf(
        all.map((cells) => cells.map((cell, index) => (index < 5 ? cell : cell.replace(".", ",")))),
        ";",
      ),
    ),
    'csv({ header: true, decimalSeparator: "," })',
  ],
  ["with a sep line", `sep=;\n${csvOf(all, ";")}`, CSV],
  ["with a title, and empty rows at the end", `Airports,,,,,,\n,,,,,,\n${original},,,,,,\n\n`, CSV],
  [
    "with its header in capitals and its columns reversed",
    csvOf([names.map((name) => name.toUpperCase()), ...records].map((cells) => cells.toReversed())),
    CSV,
  ],
  [
    "with an index column from a data frame",
    csvOf(all.map((cells, index) => [index === 0 ? "" : String(index), ...cells])),
    CSV,
  ],
  ["gzipped", gzipSync(original), CSV],
  ["as JSON lines from PowerShell", Buffer.from(windows(jsonLines), "utf16le"), "json()"],
  ["as a JSON array", JSON.stringify(objects), "json()"],
  ["as indented JSON on Windows", windows(JSON.stringify(objects, null, 2)), "json()"],
])("airports.csv %s", async (_form, content, format) => {
  const { status, lines, stderr } = await read(content, format, "orders", COLUMNS);
  expect(status, stderr).toBe(0);
  const printedRow = (values: unknown[]) =>
    values.map((value) => (Number.isInteger(value) ? `${value}.0` : value)).join(", ");
  expect(lines).toEqual(expected.map((values) => `+I[${printedRow(values)}]`));
});
