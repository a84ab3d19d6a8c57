// The formats, for records that come one to a message.
import { isUtf8 } from "node:buffer";
import type { CsvFormat, FormatSpec, LineFormat } from "../../plan/formats.js";
import type { Field } from "../../plan/types.js";
import type { ChangeKind, Row } from "../values/value.js";
import { avroMessageReader, avroMessageWriter } from "./avro/messages.js";
import { ByteWriter } from "./binary/bytes.js";
import { spacingOf } from "./csv/layout.js";
import { CsvSplitter, csvSyntax } from "./csv/syntax.js";
import { type FormatReader, NEWLINE, READ_PADDING, RETURN, type ReaderContext } from "./format.js";
import { firstObjectIn } from "./json/document.js";
import { membersLike } from "./json/reader.js";
import { type FileLayout, formatReader } from "./record-reader.js";
import { lineWriter, quickWriter } from "./writers.js";

/** Emits a message's rows. If it gives a promise it has emitted nothing, and wants the message again after that. */
export type MessageReader = (bytes: Buffer, start: number, end: number) => Promise<void> | undefined;

export interface MessageWriter {
  open?(): Promise<void>;
  /** Text stands for its UTF-8. A writer is good until the next call. */
  encode(row: Row, kind: ChangeKind): string | ByteWriter;
}

const SPACE = 0x20;
const LONGEST_FAST_MESSAGE = 1 << 16;

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

const HIGH_BITS = 0x80808080 | 0;
const PAST_RETURN = 0x0e0e0e0e;

/** A message that is one line is copied to where the generated reader finds it with a line break after it. */
function textReader({ fast, general, whole }: FormatReader, { cursor }: ReaderContext): MessageReader {
  const copy = Buffer.alloc(fast ? LONGEST_FAST_MESSAGE + READ_PADDING : 0);
  const lines = { bytes: copy, view: viewOf(copy), start: 0, end: 0, text: undefined as string | undefined };
  /** The batch that the last message was in, with a character for each byte. */
  let batch = { bytes: copy as Buffer, view: lines.view, text: "" };

  /** Says whether it is all ASCII, with no control character up to the carriage return. */
  function copyPlain(start: number, length: number): boolean {
    const [from, to] = [batch.view, lines.view];
    let odd = 0;
    // The last word overlaps the one before it.
    for (let index = 0; index < length; index += 4) {
      const at = Math.min(index, length - 4);
      const word = from.getInt32(start + at, true);
      odd |= word | (word - PAST_RETURN);
      to.setInt32(at, word, true);
    }
    return (odd & HIGH_BITS) === 0;
  }

  function copyAny(start: number, end: number): boolean {
    const message = batch.bytes.subarray(start, end);
    message.copy(copy);
    return !message.includes(NEWLINE) && !message.includes(RETURN) && isUtf8(message);
  }

  function isReadFast(bytes: Buffer, start: number, end: number): boolean {
    const length = end - start;
    if (!fast || length === 0 || length > LONGEST_FAST_MESSAGE) return false;
    if (bytes !== batch.bytes) batch = { bytes, view: viewOf(bytes), text: bytes.toString("latin1") };
    const isPlain = length >= 4 && copyPlain(start, length);
    if (!isPlain && !copyAny(start, end)) return false;
    copy[length] = NEWLINE;
    // Text is sliced from the batch's, where the message starts further on.
    lines.text = isPlain ? batch.text : undefined;
    lines.start = -start;
    lines.end = length + 1;
    cursor.budget = 1;
    return fast(lines, 0) > 0;
  }

  return (bytes, start, end) => {
    if (isReadFast(bytes, start, end)) return undefined;
    if (whole) whole(bytes.subarray(start, end));
    else general(bytes.subarray(start, end), 0, end - start, true);
    return undefined;
  };
}

/** Each message is its own first line, and so shows whether its spaces are layout. */
function csvMessageReader(
  { options }: CsvFormat,
  context: ReaderContext,
  readerFor: (layout: FileLayout) => MessageReader,
): MessageReader {
  const syntax = csvSyntax(options, { isSpaced: true });
  const splitter = new CsvSplitter(syntax);
  const delimiter = Buffer.from(syntax.delimiter).at(-1);
  const [usual, spaced] = [readerFor({}), readerFor({ isSpaced: true })];
  return (bytes, start, end) => {
    let at = start;
    while (at < end && bytes[at] !== delimiter) at++;
    const mayBeSpaced = bytes[at + 1] === SPACE || bytes[start] === syntax.quote?.charCodeAt(0);
    const isSpaced =
      mayBeSpaced && spacingOf(splitter.split(bytes, start, end, true), options, context).isSpaced;
    return (isSpaced ? spaced : usual)(bytes, start, end);
  };
}

export function messageReader(format: FormatSpec, context: ReaderContext): MessageReader {
  if (format.name === "avro" || format.name === "avro-confluent") return avroMessageReader(format, context);
  const readerFor = (layout: FileLayout): MessageReader =>
    textReader(formatReader(format, context, layout), context);
  if (format.name === "csv") return csvMessageReader(format, context, readerFor);
  if (format.name !== "json") return readerFor({});
  // The first record shows the names, as it does in a file.
  const usual = readerFor({});
  let read: MessageReader | undefined;
  return (bytes, start, end) => {
    const first = read ? undefined : firstObjectIn(bytes.subarray(start, end));
    if (first) read = readerFor(membersLike(first, context));
    return (read ?? usual)(bytes, start, end);
  };
}

/** `subject` is what a schema registry calls it, unless its options say. */
export function messageWriter(
  format: FormatSpec,
  columns: readonly Field[],
  subject: string,
  isStrict: boolean,
): MessageWriter {
  if (format.name === "avro" || format.name === "avro-confluent")
    return avroMessageWriter(format, columns, subject);
  const write = quickWriter(format as LineFormat, columns);
  if (write) {
    const writer = new ByteWriter();
    return {
      encode(row) {
        writer.at = 0;
        write(row, writer);
        return writer;
      },
    };
  }
  const { lineOf, encoding } = lineWriter(format as LineFormat, columns, "message", isStrict);
  return {
    encode:
      encoding === "utf8"
        ? lineOf
        : (row, kind) => new ByteWriter().raw(Buffer.from(lineOf(row, kind), encoding)),
  };
}
