// What a format gives a connector, and what it needs from one.
import { quote } from "../../plan/diagnostics.js";
import { typeName } from "../../plan/type-text.js";
import type { Field } from "../../plan/types.js";
import type { Code, Operand } from "../codegen/code.js";
import type { Js } from "../codegen/js.js";
import { DataError, FatalDataError } from "../errors.js";
import type { Spellings } from "../values/spellings/spellings.js";
import type { ChangeKind, Value } from "../values/value.js";
import type { RowFilter } from "./row-filter.js";

export const NEWLINE = 0x0a;
export const RETURN = 0x0d;

/** Generated readers look a few bytes past a line's end, so every buffer has this much room after its data. */
export const READ_PADDING = 64;

/** Lines are read so many at a time: few enough to stay in the processor's cache, and for their text to die young. */
export const WINDOW_BYTES = 1 << 16;

/** Where the reader is. Generated code updates it, so that any failure can name its line. */
export interface Cursor {
  line: number;
  /** How many more records may be read in this turn. */
  budget: number;
  /** No record of this file has been read yet. */
  isFirstRecord: boolean;
  spellings: Spellings;
}

export function newCursor(): Cursor {
  return { line: 1, budget: 0, isFirstRecord: true, spellings: {} };
}

/** The columns that the folders of the open file name, as `city=Oslo` does. */
export interface FolderValues {
  has(column: string): boolean;
  valueOf(column: Field): Value;
}

/** The last row of each key of a change log, as JSON. */
export interface KeptRows {
  readonly key: readonly string[];
  /** False when the source had read changes before it kept any rows. */
  isWhole(): boolean;
  get(key: string): string | undefined;
  /** Undefined removes the row. */
  set(key: string, row: string | undefined): void;
  keys(): string[];
}

export interface ReaderContext {
  /** All the columns of the table. */
  readonly columns: readonly Field[];
  /** The positions of those that the job reads, in the order that `emit` takes them. */
  readonly projection: readonly number[];
  readonly cursor: Cursor;
  /** Whether what Flink would read in another way fails the job. */
  readonly isStrict: boolean;
  /** The nullable columns that the job reads, and that no record has had so far. */
  readonly unseen: Set<string>;
  readonly folders?: FolderValues | undefined;
  readonly keptRows?: KeptRows | undefined;
  readonly filter?: RowFilter | undefined;
  readonly emit: (kind: ChangeKind, ...columns: Value[]) => void;
  /** Writes what `emit` does in place, if that can be done. */
  readonly inline?: ((row: { kind: Js; columns: readonly Operand[] }, code: Code) => void) | undefined;
  /** Reports, once for each `topic`, something about the current line that is no failure. */
  readonly note: (topic: string, message: string) => void;
  /** Counts a record that the format's options say to pass over. */
  readonly skip: (reason: string) => void;
  /** As `note`, for what Flink would fail on. In a strict run it throws. */
  readonly forgive: (topic: string, finding: string, remedy: string) => void;
  /** Hands over a record that cannot be read. It throws, unless the table says what to do with such. */
  readonly reject: (error: DataError, record: Buffer) => void;
}

/** Deals with what reading a record threw. Only a bad record is not thrown again. */
export function passOver(
  error: unknown,
  record: Buffer,
  ignoresErrors: boolean,
  context: ReaderContext,
): void {
  if (!(error instanceof DataError) || error instanceof FatalDataError) throw error;
  if (ignoresErrors) context.skip(error.message);
  else context.reject(error, record);
}

/** Whole lines of valid UTF-8. */
export interface Lines {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly start: number;
  readonly end: number;
  /** The lines as a string, if they are ASCII and the reader wants text. Slicing it is faster than decoding. */
  readonly text: string | undefined;
}

/** Reads plain lines from `at`, and gives the offset of the first that it leaves to the general parser. */
export type FastReader = (lines: Lines, at: number) => number;

export const INCOMPLETE = -1;

/** Reads any one record, and gives the offset after it, or INCOMPLETE if more bytes are needed. */
export type GeneralReader = (bytes: Buffer, at: number, end: number, isEndOfFile: boolean) => number;

/** For a format with one record on each line. */
export function wholeLines(cursor: Cursor, read: (line: Buffer) => void): GeneralReader {
  return (bytes, at, end, isEndOfFile) => {
    const length = bytes.subarray(at, end).indexOf(NEWLINE);
    if (length < 0 && !isEndOfFile) return INCOMPLETE;
    const lineEnd = length < 0 ? end : at + length;
    read(bytes.subarray(at, lineEnd));
    cursor.line++;
    cursor.isFirstRecord = false;
    return Math.min(lineEnd + 1, end);
  };
}

export interface FormatReader {
  readonly fast: FastReader | undefined;
  readonly general: GeneralReader;
  /** For a format whose records end only at a line break: reads a message, which may have some inside it. */
  readonly whole?: (record: Buffer) => void;
}

/** `label` says which column, in the format's own terms. */
export function badValue(label: string, column: Field, written: string, hint?: string): DataError {
  return new DataError(`${label}: cannot read ${quote(written)} as ${typeName(column.type)}.`, hint);
}

export function missingValue(label: string, what: string): DataError {
  return new DataError(
    `${label} is NOT NULL, but ${what}.`,
    "Declare the column .nullable(), or mend the record.",
  );
}

export function notUtf8(): DataError {
  return new DataError(
    "the text is not valid UTF-8.",
    'Save the file as UTF-8, or name its encoding, as in encoding: "windows-1252".',
  );
}
