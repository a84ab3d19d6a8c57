// About how many rows a table's files hold.
import { closeSync, openSync, readSync } from "node:fs";
import { filesAt } from "../plan/globs.js";
import type { CatalogTable } from "../plan/tables.js";

const SAMPLE_BYTES = 1 << 16;
const NEWLINE = 0x0a;

function bytesInALine(path: string): number {
  const sample = Buffer.alloc(SAMPLE_BYTES);
  const descriptor = openSync(path, "r");
  try {
    const length = readSync(descriptor, sample);
    return length / Math.max(1, sample.subarray(0, length).filter((byte) => byte === NEWLINE).length);
  } finally {
    closeSync(descriptor);
  }
}

/** To one digit, so that files which grow a little leave the plan as it is. Undefined where they cannot be read. */
export function rowsInFiles({ options }: CatalogTable): number | undefined {
  const path = options.get("connector") === "filesystem" ? options.get("path") : undefined;
  if (path === undefined) return undefined;
  try {
    const files = filesAt(path.replace(/^file:(\/\/)?/, "")).filter(({ size }) => size > 0);
    const bytes = files.reduce((total, { size }) => total + size, 0);
    return files.length > 0 ? Number((bytes / bytesInALine(files[0]!.path)).toPrecision(1)) : undefined;
  } catch {
    return undefined;
  }
}
