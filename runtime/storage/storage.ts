// Finds the storage that a path is in.

import { basename, dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { quote, refuse } from "../../plan/diagnostics.js";
import { type BucketSettings, bucketSettings } from "./bucket-settings.js";
import type { FileReader, Reading, Storage } from "./interface.js";
import { localStorage } from "./local.js";
import { isInBucket, join, namesBucket } from "./paths.js";
import { s3Storage } from "./s3/storage.js";

/** A path, or a `file:` address, as a storage takes it. `subject` names it if it is on another file system. */
export function storagePath(written: string, subject: string): string {
  if (written.startsWith("file:/")) return fileURLToPath(written.replace(/[%#?]/g, encodeURIComponent));
  const scheme = /^([a-z][\w+.-]+):\/\//i.exec(written)?.[1];
  if (scheme === undefined) return written;
  if (namesBucket(written)) return `s3${written.slice(scheme.length)}`;
  return refuse(
    "unsupported",
    `${subject}: the file system ${quote(scheme)} of ${written} is not supported.`,
    {
      hint: "Use a local path or s3://, or run this plan on a Flink cluster.",
    },
  );
}

const buckets = new WeakMap<BucketSettings, Storage>();

/** Takes what `storagePath` gave. */
export function storageOf(path: string): Storage {
  if (!isInBucket(path)) return localStorage;
  const settings = bucketSettings();
  if (!buckets.has(settings)) buckets.set(settings, s3Storage(settings));
  return buckets.get(settings)!;
}

export async function exists(path: string): Promise<boolean> {
  return (await storageOf(path).status(path)) !== undefined;
}

export async function withReader<T>(
  path: string,
  work: (reader: FileReader) => Promise<T>,
  reading?: Reading,
): Promise<T> {
  const reader = await storageOf(path).open(path, reading);
  return work(reader).finally(() => reader.close());
}

/** Fewer bytes where the file ends. */
export async function readRange(reader: FileReader, position: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, await reader.read(bytes, position));
}

export function readWhole(path: string): Promise<Buffer> {
  return withReader(path, async (reader) => readRange(reader, 0, (await reader.status()).size));
}

export async function* readPieces(path: string, pieceBytes: number): AsyncGenerator<Buffer> {
  const reader = await storageOf(path).open(path);
  try {
    for (let position = 0, count = pieceBytes; count === pieceBytes; position += count) {
      const piece = await readRange(reader, position, pieceBytes);
      count = piece.length;
      if (count > 0) yield piece;
    }
  } finally {
    await reader.close();
  }
}

/** The file appears whole, and outlasts a crash. */
export async function replaceFile(path: string, text: string): Promise<void> {
  const [storage, draft] = [storageOf(path), join(dirname(path), `.${basename(path)}.new`)];
  await storage.makeFolder(dirname(path));
  await storage.write(draft, text);
  await storage.sync(draft);
  await storage.rename(draft, path);
  await storage.syncFolder(dirname(path));
}
