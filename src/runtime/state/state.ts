// The one interface through which operators keep state. Checkpoints, retention and the disk are all behind it.
import type { JsonObject } from "type-fest";
import type { DataType } from "../../plan/types.js";
import type { Value } from "../values/value.js";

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
}

export interface StateField {
  /** Its value in a new entry, or a function that makes a collection, which is then changed in place. */
  readonly initial: null | number | (() => Value);
  /** Mostly one. A field that several metrics share is stored as a part for each. */
  readonly parts: readonly StoredPart[];
}

export function plainField(name: string, initial: StateField["initial"]): StateField {
  return { initial, parts: [{ name }] };
}

export function storedParts({ fields }: StateSchema): (StoredPart & { readonly field: number })[] {
  return fields.flatMap(({ parts }, field) => parts.map((part) => ({ ...part, field })));
}

export interface StateSchema {
  readonly name: string;
  readonly key: readonly DataType[];
  readonly fields: readonly StateField[];
  /** The key's first part is the time at which the entry is due. Such state is also how timers are kept. */
  readonly timed?: boolean | undefined;
  /** An entry that is not opened for this many milliseconds is forgotten. Zero is never. */
  readonly retention?: number | undefined;
  /** Called before entries leave memory, so that the operator can finish with those it holds on to. */
  readonly beforeEviction?: (() => void) | undefined;
}

/** One key and its fields, in properties `k0`, `k1`… and `f0`, `f1`… that generated code reads directly. */
export interface Entry {
  readonly hash: number;
  /** When it was last opened, in state with a retention. */
  touched: number;
  /** For the operator's own use. It is not stored. */
  marked: boolean;
  readonly [key: `k${number}`]: Value;
  [field: `f${number}`]: Value;
}

export interface KeyedState {
  /** The entry for a key, new if need be, to read and to change. It is valid until the next `beforeEviction`. */
  readonly open: (...key: Value[]) => Entry;
  /** Not for timed state, whose entries leave through `drain`. */
  remove(entry: Entry): void;
  /** The time at which the first entries are due. */
  earliest(): number | undefined;
  /** Visits and removes the entries that are due at the earliest time. */
  drain(visit: (entry: Entry) => void): void;
}

export interface StateStore {
  keyed(schema: StateSchema): KeyedState;
  /** The operator's state that has no key, such as a position. Change the object in place. */
  record<T extends JsonObject>(initial: T): T;
}

/** Processing time. The engine moves it between batches, so reading it costs nothing. */
export interface Clock {
  now: number;
}
