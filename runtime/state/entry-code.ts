// Generates the functions that find, make and store the entries of one schema.

import { type DataType, isBinary, isFloat, isNested, isText } from "../../plan/types.js";
import { Code } from "../codegen/code.js";
import { type Js, joinJs, js } from "../codegen/js.js";
import { detach, sameValue, type Value } from "../values/value.js";
import type { Decoder, Encoder } from "./encoding.js";
import type { HashTable } from "./hash-table.js";
import { hashFloat, hashNested, hashText, hashWhole, mixHash } from "./hashing.js";
import { type Entry, type StateField, type StateSchema, storedParts } from "./state.js";

type EntryStep = (entry: Entry) => Entry;

export function keyNames(schema: Pick<StateSchema, "key">): Js[] {
  return schema.key.map((_, index) => js`k${index}`);
}

/** Runs are sorted by hash, so they fit only a key whose parts are hashed in the same ways. */
export function hashKindOf(type: DataType): "nested" | "float" | "text" | "whole" {
  if (isNested(type)) return "nested";
  return isFloat(type) ? "float" : isText(type) || isBinary(type) ? "text" : "whole";
}

function hashOf(key: Js, type: DataType, code: Code): Js {
  const kind = hashKindOf(type);
  if (kind !== "text")
    return code.call(
      { nested: hashNested, float: hashFloat, whole: hashWhole }[kind] as typeof hashNested,
      key,
    );
  // The same text often comes many times in a row, and comparing it is faster than hashing it.
  const [lastText, lastHash] = [code.remembered("lastText", js`null`), code.remembered("lastHash", js`0`)];
  code.block(js`if (${key} !== ${lastText})`, () => {
    code.line(js`${lastText} = ${key};`, js`${lastHash} = ${code.call(hashText, key)};`);
  });
  return lastHash;
}

/** Sets `hash` from the parts of a key. */
export function writeHash(types: readonly DataType[], code: Code): void {
  code.line(js`let hash = 0;`);
  keyNames({ key: types }).forEach((key, index) => {
    code.line(js`hash = ${code.call(mixHash, js`hash`, hashOf(key, types[index]!, code))};`);
  });
}

export function sameKeyPart(held: Js, key: Js, type: DataType, code: Code): Js {
  if (isNested(type)) return code.call(sameValue, held, key);
  return isFloat(type) ? js`Object.is(${held}, ${key})` : js`${held} === ${key}`;
}

function initialValue({ initial }: StateField, code: Code): Js {
  return typeof initial === "function" ? code.call(initial) : code.constant(initial);
}

function newEntry(schema: StateSchema, code: Code): Js {
  const members = [
    js`hash`,
    ...(schema.retention ? [js`touched: Infinity`] : []),
    js`marked: false`,
    ...keyNames(schema).map((key) => js`${key}: ${code.call(detach, key)}`),
    ...schema.fields.map((field) => js`${field.name}: ${initialValue(field, code)}`),
  ];
  return js`{ ${joinJs(members, ", ")} }`;
}

/** Writes the search for the key in `table`. An entry that is there goes through `found`, if there is one. */
function search(
  schema: StateSchema,
  table: HashTable<Entry>,
  found: ((entry: Entry) => unknown) | undefined,
  isChanged: boolean,
  code: Code,
): void {
  const keys = keyNames(schema);
  code.line(js`const table = ${code.constant(table)};`);
  writeHash(schema.key, code);
  code.line(js`const { slots, mask } = table;`);
  code.block(js`for (let at = hash & mask; slots[at + 1] !== 0; at = (at + 2) & mask)`, () => {
    const isMatch =
      joinJs(
        keys.map((key, index) => sameKeyPart(js`entry.${key}`, key, schema.key[index]!, code)),
        " && ",
      ) || js`true`;
    code.line(js`if (slots[at] !== hash) continue;`, js`const entry = table.entries[slots[at + 1] - 1];`);
    code.block(js`if (${isMatch})`, () => {
      if (isChanged) code.line(js`if (slots[at + 1] <= table.cleanCount) table.markChanged(at);`);
      code.line(js`return ${found ? code.call(found, js`entry`) : "entry"};`);
    });
  });
}

export function compileFind(
  schema: StateSchema,
  table: HashTable<Entry>,
  found: ((entry: Entry) => Entry | undefined) | undefined,
  missing: (hash: number, key: Value[]) => Entry | undefined,
  isChanged: boolean,
): (...key: Value[]) => Entry | undefined {
  const code = new Code("findEntry");
  const keys = keyNames(schema);
  search(schema, table, found, isChanged, code);
  code.line(js`if (table.isPartial) return ${code.call(missing, js`hash`, js`[${joinJs(keys, ", ")}]`)};`);
  return code.compile(keys);
}

