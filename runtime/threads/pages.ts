// The memory in which rows cross between threads. One thread fills a page, and another reads it in place and gives it back.

import { closeSync, readSync } from "node:fs";
import { attemptIo } from "../errors.js";
import { writeAll } from "../storage/local-files.js";
import { namelessFile } from "../storage/scratch.js";

/** Its memory starts with the number of readers that are yet to finish. */
export interface Page {
  readonly memory: ArrayBufferLike;
  readonly length: number;
  /** Set if its bytes are in a file. All the pages of that file share `memory`. */
  readonly spilled?: { readonly descriptor: number; readonly offset: number };
}

export const PAGE_HEAD_BYTES = 8;
const PAGE_BYTES = 1 << 18;
/** Past this, as when a large batch aggregate ends, pages wait on disk. */
const MOST_PAGES = 512;

const readersOf = (memory: ArrayBufferLike): Int32Array => new Int32Array(memory, 0, 1);

/** One thread's pages. */
export class PagePool {
  private readonly pages: { readonly bytes: Buffer; readonly readers: Int32Array }[] = [];
  private file: { readonly descriptor: number; readonly readers: Int32Array; length: number } | undefined;

  constructor(
    private readonly folder: string,
    private readonly mostPages = MOST_PAGES,
  ) {}

  /** A page to fill, of at least so many bytes. */
  take(least: number): Buffer {
    if (this.file && Atomics.load(this.file.readers, 0) === 0) this.close();
    if (least > PAGE_BYTES) return Buffer.allocUnsafeSlow(least);
    let page = this.pages.find(({ readers }) => Atomics.load(readers, 0) === 0);
    if (!page) {
      if (this.pages.length >= this.mostPages) return Buffer.allocUnsafeSlow(PAGE_BYTES);
      const memory = new SharedArrayBuffer(PAGE_BYTES);
      page = { bytes: Buffer.from(memory), readers: readersOf(memory) };
      this.pages.push(page);
    }
    Atomics.store(page.readers, 0, 1);
    return page.bytes;
  }

  /** Makes a page that has been filled ready to be sent. */
  seal(bytes: Buffer, length: number): Page {
    if (bytes.buffer instanceof SharedArrayBuffer) return { memory: bytes.buffer, length };
    return attemptIo(`put rows aside in ${this.folder} (io.tmp.dirs)`, () => {
      this.file ??= {
        descriptor: namelessFile("spill", this.folder),
        readers: readersOf(new SharedArrayBuffer(PAGE_HEAD_BYTES)),
        length: 0,
      };
      const { descriptor, readers, length: offset } = this.file;
      writeAll(descriptor, bytes.subarray(0, length));
      this.file.length += length;
      Atomics.add(readers, 0, 1);
      return { memory: readers.buffer, length, spilled: { descriptor, offset } };
    });
  }

  close(): void {
    if (this.file) closeSync(this.file.descriptor);
    this.file = undefined;
  }
}

export function bytesOf({ memory, length, spilled }: Page): Buffer {
  if (!spilled) return Buffer.from(memory, 0, length);
  const bytes = Buffer.allocUnsafeSlow(length);
  attemptIo("read rows back from io.tmp.dirs", () =>
    readSync(spilled.descriptor, bytes, 0, length, spilled.offset),
  );
  return bytes;
}

export function release({ memory }: Page): void {
  Atomics.sub(readersOf(memory), 0, 1);
}
