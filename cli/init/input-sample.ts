// Works out one table from a file, or from the files of a folder or a glob.
import { isUtf8 } from "node:buffer";
import { headerWord } from "../../plan/csv-header.js";
import { refuse } from "../../plan/diagnostics.js";
import { markedEncoding } from "../../plan/text-decoding.js";
import { type Field, isText, withNullability } from "../../plan/types.js";
import { DecodedReader } from "../../runtime/connectors/files/decoded-reader.js";
import { NULL_NAMES } from "../../runtime/connectors/files/folder-values.js";
import { levelsIn } from "../../runtime/connectors/files/partitions.js";
import { binaryFormatOf, compressionOf, firstBytes } from "../../runtime/connectors/files/wrapping.js";
import { DataError } from "../../runtime/errors.js";
import { SPLIT_BYTES } from "../../runtime/operators/splits.js";
import type { InputFile } from "../../runtime/storage/table-files.js";
import { BINARY_COLUMNS } from "./binary-columns.js";
import { Sightings } from "./inference.js";
import { type Sample, type Sampled, sampleCsv, sampleJson } from "./samples.js";

const SAMPLE_BYTES = 8 << 20;
const MOST_FILES = 200;

type Note = (message: string) => void;

async function inFile<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof DataError) refuse("bad-argument", `${path}: ${error.message}`, { hint: error.hint });
    throw error;
  }
}

async function readSample(path: string): Promise<Sample> {
  const compression = compressionOf(await firstBytes(path), "text, as the first file is");
  const reader = new DecodedReader(path, { compression }, 0, SPLIT_BYTES, () => {});
  try {
    await reader.refill(SAMPLE_BYTES);
    const text = reader.bytes.subarray(reader.start, reader.end);
    const bytes = text.subarray(markedEncoding(text) ? 3 : 0);
    const isWhole = reader.isEndOfFile;
    if (
      bytes.subarray(0, 4).includes(0) ||
      !isUtf8(bytes.subarray(0, isWhole ? undefined : bytes.lastIndexOf("\n") + 1))
    )
      refuse("bad-argument", `${path} is not UTF-8 text, nor UTF-16 with a byte-order mark.`, {
        hint: "Save it as UTF-8.",
      });
    return { path, bytes, isWhole };
  } finally {
    await reader.close();
  }
}

async function sampleText(files: readonly InputFile[], note: Note): Promise<Sampled | undefined> {
  const samples: Sample[] = [];
  for (let room = SAMPLE_BYTES; room > 0 && samples.length < Math.min(files.length, MOST_FILES); ) {
    const { path } = files[samples.length]!;
    samples.push(await inFile(path, () => readSample(path)));
    room -= samples.at(-1)!.bytes.length;
  }
  const [first] = samples as [Sample];
  const start = first.bytes.toString("utf8", 0, 200);
  if (/^\s*\{\s*"flinkVersion"\s*:/.test(start)) return undefined;
  const isWhole = samples.length === files.length && samples.every((sample) => sample.isWhole);
  if (!isWhole)
    note(
      `the types are those of the first ${files.length > 1 ? `${samples.length} of ${files.length} files` : `${SAMPLE_BYTES >> 20} MB of ${first.path}`}.`,
    );
  const found = (/^\s*(\{|\[\s*[{\]])/.test(start) ? sampleJson : sampleCsv)(samples, isWhole);
  found.doubts?.forEach(note);
  const encoding = markedEncoding(await firstBytes(first.path)) ?? "UTF-8";
  return { ...found, fileSettings: { ...found.fileSettings, ...(encoding !== "UTF-8" && { encoding }) } };
}

/** A column that only some of the files have is nullable. */
async function sampleBinary(
  files: readonly InputFile[],
  format: keyof typeof BINARY_COLUMNS,
): Promise<Sampled> {
  const schemas: (readonly Field[])[] = [];
  for (const { path } of files.slice(0, MOST_FILES))
    schemas.push(await inFile(path, () => BINARY_COLUMNS[format](path)));
  const columns = [...new Set(schemas.flat().map(({ name }) => name))].map((name) => {
    const types = schemas.map((fields) => fields.find((field) => field.name === name)?.type);
    const isNullable = types.some((type) => type?.nullable ?? true);
    // A column of nothing but nulls is given as text.
    const type = types.find((own) => own && !isText(own)) ?? types.find(Boolean)!;
    return { name, type: withNullability(type, isNullable) };
  });
  return {
    columns,
    format,
    formatSettings: {},
    fileSettings: {},
    category: columns.find(({ type }) => isText(type))?.name,
  };
}

/** Adds the columns that every file has in the names of its folders, and not inside it. */
function withPartitions(found: Sampled, files: readonly InputFile[]): Sampled {
  const levels = files.map(({ name }) => new Map(levelsIn(name.replace(/[^/]*$/, ""))));
  const partitions = [...levels[0]!.keys()]
    .filter((name) => levels.every((own) => own.has(name)))
    .filter((name) => !found.columns.some((column) => headerWord(column.name) === headerWord(name)))
    .map((name) => {
      const seen = new Sightings();
      for (const text of new Set(levels.map((own) => own.get(name)!)))
        seen.addCell(NULL_NAMES.includes(text) ? "" : text);
      return { name, type: seen.type(true) };
    });
  return {
    ...found,
    columns: [...found.columns, ...partitions],
    partitionBy: partitions.map(({ name }) => name),
  };
}

/** Undefined for a Flink plan. */
export async function sampleInput(files: readonly InputFile[], note: Note): Promise<Sampled | undefined> {
  const format = binaryFormatOf(await firstBytes(files[0]!.path));
  const found = await (format ? sampleBinary(files, format) : sampleText(files, note));
  return found && withPartitions(found, files);
}
