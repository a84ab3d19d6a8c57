// The one interface through which operators keep state. Checkpoints, retention and the disk are all behind it.

import type { JsonObject } from "type-fest";
import type { DataType } from "../../plan/types.js";
import type { Js } from "../codegen/js.js";
import type { Comparator } from "../values/ordering.js";
import type { Row, Value } from "../values/value.js";

/** Something that a checkpoint holds for each entry. */
export interface StoredPart {
  /** Finds it in a checkpoint, together with `metric`. */
  readonly name: string;
  /** The aggregate call that it belongs to, so that it can follow that call through an edit. */
  readonly metric?: number | undefined;
  /** For a field that is more than a plain value: what to store of it. */
  readonly save?: ((field: never) => Value) | undefined;
  /** Puts what was stored into the field of a new entry. */
  readonly load?: ((field: never, stored: never) => void) | undefined;
  /** In place of `load`: makes the field's value from what was stored. */
  readonly revive?: ((stored: never) => Value) | undefined;
  /** In place of `load`, for a plain value that several parts share: gives it with this part added. */
  readonly combine?: ((field: never, stored: never) => Value) | undefined;
}

export interface StateField {
  /** The property of an entry that holds it. It is ours, never a user's, and checkpoints do not go by it. */
  readonly name: Js;
  /** Its value in a new entry, or a function that makes a collection, which is then changed in place. */
  readonly initial: null | number | (() => Value | object);
  /** Mostly one. A field that several metrics share is stored as a part for each. */
  readonly parts: readonly StoredPart[];
  /** For a field that refers to something outside its entry: called when all entries are gone. */
  readonly clear?: (() => void) | undefined;
}

export function plainField(name: Js, initial: StateField["initial"]): StateField {
  return { name, initial, parts: [{ name }] };
}

export function storedParts({ fields }: StateSchema): (StoredPart & { readonly field: Js })[] {
  const stored = fields.flatMap(({ parts, name: field }) => parts.map((part) => ({ ...part, field })));
  // A restore finds a part by its name, so two of one name would read each other's values.
  if (new Set(stored.map(({ name, metric }) => `${name} ${metric}`)).size < stored.length)
    throw new Error("two parts of a state have one name");
  return stored;
}

export interface StateSchema {
  readonly name: string;
  readonly key: readonly DataType[];
  readonly fields: readonly StateField[];
  /** The key's first part is the time at which the entry is due. Such state is also how timers are kept. */
  readonly timed?: boolean | undefined;
  /** An entry that is not opened for this many milliseconds is forgotten. Zero is never. */
  readonly retention?: number | undefined;
  /** Set if each entry is much larger than a few values, so that memory is looked at often enough. */
  readonly leastEntryBytes?: number | undefined;
  /** A checkpoint may lack it, and the operator then copes with its being empty. */
  readonly mayBeAbsent?: boolean | undefined;
  /** Called before entries leave memory, so that the operator can finish with those it holds on to. */
  readonly beforeEviction?: (() => void) | undefined;
  /** Called before a changed entry is stored. It may move a part of it to a table that was made after this one. */
  readonly beforeStoring?: ((entry: Entry) => void) | undefined;
}

/** One key, in the properties `k0`, `k1`…, and its fields under their names. Generated code reads them directly. */
export interface Entry {
  readonly hash: number;
  /** When it was last opened, in state with a retention. */
  touched: number;
  /** For the operator's own use. It is not stored. */
  marked: boolean;
  readonly [key: `k${number}`]: Value;
  [field: string]: Value;
}

/** A field that holds one of the collections in `row-fields.ts`. */
export function held<Collection extends object>(field: Value | undefined): Collection {
  return field as Collection;
}

export interface KeyedState {
  /**
   * The entry for a key, new if need be, to read and to change.
   * It is valid until the next checkpoint or `beforeEviction`, which a tick or any look-up in this table may cause.
   */
  readonly open: (...key: Value[]) => Entry;
  /** The entry for a key, if there is one. This does not put off its expiry. */
  readonly find: (...key: Value[]) => Entry | undefined;
  /** As `find`, but only to read or to remove: a change to the entry would be in no checkpoint. */
  readonly peek: (...key: Value[]) => Entry | undefined;
  readonly size: number;
  readonly keyOf: (entry: Entry) => Value[];
  /** The keys of all entries, in no order. Some may have expired. */
  keys(): Value[][];
  /** Not for timed state, whose entries leave through `drain`. */
  remove(entry: Entry): void;
  /** The time at which the first entries are due. */
  earliest(): number | undefined;
  /** Removes and visits the entries that are due at the earliest time. A visit may open later ones. */
  drain(visit: (entry: Entry) => void): void;
}

export interface SpoolSchema {
  readonly name: string;
  readonly order?: Comparator | undefined;
  /** With an order: only so many of the first rows will be read. */
  readonly limit?: number | undefined;
  readonly mayBeAbsent?: boolean | undefined;
}

/** Any number of rows, which go to disk when they outgrow the spool's share of memory. */
export interface Spool {
  readonly size: number;
  /** About what all the rows would take on the heap. */
  readonly bytes: number;
  readonly hasSpilled: boolean;
  /** The spool's share of memory, in bytes. */
  capacity(): number;
  add(row: Row): void;
  /** In order if it has one, and otherwise as they arrived. */
  rows(): Iterable<Row>;
  /** Copies the rows into parts, which are on disk until this spool is cleared, and are in no checkpoint. */
  split(count: number, partOf: (row: Row) => number): Spool[];
  clear(): void;
}

export interface StateStore {
  /** An entry is in memory whole, so an operator should spread more rows or values than these over several. */
  readonly mostInEntry: number;
  keyed(schema: StateSchema): KeyedState;
  spool(schema: SpoolSchema): Spool;
  /** The operator's state that has no key, such as a position. Change the object in place. */
  record<T extends JsonObject>(initial: T): T;
}
