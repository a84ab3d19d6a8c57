// Values as bytes, for runs and spools. Each value starts with its tag, so a reader needs no
// types and can pass over a field that an edit removed. This is a stored format: see docs/reference/stored-formats.md.
import type { Value } from "../values/value.js";

const NULL = 0;
const FALSE = 1;
const TRUE = 2;
const INT32 = 3;
const DOUBLE = 4;
const BIG = 5;
const LATIN1 = 6;
const UTF16 = 7;
const LIST = 8;
const MAP = 9;
/** Tags from here up are themselves the numbers 0 to 127. */
const SMALL = 128;

/** Past this length, calling Node's own code is quicker than a loop. */
const LONGEST_COPIED = 24;
export const WIDE = /[\u0100-\uffff]/;

/** Says whether every character fitted in a byte. */
function copyNarrow(text: string, buffer: Buffer, start: number): boolean {
  let units = 0;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    buffer[start + index] = unit;
    units |= unit;
  }
  return units < 256;
}

export class Encoder {
  buffer = Buffer.allocUnsafeSlow(1 << 12);
  private view = new DataView(this.buffer.buffer);
  length = 0;

  /** What was written since the last call. It is overwritten by what comes next. */
  take(): Buffer {
    const written = this.buffer.subarray(0, this.length);
    this.length = 0;
    return written;
  }

  value(value: Value): void {
    if (this.length + 9 > this.buffer.length) this.grow(9);
    if (typeof value === "number") this.number(value);
    else this.other(value);
  }

  private number(value: number): void {
    if ((value | 0) !== value || Object.is(value, -0)) {
      this.buffer[this.length] = DOUBLE;
      this.view.setFloat64(this.length + 1, value, true);
      this.length += 9;
    } else if (value >= 0 && value < SMALL) this.buffer[this.length++] = SMALL + value;
    else this.tagged(INT32, value);
  }

  private other(value: Exclude<Value, number>): void {
    if (typeof value === "string") this.text(value, LATIN1);
    else if (value === null) this.buffer[this.length++] = NULL;
    else if (typeof value === "boolean") this.buffer[this.length++] = value ? TRUE : FALSE;
    else if (typeof value === "bigint") this.text(String(value), BIG);
    else if (value instanceof Map) {
      this.tagged(MAP, value.size);
      for (const [key, member] of value) {
        this.value(key);
        this.value(member);
      }
    } else {
      this.tagged(LIST, value.length);
      for (const member of value) this.value(member);
    }
  }

  private tagged(tag: number, number: number): void {
    this.buffer[this.length] = tag;
    this.view.setInt32(this.length + 1, number, true);
    this.length += 5;
  }

  private text(text: string, narrowTag: number): void {
    this.grow(5 + 2 * text.length);
    const { buffer } = this;
    const start = this.length + 5;
    const isNarrow =
      text.length > LONGEST_COPIED
        ? !WIDE.test(text) && buffer.write(text, start, "latin1") > 0
        : copyNarrow(text, buffer, start);
    const size = isNarrow ? text.length : buffer.write(text, start, "utf16le");
    this.tagged(isNarrow ? narrowTag : UTF16, size);
    this.length += size;
  }

  private grow(needed: number): void {
    if (this.length + needed <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.length + needed));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
    this.view = new DataView(larger.buffer);
  }
}

export class Decoder {
  constructor(
    private readonly bytes: Buffer,
    public at = 0,
  ) {}

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  value(): Value {
    const tag = this.bytes[this.at++]!;
    if (tag >= SMALL) return tag - SMALL;
    switch (tag) {
      case NULL:
        return null;
      case FALSE:
      case TRUE:
        return tag === TRUE;
      case INT32:
        return this.int32();
      case DOUBLE:
        this.at += 8;
        return this.bytes.readDoubleLE(this.at - 8);
      case BIG:
        return BigInt(this.text("latin1"));
      case LATIN1:
        return this.text("latin1");
      case UTF16:
        return this.text("utf16le");
      case LIST:
        return this.values(this.int32());
      case MAP:
        return new Map(Array.from({ length: this.int32() }, () => this.values(2) as [Value, Value]));
      default:
        throw new Error(`stored state has the unknown tag ${tag}`);
    }
  }

  values(count: number): Value[] {
    const values: Value[] = [];
    while (values.length < count) values.push(this.value());
    return values;
  }

  private int32(): number {
    this.at += 4;
    return this.bytes.readInt32LE(this.at - 4);
  }

  private text(encoding: BufferEncoding): string {
    const size = this.int32();
    this.at += size;
    return this.bytes.toString(encoding, this.at - size, this.at);
  }
}
