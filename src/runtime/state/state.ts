// The one interface through which operators keep state. Checkpoints, retention and the disk are all behind it.
import type { JsonObject } from "type-fest";
import type { DataType } from "../../plan/types.js";
import type { Value } from "../values/value.js";

/** What a field holds. A collection is changed in place. */
export type Stored = Value | StoredSet;

export interface StoredSet extends Iterable<Value> {
  readonly size: number;
}

export interface StateField {
  /** Finds the field in a checkpoint, together with `metric`. */
  readonly name: string;
  /** The aggregate call that it belongs to, so that it can follow that call through an edit. */
  readonly metric?: number | undefined;
  /** Its value in a new entry, or a function that makes one. */
  readonly initial: null | number | (() => Stored);
  /** Rebuilds a class of its own from the plain collection that was stored. */
  readonly revive?: ((stored: never) => Stored) | undefined;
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
  [field: `f${number}`]: Stored;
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
