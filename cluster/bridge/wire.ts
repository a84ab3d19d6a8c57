// The runtime's values as JSON that loses nothing. cluster/java/millrace/bridge/Values.java is the other end.
import { type DataType, INT, isFloat, isTimestamp } from "../../plan/types.js";
import { parseDecimal, plainDecimal } from "../../runtime/values/decimals.js";
import { exact } from "../../runtime/values/integers.js";
import { fromMoment, isFine, toMoment } from "../../runtime/values/time.js";
import type { Exact, Row, Value } from "../../runtime/values/value.js";

export interface Wire {
  read(json: unknown): Value;
  write(value: Value): unknown;
}

interface PresentWire {
  read(json: never): Value;
  write(value: never): unknown;
}

function entryTypesOf(type: DataType): readonly DataType[] {
  return type.kind === "MAP" ? [type.key, type.value] : [(type as { element: DataType }).element, INT];
}

export function rowWire(types: readonly DataType[]): Wire {
  const wires = types.map(wireOf);
  return {
    read: (json) => wires.map(({ read }, index) => read((json as unknown[])[index])),
    write: (row) => wires.map(({ write }, index) => write((row as Row)[index]!)),
  };
}

function presentWireOf(type: DataType): PresentWire {
  if (isFloat(type))
    return { read: Number, write: (value: number) => (Object.is(value, -0) ? "-0" : String(value)) };
  if (isTimestamp(type))
    return {
      read: ([millis, nanos]: [number, number]) => fromMoment({ millis, nanos }, isFine(type)),
      write(value: Exact) {
        const { millis, nanos } = toMoment(value, isFine(type));
        return [millis, nanos];
      },
    };
  switch (type.kind) {
    case "BIGINT":
      return { read: (text: string) => exact(BigInt(text)), write: String };
    case "DECIMAL":
      return {
        read: (text: string) => parseDecimal(text, type.precision, type.scale) ?? null,
        write: (value: Exact) => plainDecimal(value, type.scale),
      };
    case "ARRAY": {
      const { read, write } = wireOf(type.element);
      return { read: (items: unknown[]) => items.map(read), write: (items: Value[]) => items.map(write) };
    }
    case "MAP":
    case "MULTISET": {
      const { read, write } = rowWire(entryTypesOf(type));
      return {
        read: (entries: unknown[]) => new Map(entries.map(read) as [Value, Value][]),
        write: (map: Map<Value, Value>) => [...map].map(write),
      };
    }
    case "ROW":
      return rowWire(type.fields.map((field) => field.type));
    default:
      return { read: (json: Value) => json, write: (value: Value) => value };
  }
}

export function wireOf(type: DataType): Wire {
  const { read, write } = presentWireOf(type);
  return {
    read: (json) => (json === null ? null : read(json as never)),
    write: (value) => (value === null ? null : write(value as never)),
  };
}
