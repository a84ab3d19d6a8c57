// Generates a JSON writer for one schema, which goes straight to bytes. It leaves any unusual value to the general printer.

import { type DataType, type Field, isInteger, isText, isTimestamp } from "../../../plan/types.js";
import { Code } from "../../codegen/code.js";
import { js } from "../../codegen/js.js";
import type { Printer } from "../../values/printing.js";
import { DAY, isFine } from "../../values/time.js";
import { printDate } from "../../values/time-text.js";
import type { Row, Value } from "../../values/value.js";
import type { ByteWriter } from "../binary/bytes.js";

/** False if it has written nothing, and the general printer must. */
type QuickWriter = (value: never, writer: ByteWriter) => boolean;

const [QUOTE, BACKSLASH, MINUS, ZERO, COLON, POINT, INSTANT] = [...'"\\-0:.Z'].map((character) =>
  character.charCodeAt(0),
) as [number, number, number, number, number, number, number];
/** Past this, Node's own encoder is the faster. */
const LONGEST_QUICK_TEXT = 256;

function writeText(text: string, writer: ByteWriter): void {
  writer.text(text, Buffer.byteLength(text));
}

function writeFixed(fixed: Uint8Array, writer: ByteWriter): void {
  const start = writer.reserve(fixed.length);
  const { bytes } = writer;
  for (let index = 0; index < fixed.length; index++) bytes[start + index] = fixed[index]!;
}

/** For a number that fits 32 bits, where division is cheap. */
function writeDigits(value: number, count: number, writer: ByteWriter): void {
  const start = writer.reserve(count);
  const { bytes } = writer;
  for (let at = start + count - 1, rest = value | 0; at >= start; at--) {
    const tens = (rest / 10) | 0;
    bytes[at] = ZERO + (rest - 10 * tens);
    rest = tens;
  }
}

function writeInteger(value: number | bigint, writer: ByteWriter): boolean {
  if (typeof value === "bigint") return false;
  if (value < 0) writer.int8(MINUS);
  const magnitude = Math.abs(value);
  const billions = magnitude < 1e9 ? 0 : Math.floor(magnitude / 1e9);
  const leading = billions || magnitude;
  let count = 1;
  for (let limit = 10; leading >= limit; limit *= 10) count++;
  writeDigits(leading, count, writer);
  if (billions > 0) writeDigits(magnitude - 1e9 * billions, 9, writer);
  return true;
}

function writePlainText(text: string, writer: ByteWriter): boolean {
  if (text.length > LONGEST_QUICK_TEXT) return false;
  const start = writer.reserve(text.length + 2);
  const { bytes } = writer;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 32 || code > 126 || code === QUOTE || code === BACKSLASH) {
      writer.at = start;
      return false;
    }
    bytes[start + 1 + index] = code;
  }
  bytes[start] = bytes[start + 1 + text.length] = QUOTE;
  return true;
}

/** For whole milliseconds. Rows that follow one another mostly share their day. */
function timestampWriter(separator: string, isInstant: boolean): QuickWriter {
  let [lastDay, date] = [Number.NaN, Buffer.alloc(0)];
  return (value: number, writer) => {
    const day = Math.floor(value / DAY);
    if (day !== lastDay) [lastDay, date] = [day, Buffer.from(`"${printDate(day)}${separator}`)];
    const seconds = Math.floor((value - day * DAY) / 1000);
    const millis = value - day * DAY - 1000 * seconds;
    writeFixed(date, writer);
    writeDigits(Math.floor(seconds / 3600), 2, writer);
    writeDigits(Math.floor(seconds / 60) % 60, 2, writer.int8(COLON));
    writeDigits(seconds % 60, 2, writer.int8(COLON));
    if (millis > 0) writeDigits(millis, 3, writer.int8(POINT));
    while (millis > 0 && writer.bytes[writer.at - 1] === ZERO) writer.at--;
    if (isInstant) writer.int8(INSTANT);
    writer.int8(QUOTE);
    return true;
  };
}

function quickWriterOf(type: DataType, separator: string): QuickWriter | undefined {
  if (isInteger(type)) return writeInteger;
  if (isText(type)) return writePlainText;
  return isTimestamp(type) && !isFine(type)
    ? timestampWriter(separator, type.kind === "TIMESTAMP_LTZ")
    : undefined;
}

export interface JsonMember extends Field {
  /** Such as `"id":`. */
  readonly label: string;
  readonly print: Printer;
}

/** `separator` stands between a timestamp's date and its time. */
export function compileJsonWriter(
  members: readonly JsonMember[],
  separator: string,
): (row: Row, writer: ByteWriter) => void {
  const code = new Code("writeJson");
  // Bytes as numbers in the code are faster than a loop over them.
  const writeAsCode = (text: string): void => {
    const fixed = Buffer.from(text);
    const start = code.local("start", js`writer.reserve(${fixed.length})`);
    const bytes = code.local("bytes", js`writer.bytes`);
    for (const [index, byte] of fixed.entries()) code.line(js`${bytes}[${start} + ${index}] = ${byte};`);
  };
  for (const [index, { type, label, print }] of members.entries()) {
    const value = code.local("value", js`row[${index}]`);
    const quick = quickWriterOf(type, separator);
    const general = js`${code.call(writeText, code.call(print as (value: Value) => string, value), js`writer`)};`;
    writeAsCode(`${index === 0 ? "{" : ","}${label}`);
    code.line(
      quick ? js`if (${value} === null || !${code.call(quick, value, js`writer`)}) ${general}` : general,
    );
  }
  writeAsCode(members.length === 0 ? "{}" : "}");
  return code.compile([js`row`, js`writer`]);
}
