// Two-way mappings between JSON and the plan model. One declaration gives a type, a checking reader and a writer.
import { quote, refuse } from "./diagnostics.js";
import { type Json, JsonNumber, type JsonObject, JsonSyntaxError, parseJson, printJson } from "./json.js";

export interface Codec<T> {
  /** `path` names the value in messages. */
  read(json: Json | undefined, path: string): T;
  write(value: T): Json | undefined;
}

export type Decoded<C> = C extends Codec<infer T> ? T : never;
export type Shape = Readonly<Record<string, Codec<unknown>>>;
export type DecodedShape<S extends Shape> = { readonly [K in keyof S]: Decoded<S[K]> };

export function damaged(message: string): never {
  return refuse("damaged-plan", message, { hint: "The file is damaged: build or compile it again." });
}

export function mismatch(path: string, expected: string, json: Json | undefined): never {
  if (json === undefined) return damaged(`${path} is missing.`);
  return damaged(`${path} should be ${expected}, not ${printJson(json).slice(0, 60)}.`);
}

/** Parses a whole file, naming the line of a syntax error. */
export function parseDocument(text: string): Json {
  try {
    return parseJson(text);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    const lines = text.slice(0, error.offset).split("\n");
    return damaged(`line ${lines.length}, column ${lines.at(-1)!.length + 1} is not JSON: ${error.message}.`);
  }
}

export function asObject(json: Json | undefined, path: string): JsonObject {
  return json instanceof Map ? json : mismatch(path, "an object", json);
}

export const text: Codec<string> = {
  read: (json, path) => (typeof json === "string" ? json : mismatch(path, "text", json)),
  write: (value) => value,
};

export const flag: Codec<boolean> = {
  read: (json, path) => (typeof json === "boolean" ? json : mismatch(path, "true or false", json)),
  write: (value) => value,
};

export const integer: Codec<number> = {
  read: (json, path) =>
    json instanceof JsonNumber && /^-?\d+$/.test(json.text)
      ? Number(json.text)
      : mismatch(path, "a whole number", json),
  write: (value) => new JsonNumber(`${value}`),
};

const LARGEST_LONG = "9223372036854775807";

/** A count, for which Java's largest long stands for no limit. */
export const long: Codec<number> = {
  read: integer.read,
  write: (value) => new JsonNumber(value >= Number(LARGEST_LONG) ? LARGEST_LONG : `${value}`),
};

export function oneOf<const T extends string>(...allowed: readonly T[]): Codec<T> {
  return {
    read(json, path) {
      const found = text.read(json, path);
      return allowed.find((value) => value === found) ?? unsupportedValue(path, found, allowed);
    },
    write: (value) => value,
  };
}

function unsupportedValue(path: string, found: string, allowed: readonly string[]): never {
  return refuse("unsupported", `${path} ${quote(found)} is not supported.`, {
    hint: `Supported: ${allowed.join(", ")}.`,
  });
}

export function list<T>(item: Codec<T>): Codec<readonly T[]> {
  return {
    read: (json, path) =>
      Array.isArray(json)
        ? json.map((member, index) => item.read(member, `${path}[${index}]`))
        : mismatch(path, "a list", json),
    write: (values) => values.map((value) => item.write(value) ?? null),
  };
}

export function dictionary<T>(item: Codec<T>): Codec<ReadonlyMap<string, T>> {
  return {
    read: (json, path) =>
      new Map([...asObject(json, path)].map(([key, member]) => [key, item.read(member, `${path}.${key}`)])),
    write: (values) =>
      new Map([...values.keys()].sort().map((key) => [key, item.write(values.get(key)!) ?? null])),
  };
}

/** A member that may be absent or null, and is left out when undefined. */
export function optional<T>(codec: Codec<T>): Codec<T | undefined> {
  return {
    read: (json, path) => (json === undefined || json === null ? undefined : codec.read(json, path)),
    write: (value) => (value === undefined ? undefined : codec.write(value)),
  };
}

/** A member that may be absent or null, and is written as null when undefined. */
export function nullable<T>(codec: Codec<T>): Codec<T | undefined> {
  const inner = optional(codec);
  return { read: inner.read, write: (value) => inner.write(value) ?? null };
}

export function defaulted<T>(codec: Codec<T>, fallback: T): Codec<T> {
  return { read: (json, path) => optional(codec).read(json, path) ?? fallback, write: codec.write };
}

export function mapped<J, T>(
  codec: Codec<J>,
  from: (json: J, path: string) => T,
  to: (value: T) => J,
): Codec<T> {
  return {
    read: (json, path) => from(codec.read(json, path), path),
    write: (value) => codec.write(to(value)),
  };
}

/** Members that the shape does not name are ignored, as Flink ignores them. */
export function object<const S extends Shape>(shape: S): Codec<DecodedShape<S>> {
  const members = Object.entries(shape);
  return {
    read(json, path) {
      const source = asObject(json, path);
      const entries = members.map(([key, codec]) => [
        key,
        codec.read(source.get(key), path ? `${path}.${key}` : key),
      ]);
      return Object.fromEntries(entries) as DecodedShape<S>;
    },
    write(value) {
      const written: JsonObject = new Map();
      for (const [key, codec] of members) {
        const json = codec.write(value[key]);
        if (json !== undefined) written.set(key, json);
      }
      return written;
    },
  };
}

type Variant<Tag extends string, Shapes extends Readonly<Record<string, Shape>>> = {
  [Name in keyof Shapes]: { readonly [K in Tag]: Name } & DecodedShape<Shapes[Name]>;
}[keyof Shapes];

/** Objects whose member `tag` picks their shape. */
export function variants<const Tag extends string, const Shapes extends Readonly<Record<string, Shape>>>(
  tag: Tag,
  shapes: Shapes,
): Codec<Variant<Tag, Shapes>> {
  const names = oneOf(...Object.keys(shapes));
  const codecOf = (name: string): Codec<unknown> => object({ [tag]: text, ...shapes[name] });
  return {
    read(json, path) {
      const name = names.read(asObject(json, path).get(tag), `${path}.${tag}`);
      return codecOf(name).read(json, path) as Variant<Tag, Shapes>;
    },
    write: (value) => codecOf((value as Record<Tag, string>)[tag]).write(value),
  };
}

/** For a codec that refers to itself. */
export function lazy<T>(codec: () => Codec<T>): Codec<T> {
  return { read: (json, path) => codec().read(json, path), write: (value) => codec().write(value) };
}

export const indices: Codec<readonly number[]> = list(integer);
