// Thrift's binary protocol, with no schema. A value keeps its type, so a struct can be sent back with fields that we do not know.

export const [BOOL, I16, I32, STRING, STRUCT, MAP, LIST] = [2, 6, 8, 11, 12, 13, 15] as const;
const [STOP, SET] = [0, 14];
const WIDTHS: Readonly<Record<number, number>> = { [BOOL]: 1, 3: 1, 4: 8, [I16]: 2, [I32]: 4, 10: 8 };
const MAX_DEPTH = 64;

/** Numbers stay as their bytes. The items of a map are its keys and values in turn. */
export type Value =
  | { readonly type: number; readonly bytes: Buffer }
  | { readonly type: number; readonly fields: Struct }
  | { readonly type: number; readonly itemTypes: readonly number[]; readonly items: readonly Value[] };
export type Struct = ReadonlyMap<number, Value>;

export function integer(type: number, value: number): Value & { bytes: Buffer } {
  const bytes = Buffer.alloc(WIDTHS[type]!);
  bytes.writeIntBE(value, 0, bytes.length);
  return { type, bytes };
}

export const text = (value: string): Value => ({ type: STRING, bytes: Buffer.from(value) });
export const list = (itemType: number, items: readonly Value[]): Value => ({
  type: LIST,
  itemTypes: [itemType],
  items,
});
export const textMap = (pairs: Iterable<readonly [string, string]>): Value => ({
  type: MAP,
  itemTypes: [STRING, STRING],
  items: [...pairs].flat().map(text),
});

/** `base`, with these fields in place of its own. */
export function struct(fields: Readonly<Record<number, Value>>, base: Struct = new Map()): Value {
  return {
    type: STRUCT,
    fields: new Map([...base, ...Object.entries(fields).map(([id, value]) => [Number(id), value] as const)]),
  };
}

export const textOf = (value: Value | undefined): string =>
  value && "bytes" in value ? String(value.bytes) : "";
export const integerOf = (value: Value | undefined): number =>
  value && "bytes" in value ? value.bytes.readIntBE(0, value.bytes.length) : 0;
export const fieldsOf = (value: Value | undefined): Struct =>
  value && "fields" in value ? value.fields : new Map();
export const itemsOf = (value: Value | undefined): readonly Value[] =>
  value && "items" in value ? value.items : [];

export function textMapOf(value: Value | undefined): Map<string, string> {
  const texts = itemsOf(value).map(textOf);
  return new Map(texts.flatMap((key, index) => (index % 2 === 0 ? [[key, texts[index + 1]!] as const] : [])));
}

export function encode(value: Value): Buffer[] {
  if ("bytes" in value)
    return value.type === STRING ? [integer(I32, value.bytes.length).bytes, value.bytes] : [value.bytes];
  if ("items" in value)
    return [
      Buffer.from(value.itemTypes),
      integer(I32, value.items.length / value.itemTypes.length).bytes,
      ...value.items.flatMap(encode),
    ];
  const fields = [...value.fields].flatMap(([id, own]) => [
    Buffer.of(own.type),
    integer(I16, id).bytes,
    ...encode(own),
  ]);
  return [...fields, Buffer.of(STOP)];
}

/** A message has no length in front, so this asks for bytes as it needs them: it yields a count, and is given so many. */
export function* decode(type: number, depth = 0): Generator<number, Value, Buffer> {
  if (depth > MAX_DEPTH) throw new Error("its answer is nested too deeply");
  if (type === STRING) return { type, bytes: yield (yield 4).readUInt32BE() };
  if (type === STRUCT) {
    const fields = new Map<number, Value>();
    for (let own = (yield 1)[0]!; own !== STOP; own = (yield 1)[0]!)
      fields.set((yield 2).readInt16BE(), yield* decode(own, depth + 1));
    return { type, fields };
  }
  if (type === MAP || type === LIST || type === SET) {
    const itemTypes = [...(yield type === MAP ? 2 : 1)];
    const items: Value[] = [];
    for (let left = (yield 4).readUInt32BE(); left > 0; left--)
      for (const own of itemTypes) items.push(yield* decode(own, depth + 1));
    return { type, itemTypes, items };
  }
  if (!WIDTHS[type]) throw new Error("its answer is not Thrift");
  return { type, bytes: yield WIDTHS[type] };
}
