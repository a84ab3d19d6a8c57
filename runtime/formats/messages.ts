// The formats, for records that come one to a message.
import { isUtf8 } from "node:buffer";
import type { FormatSpec } from "../../plan/formats/index.js";
import type { Field } from "../../plan/types.js";
import { ByteWriter } from "./binary/bytes.js";
import type { FileLayout, MessageReader, MessageWriter } from "./codec.js";
import { type FormatReader, NEWLINE, READ_PADDING, RETURN, type ReaderContext } from "./format.js";
import { codecOf, lineWriter } from "./index.js";
import { formatReader } from "./record-reader.js";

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

export function messageReader(format: FormatSpec, context: ReaderContext): MessageReader {
  const { messages, lines } = codecOf(format);
  if (messages) return messages.reader(format, context);
  const readerFor = (layout: FileLayout): MessageReader =>
    textReader(formatReader(format, context, layout), context);
  return lines!.messageReader?.(format, context, readerFor) ?? readerFor({});
}

/** `subject` is what a schema registry calls it, unless its options say. */
export function messageWriter(
  format: FormatSpec,
  columns: readonly Field[],
  subject: string,
  isStrict: boolean,
): MessageWriter {
  const { messages, lines } = codecOf(format);
  if (messages) return messages.writer(format, columns, subject);
  const write = lines!.quickWriter?.(format, columns);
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
  const { lineOf, encoding } = lineWriter(format, columns, "message", isStrict);
  return {
    encode:
      encoding === "utf8"
        ? lineOf
        : (row, kind) => new ByteWriter().raw(Buffer.from(lineOf(row, kind), encoding)),
  };
}
