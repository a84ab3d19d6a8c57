// Where a run's bytes lie: in memory if it is small, and otherwise in a file that every thread can read.

import { closeSync, openSync, readSync } from "node:fs";
import { attemptIo, JobFailure } from "../../errors.js";

/** The key groups from `from` up to `to`, of `count`. */
export interface GroupRange {
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/** What a checkpoint says of a run. */
export interface RunFacts {
  readonly name: string;
  readonly length: number;
  /** The CRC-32 of its bytes. */
  readonly checksum: number;
  /** Without it, the run may have keys of any group. */
  readonly groups?: GroupRange | undefined;
  /** In timed state, the time up to which its entries are gone. It is text because JSON has no infinity. */
  readonly drained?: string | undefined;
}

/** A run as it is passed to a checkpoint, or to another thread. `source` is its bytes or a file descriptor. */
export interface RunHandle extends RunFacts {
  readonly source: Uint8Array | number;
}

export function openRunFile(path: string): number {
  return attemptIo(`read ${path}`, () => openSync(path, "r"));
}

export function closeRunFile({ source }: Pick<RunHandle, "source">): void {
  if (typeof source === "number") closeSync(source);
}

/** A file's bytes are put in `spare` if they fit. */
export function readRun({ source }: RunHandle, from: number, to: number, spare?: Buffer): Buffer {
  const length = to - from;
  if (typeof source !== "number") return Buffer.from(source.buffer, source.byteOffset + from, length);
  const bytes = spare && length <= spare.length ? spare.subarray(0, length) : Buffer.allocUnsafeSlow(length);
  for (let at = 0; at < length; ) {
    const count = attemptIo("read state back from the disk", () =>
      readSync(source, bytes, at, Math.min(length - at, 2 ** 30), from + at),
    );
    if (count === 0) throw new JobFailure("a file of the job's state was cut short while it ran.");
    at += count;
  }
  return bytes;
}
