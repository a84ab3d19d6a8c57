// Puts the entries that have changed, and the keys that are gone, in a run.

import type { Value } from "../../values/value.js";
import { Encoder } from "../encoding.js";
import type { Entry } from "../state.js";
import type { RunWriter } from "./run-writer.js";

/** A key that was removed, and that an older run may still have. */
export class Tombstone {
  constructor(
    readonly hash: number,
    readonly key: Value[],
  ) {}
}

type Change = Entry | Tombstone;

const MOST_ENCODED_EARLY = 30 << 20;

/** Each change's position and then its hash, in the order of the hashes. A typed array sorts without calling back. */
function byHash(changes: readonly Change[]): Uint32Array {
  const pairs = new Uint32Array(2 * changes.length);
  for (let index = 0; index < changes.length; index++) {
    pairs[2 * index] = index;
    pairs[2 * index + 1] = changes[index]!.hash;
  }
  new BigUint64Array(pairs.buffer).sort();
  return pairs;
}

function byTime(entries: readonly Entry[]): [number, Entry[]][] {
  const groups = new Map<number, Entry[]>();
  for (const entry of entries) {
    const time = entry.k0 as number;
    if (groups.has(time)) groups.get(time)!.push(entry);
    else groups.set(time, [entry]);
  }
  return [...groups].sort(([a], [b]) => a - b);
}

export function writeChanges(
  changes: readonly Change[],
  isTimed: boolean,
  writeEntry: (entry: Entry, encoder: Encoder) => void,
  writer: RunWriter,
): void {
  const [early, late] = [new Encoder(), new Encoder()];
  const encode = (change: Change, encoder: Encoder): void => {
    if (change instanceof Tombstone) for (const part of change.key) encoder.value(part);
    else writeEntry(change, encoder);
  };
  for (const [time, group] of isTimed ? byTime(changes as Entry[]) : [[0, changes] as const]) {
    // Entries lie in the heap in the order they came, so encoding them in that order saves most cache misses.
    const starts = [0];
    early.length = 0;
    while (starts.length <= group.length && early.length < MOST_ENCODED_EARLY) {
      const change = group[starts.length - 1]!;
      if (change instanceof Tombstone) break;
      encode(change, early);
      starts.push(early.length);
    }
    const pairs = byHash(group);
    for (let at = 0; at < pairs.length; at += 2) {
      const [index, hash] = [pairs[at]!, pairs[at + 1]!];
      if (index + 1 < starts.length)
        writer.add(time, hash, false, early.buffer, starts[index]!, starts[index + 1]!);
      else {
        late.length = 0;
        encode(group[index]!, late);
        writer.add(time, hash, group[index] instanceof Tombstone, late.buffer, 0, late.length);
      }
    }
  }
}