/** A new entry goes through `admit`. */
export function compileOpen(
  schema: StateSchema,
  table: HashTable<Entry>,
  found: EntryStep | undefined,
  admit: EntryStep,
): (...key: Value[]) => Entry {
  const code = new Code("openEntry");
  const keys = keyNames(schema);
  search(schema, table, found, true, code);
  code.line(js`return ${code.call(admit, newEntry(schema, code))};`);
  return code.compile(keys);
}

/** Makes an entry that is in no table. */
function compileNew(schema: StateSchema): (hash: number, ...key: Value[]) => Entry {
  const code = new Code("newEntry");
  code.line(js`return ${newEntry(schema, code)};`);
  return code.compile([js`hash`, ...keyNames(schema)]);
}

export function compileKeyHash(types: readonly DataType[]): (...key: Value[]) => number {
  const code = new Code("hashKey");
  const keys = keyNames({ key: types });
  writeHash(types, code);
  code.line(js`return hash;`);
  return code.compile(keys);
}

/** Makes entries that have no key, for an operator's own working. */
export function compileBlank(fields: readonly StateField[]): () => Entry {
  const code = new Code("blankEntry");
  code.line(
    js`return { ${joinJs(
      fields.map((field) => js`${field.name}: ${initialValue(field, code)}`),
      ", ",
    )} };`,
  );
  return code.compile([]);
}

export function compileKeyOf(schema: Pick<StateSchema, "key">, firstPart = 0): (entry: Entry) => Value[] {
  const code = new Code("keyOfEntry");
  const parts = keyNames(schema)
    .slice(firstPart)
    .map((key) => js`entry.${key}`);
  code.line(js`return [${joinJs(parts, ", ")}];`);
  return code.compile([js`entry`]);
}

export function compileReset(fields: readonly StateField[]): (entry: Entry) => void {
  const code = new Code("resetEntry");
  code.line(...fields.map((field) => js`entry.${field.name} = ${initialValue(field, code)};`));
  return code.compile([js`entry`]);
}

/** An entry is stored as its key, the time it was touched if it has a retention, and the parts of its fields. */
function compileWrite(schema: StateSchema): (entry: Entry, encoder: Pick<Encoder, "value">) => void {
  const code = new Code("writeEntry");
  const head = [...keyNames(schema), ...(schema.retention ? [js`touched`] : [])].map(
    (member) => js`entry.${member}`,
  );
  const parts = storedParts(schema).map(({ field, save }) =>
    save ? code.call(save, js`entry.${field}`) : js`entry.${field}`,
  );
  code.line(...[...head, ...parts].map((value) => js`encoder.value(${value});`));
  return code.compile([js`entry`, js`encoder`]);
}

/** How entries were stored, which after an edit is not how they are now. */
export interface StoredLayout {
  readonly hasTouched: boolean;
  readonly partCount: number;
  /** For each part of the schema, its position among the stored ones, or -1 if it starts empty. */
  readonly sources: readonly number[];
  /** For a part whose values have to be changed, by its name. */
  readonly converterOf?: ((part: string) => ((stored: never) => Value) | undefined) | undefined;
}

function currentLayout(schema: StateSchema): StoredLayout {
  const sources = storedParts(schema).map((_, index) => index);
  return { hasTouched: Boolean(schema.retention), partCount: sources.length, sources };
}

/** Reads what follows the key into a new entry. */
export function compileRead(
  schema: StateSchema,
  layout: StoredLayout,
): (entry: Entry, decoder: Decoder) => void {
  const code = new Code("readEntry");
  if (layout.hasTouched) code.line(js`${schema.retention ? "entry.touched = " : ""}decoder.value();`);
  const stored = Array.from({ length: layout.partCount }, () => code.local("stored", js`decoder.value()`));
  storedParts(schema).forEach(({ name, metric, field, load, revive, combine }, index) => {
    const found = stored[layout.sources[index]!];
    if (!found) return;
    const convert = metric === undefined ? layout.converterOf?.(name) : undefined;
    const value = convert ? code.call(convert, found) : found;
    if (load) code.line(js`${code.call(load, js`entry.${field}`, value)};`);
    else if (combine) code.line(js`entry.${field} = ${code.call(combine, js`entry.${field}`, value)};`);
    else code.line(js`entry.${field} = ${revive ? code.call(revive, value) : value};`);
  });
  return code.compile([js`entry`, js`decoder`]);
}

/** For entries that are stored as the schema now has them. */
export interface EntryCodec {
  readonly create: ReturnType<typeof compileNew>;
  readonly read: ReturnType<typeof compileRead>;
  readonly write: ReturnType<typeof compileWrite>;
}

export function compileCodec(schema: StateSchema): EntryCodec {
  return {
    create: compileNew(schema),
    read: compileRead(schema, currentLayout(schema)),
    write: compileWrite(schema),
  };
}
