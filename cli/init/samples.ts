// Works out a table from the start of a text file.

import { headerWord } from "../../plan/csv-header.js";
import { quote, refuse } from "../../plan/diagnostics.js";
import { PLAIN_CSV } from "../../plan/formats/csv.js";
import { type Json, JsonSyntaxError, parseRecords } from "../../plan/json.js";
import { type Field, isText, withNullability } from "../../plan/types.js";
import { type CsvLayout, DELIMITERS } from "../../runtime/formats/csv/layout.js";
import { type CsvRecord, CsvSplitter, csvSyntax } from "../../runtime/formats/csv/syntax.js";
import { isDocument } from "../../runtime/formats/json/document.js";
import { plural } from "../page/words.js";
import { Sightings } from "./inference.js";

const RECORDS_TO_CHOOSE_BY = 50;
const MOST_COLUMNS = 1000;

export type Settings = Record<string, string | number | boolean>;

export interface Sampled {
  readonly columns: readonly Field[];
  readonly format: "csv" | "json" | "parquet" | "avro";
  readonly partitionBy?: readonly string[];
  readonly formatSettings: Settings;
  readonly fileSettings: Settings;
  /** A column of text that has a few different values. */
  readonly category: string | undefined;
  readonly doubts?: readonly string[];
}

export interface Sample {
  readonly path: string;
  readonly bytes: Buffer;
  readonly isWhole: boolean;
}

function categoryAmong(columns: readonly Field[], seen: readonly Sightings[]): string | undefined {
  const counts = columns.map(({ name, type }, index) => ({
    name,
    count: isText(type) ? seen[index]!.distinct.size : 0,
  }));
  // The best column to group by has about a screenful of distinct values.
  const distance = (count: number): number => Math.abs(Math.log(count / 25));
  return counts.filter(({ count }) => count > 0).sort((a, b) => distance(a.count) - distance(b.count))[0]
    ?.name;
}

function doubtsAbout(columns: readonly Field[], seen: readonly Sightings[]): string[] {
  return columns.flatMap(({ name }, index) => {
    const { misfit } = seen[index]!;
    const remedy =
      "If it is meant as numbers or dates, change its type, and the run will say which option reads them.";
    return misfit === undefined
      ? []
      : `the column ${quote(name)} is text, because it has ${quote(misfit)}. ${remedy}`;
  });
}

function checkWidth({ path }: Sample, count: number): void {
  if (count === 0) refuse("bad-argument", `${path} has no columns.`);
  if (count > MOST_COLUMNS)
    refuse("bad-argument", `${path} has ${count} columns, and the limit is ${MOST_COLUMNS}.`);
}

function recordsIn({ bytes, isWhole }: Sample, layout: CsvLayout, most: number): CsvRecord[] {
  const splitter = new CsvSplitter(csvSyntax(PLAIN_CSV, layout));
  const records: CsvRecord[] = [];
  for (let at = 0; at < bytes.length && records.length < most; at = records.at(-1)!.next) {
    const record = splitter.split(bytes, at, bytes.length, isWhole);
    if (!record) break;
    records.push(record);
  }
  return records;
}

const filledIn = ({ cells }: CsvRecord): number => cells.filter((cell) => cell.trim() !== "").length;

/** The commonest number of cells, and how many records have it. */
function usualWidth(records: readonly CsvRecord[]): [width: number, count: number] {
  const counts = new Map<number, number>();
  for (const { cells } of records.filter((own) => filledIn(own) > 0 && !own.problem))
    counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}

function camelCase(text: string): string {
  const words = text.match(/[\p{L}\p{N}]+/gu) ?? [];
  const plain = words.map((word) => (word === word.toUpperCase() ? word.toLowerCase() : word));
  return plain
    .map((word, index) => word[0]![index === 0 ? "toLowerCase" : "toUpperCase"]() + word.slice(1))
    .join("");
}

function isTitle(record: CsvRecord): boolean {
  return filledIn(record) === 0 || (filledIn(record) === 1 && record.cells.length > 2);
}

/** It has no number in it, or has a word above one. */
function isHeader(cells: readonly string[], below: readonly string[]): boolean {
  const isFigure = (cell = ""): boolean => /^\s*[-+]?\.?\d[\d\s.,:/TZ-]*$/.test(cell);
  return (
    !cells.some((cell) => isFigure(cell)) ||
    cells.some((cell, index) => cell !== "" && !isFigure(cell) && isFigure(below[index]))
  );
}

/** The records of one file, and the place of the first that is no title. */
function tableIn(sample: Sample, delimiter: string, width: number): [records: CsvRecord[], top: number] {
  const topOf = (records: readonly CsvRecord[]): number =>
    Math.max(
      0,
      records.findIndex((own) => own.cells.length === width && !isTitle(own)),
    );
  const spaced = recordsIn(sample, { delimiter, isSpaced: true }, RECORDS_TO_CHOOSE_BY);
  const isSpaced = spaced[topOf(spaced)]?.isSpaced ?? false;
  const records = recordsIn(sample, { delimiter, isSpaced }, Number.POSITIVE_INFINITY);
  return [records, topOf(records)];
}

