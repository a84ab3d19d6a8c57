import { closeSync, readSync } from "node:fs";
import { createRequire } from "node:module";
import { attemptIo } from "../errors.js";
import { writeAll } from "../storage/local-files.js";
import { namelessFile } from "../storage/scratch.js";

export interface Extent {
  readonly offset: number;
  readonly length: number;
}

export interface SpillSettings {
  readonly folder: string;
  /** A merge holds one block of each run. */
  readonly blockBytes: number;
  readonly compresses: boolean;
  /** The most runs that are merged at once. */
  readonly fanIn: number;
}

/** Loading it at start would cost every job a few milliseconds. */
const zlib = (): typeof import("node:zlib") => createRequire(import.meta.url)("node:zlib");

/** Working space for rows that do not fit in memory. It is made at the first need. */
export class SpillFile {
  length = 0;
  private descriptor: number | undefined;

  private readonly parent: string;
  private readonly codec: ReturnType<typeof zlib> | undefined;

  constructor({ folder, compresses }: SpillSettings) {
    this.parent = folder;
    this.codec = compresses ? zlib() : undefined;
  }

  append(block: Buffer): Extent {
    const bytes = this.codec?.deflateRawSync(block, { level: 1 }) ?? block;
    attemptIo(`put rows aside in ${this.parent} (io.tmp.dirs)`, () => {
      this.descriptor ??= namelessFile("spill", this.parent);
      writeAll(this.descriptor, bytes);
    });
    this.length += bytes.length;
    return { offset: this.length - bytes.length, length: bytes.length };
  }

  read({ offset, length }: Extent): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    attemptIo(`read rows back from ${this.parent}`, () =>
      readSync(this.descriptor!, bytes, 0, length, offset),
    );
    return this.codec?.inflateRawSync(bytes) ?? bytes;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.length = 0;
  }
}
