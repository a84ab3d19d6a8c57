// Reads Thrift's compact protocol, in which Parquet writes its footer and its page headers.
import { damaged } from "./damage.js";

type ThriftValue = boolean | number | Buffer | Struct | ThriftValue[];

const [STOP, TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT] = Array(13).keys();
const DEEPEST = 16;

/** Its fields go by their numbers. A field of another type than the caller asks for is damage. */
export class Struct {
  constructor(private readonly fields: readonly (ThriftValue | undefined)[]) {}

  has(id: number): boolean {
    return this.fields[id] !== undefined;
  }

  /** For a union: the number of the field that is set. */
  get choice(): number {
    return this.fields.findIndex((value) => value !== undefined);
  }

  number(id: number, fallback?: number): number {
    const value = this.fields[id] ?? fallback;
    return typeof value === "number" ? value : misshapen();
  }

  count(id: number, fallback?: number): number {
    const value = this.number(id, fallback);
    return value >= 0 && Number.isSafeInteger(value) ? value : damaged("a size is out of range");
  }

  flag(id: number, fallback = false): boolean {
    return (this.fields[id] ?? fallback) === true;
  }

  bytes(id: number): Buffer | undefined {
    const value = this.fields[id];
    return value === undefined || Buffer.isBuffer(value) ? value : misshapen();
  }

  struct(id: number): Struct {
    const value = this.fields[id];
    return value instanceof Struct ? value : misshapen();
  }

  list<Item extends ThriftValue>(id: number, isItem: (value: unknown) => value is Item): Item[] {
    const value = this.fields[id];
    return Array.isArray(value) && value.every(isItem) ? value : misshapen();
  }

  structs(id: number): Struct[] {
    return this.list(id, (value) => value instanceof Struct);
  }
}

function misshapen(): never {
  return damaged("its description lacks a field, or has one of the wrong type");
}

export class ThriftReader {
  constructor(
    private readonly bytes: Buffer,
    public at = 0,
  ) {}

  struct(depth = 0): Struct {
    const fields: ThriftValue[] = [];
    for (let head = this.byte(), id = 0; head !== STOP; head = this.byte()) {
      const type = head & 15;
      id = head >> 4 === 0 ? this.whole() : id + (head >> 4);
      const value = type === TRUE || type === FALSE ? type === TRUE : this.value(type, depth + 1);
      // No struct that is read here has more.
      if (id >= 0 && id < 32) fields[id] = value;
    }
    return new Struct(fields);
  }

  private value(type: number, depth: number): ThriftValue {
    if (depth > DEEPEST) damaged("its description is nested too deeply");
    switch (type) {
      case TRUE:
      case FALSE:
        return this.byte() === TRUE;
      case BYTE:
        return this.byte();
      case I16:
      case I32:
      case I64:
        return this.whole();
      case DOUBLE:
        return this.take(8).readDoubleLE();
      case BINARY:
        return this.take(this.varint());
      case LIST:
      case SET: {
        const head = this.byte();
        return this.values(head >> 4 === 15 ? this.varint() : head >> 4, [head & 15], depth);
      }
      case MAP: {
        const size = this.varint();
        const types = size > 0 ? this.byte() : 0;
        return this.values(2 * size, [types >> 4, types & 15], depth);
      }
      case STRUCT:
        return this.struct(depth);
      default:
        return damaged("its description has a value of no known type");
    }
  }

  private values(count: number, types: readonly number[], depth: number): ThriftValue[] {
    const values: ThriftValue[] = [];
    while (values.length < count) values.push(this.value(types[values.length % types.length]!, depth + 1));
    return values;
  }

  private byte(): number {
    return this.bytes[this.at++] ?? damaged("its description is cut short");
  }

  private take(length: number): Buffer {
    if (length > this.bytes.length - this.at) damaged("its description is cut short");
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  private varint(): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 70; weight *= 128) {
      const byte = this.byte();
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
    return damaged("a number is too long");
  }

  private whole(): number {
    const zigzag = this.varint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}