function lineOf(records: readonly CsvRecord[], place: number): number {
  return records.slice(0, place).reduce((sum, { lineCount }) => sum + lineCount, 1);
}

export function sampleCsv(samples: readonly Sample[], isWhole: boolean): Sampled {
  const [sample] = samples as [Sample];
  const fits = DELIMITERS.map(
    (delimiter) =>
      [
        delimiter,
        ...usualWidth(recordsIn(sample, { delimiter, isSpaced: true }, RECORDS_TO_CHOOSE_BY)),
      ] as const,
  );
  const [delimiter, width] =
    fits.filter(([, own]) => own > 1).sort((a, b) => b[2] - a[2] || b[1] - a[1])[0] ?? fits[0]!;
  checkWidth(sample, width);
  const tables = samples.map((own) => tableIn(own, delimiter, width));
  const [[firstRecords, top]] = tables as [[CsvRecord[], number]];
  const first = firstRecords[top]!.cells;
  const hasHeader = isHeader(first, firstRecords[top + 1]?.cells ?? []);
  const words = first.map(headerWord);
  const seen = first.map(() => new Sightings());
  for (const [file, [records, ownTop]] of tables.entries()) {
    const refuseAt = (place: number, problem: string, hint?: string): never =>
      refuse("bad-argument", `${samples[file]!.path}:${lineOf(records, place)}: ${problem}`, { hint });
    if (hasHeader && String(records[ownTop]?.cells.map(headerWord)) !== String(words))
      refuseAt(
        ownTop,
        `its header is not that of ${sample.path}.`,
        "Pick the files that are alike with a glob.",
      );
    for (const [place, record] of records.entries()) {
      if (place < ownTop + Number(hasHeader) || filledIn(record) === 0) continue;
      if (record.problem) refuseAt(place, record.problem.message, record.problem.hint);
      if (record.cells.length !== width)
        refuseAt(place, `it has ${plural(record.cells.length, "cell")}, where most lines have ${width}.`);
      for (const [index, cell] of record.cells.entries()) seen[index]!.addCell(cell);
    }
  }
  const names = first.map((cell, index) =>
    hasHeader && words[index] !== "" && words.indexOf(words[index]!) === index
      ? camelCase(cell)
      : `column${index + 1}`,
  );
  // A header that cannot be told by its words is passed over like a title.
  const isNamed = hasHeader && names.every((name, index) => headerWord(name) === words[index]);
  const skipLines = lineOf(firstRecords, top + Number(hasHeader && !isNamed)) - 1;
  const columns = names.map((name, index) => {
    const type = seen[index]!.type(isWhole);
    // An empty cell is empty text.
    return { name, type: isText(type) ? withNullability(type, seen[index]!.hasNullMark) : type };
  });
  return {
    columns,
    format: "csv",
    formatSettings: {
      ...(isNamed && { header: true }),
      ...(delimiter !== "," && { fieldDelimiter: delimiter }),
    },
    fileSettings: skipLines > 0 ? { skipLines } : {},
    category: categoryAmong(columns, seen),
    doubts: doubtsAbout(columns, seen),
  };
}

function valuesIn(text: string, path: string, firstLine: number): Json[] {
  try {
    return parseRecords(text);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    return refuse(
      "bad-argument",
      `${path}:${firstLine + text.slice(0, error.offset).split("\n").length - 1}: ${error.message}.`,
    );
  }
}

function objectsIn({ path, bytes, isWhole }: Sample): Json[] {
  if (!isDocument(bytes)) {
    const lines = bytes
      .toString()
      .split("\n")
      .slice(0, isWhole ? undefined : -1);
    return lines.flatMap((line, index) => valuesIn(line, path, index + 1)).flat();
  }
  if (!isWhole)
    refuse("bad-argument", `${path} is too large to look into as one JSON document.`, {
      hint: "Give a part of it, or one object on each line.",
    });
  return valuesIn(bytes.toString(), path, 1).flat();
}

export function sampleJson(samples: readonly Sample[], isWhole: boolean): Sampled {
  const seen = new Sightings();
  for (const sample of samples)
    for (const record of objectsIn(sample)) {
      if (!(record instanceof Map))
        refuse("bad-argument", `${sample.path} holds something other than objects.`);
      seen.addJson(record);
    }
  const columns = seen.fields(isWhole);
  checkWidth(samples[0]!, columns.length);
  return {
    columns,
    format: "json",
    formatSettings: {
      ...(samples.some(({ bytes }) => isDocument(bytes)) && { multiline: true }),
      // It is for a cluster, where Flink reads only the spelling that it is told of.
      ...(seen.hasIsoTimes && { timestampFormat: "ISO-8601" }),
    },
    fileSettings: {},
    category: categoryAmong(columns, [...seen.members.values()]),
    doubts: doubtsAbout(columns, [...seen.members.values()]),
  };
}
