// About how much of the heap state takes. V8 cannot say that of one object, so it is worked out from the values.

import type { Value } from "../values/value.js";
import type { Entry } from "./state.js";

const ENTRY_BYTES = 64;
const MOST_SAMPLED = 256;
/** A busy key's rows take long to add up, so the estimate gets at most this share of the time. */
const TIME_SHARE = 1 / 200;

export function heapBytes(value: Value): number {
  if (typeof value === "string") return 32 + value.length;
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? 40 : 16;
  let bytes = 64;
  if (Array.isArray(value)) for (const member of value) bytes += heapBytes(member);
  else for (const entry of value) bytes += heapBytes(entry);
  return bytes;
}

/** Estimates a table from a sample of its entries. */
export class SizeEstimate {
  private bytesPerEntry = 0;
  private dueAt = 0;

  constructor(private readonly visitValues: (entry: Entry, visitor: { value(value: Value): void }) => void) {}

  bytesOf(entries: readonly Entry[]): number {
    const startedAt = performance.now();
    if (entries.length > 0 && startedAt >= this.dueAt) {
      const count = Math.min(entries.length, MOST_SAMPLED);
      let bytes = 0;
      const visitor = {
        value(value: Value): void {
          bytes += heapBytes(value);
        },
      };
      for (let index = 0; index < count; index++)
        this.visitValues(entries[Math.floor((index * entries.length) / count)]!, visitor);
      this.bytesPerEntry = ENTRY_BYTES + bytes / count;
      this.dueAt = startedAt + (performance.now() - startedAt) / TIME_SHARE;
    }
    return Math.round(this.bytesPerEntry * entries.length);
  }
}
