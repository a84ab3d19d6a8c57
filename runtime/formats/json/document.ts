// JSON that is not one object to a line: an array of objects, or indented ones. It is read an object at a time.
import { quote } from "../../../plan/diagnostics.js";
import { type JsonObject, JsonSyntaxError, parseRecords } from "../../../plan/json.js";
import { DataError } from "../../errors.js";
import { type Cursor, type GeneralReader, INCOMPLETE, NEWLINE } from "../format.js";

/** How far a file has been read. A checkpoint holds it. */
export type JsonDocument = { isInArray: boolean };

const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, QUOTE, BACKSLASH, COMMA] = Buffer.from('[]{}"\\,');
const SPACE = 0x20;

/** The offset after the object or array that starts at `start`. */
function endOfValue(bytes: Buffer, start: number, end: number): number {
  let depth = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at++; at < end && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) depth++;
    else if ((byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) && --depth === 0) return at + 1;
  }
  return INCOMPLETE;
}

/** Undefined if the text has none, or a damaged one, which the reader will then report. */
export function firstObjectIn(top: Buffer): JsonObject | undefined {
  const start = top.indexOf(OPEN_OBJECT!);
  const end = start < 0 ? INCOMPLETE : endOfValue(top, start, top.length);
  try {
    return end === INCOMPLETE ? undefined : (parseRecords(top.toString("utf8", start, end))[0] as JsonObject);
  } catch (error) {
    if (error instanceof JsonSyntaxError) return undefined;
    throw error;
  }
}

/** Whether objects follow one another for further than can be seen, with no line break. */
export function isRunOfObjects(top: Buffer): boolean {
  if (top[0] !== OPEN_OBJECT || top.includes(NEWLINE)) return false;
  const end = endOfValue(top, 0, top.length);
  return end !== INCOMPLETE && top.subarray(end).find((byte) => byte > SPACE) === OPEN_OBJECT;
}

/** Whether a file starts with an array that goes on past its first line, or with a brace alone. */
export function isDocument(top: Buffer): boolean {
  const start = top.findIndex((byte) => byte > SPACE);
  const lineEnd = top.includes(NEWLINE, start) ? top.indexOf(NEWLINE, start) : top.length;
  if (top[start] === OPEN_OBJECT) return top.toString("latin1", start, lineEnd).trim() === "{";
  return top[start] === OPEN_ARRAY && endOfValue(top, start, lineEnd) === INCOMPLETE;
}

export function documentReader(
  document: JsonDocument,
  cursor: Cursor,
  read: (record: Buffer) => void,
): GeneralReader {
  /** Passes over what lies between objects. */
  function skipped(bytes: Buffer, start: number, end: number): number {
    let at = start;
    for (; at < end; at++) {
      const byte = bytes[at]!;
      if (byte === (document.isInArray ? CLOSE_ARRAY : OPEN_ARRAY)) document.isInArray = !document.isInArray;
      else if (byte > SPACE && !(byte === COMMA && document.isInArray)) break;
      if (byte === NEWLINE) cursor.line++;
    }
    return at;
  }

  function afterObject(bytes: Buffer, at: number, end: number, isEndOfFile: boolean): number {
    if (bytes[at] !== OPEN_OBJECT)
      throw new DataError(
        `expected an object, not ${quote(bytes.toString("utf8", at, Math.min(at + 20, end)))}.`,
      );
    const next = endOfValue(bytes, at, end);
    if (next === INCOMPLETE && isEndOfFile) throw new DataError("this object is never closed.");
    if (next === INCOMPLETE) return next;
    const record = bytes.subarray(at, next);
    read(record);
    for (const byte of record) if (byte === NEWLINE) cursor.line++;
    return next;
  }

  return (bytes, at, end, isEndOfFile) => {
    const start = skipped(bytes, at, end);
    const after = start < end ? afterObject(bytes, start, end, isEndOfFile) : start;
    // What was passed over has been counted, and must not be met again.
    if (after === INCOMPLETE) return start > at ? start : INCOMPLETE;
    const next = skipped(bytes, after, end);
    if (next === end && isEndOfFile && document.isInArray)
      throw new DataError("the array is never closed.", "The file may have been cut short.");
    return next;
  };
}
