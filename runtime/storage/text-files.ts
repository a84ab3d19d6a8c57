import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { decodeText } from "../../plan/text-decoding.js";

const MAX_FILE_BYTES = 64 * 2 ** 20;

/** The text of a file that a user may have saved in an editor. */
export function readTextFile(path: string): string {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= MAX_FILE_BYTES) bytes = readFileSync(path);
  } catch (error) {
    refuse("unreadable", `cannot read ${path}: ${reasonOf(error)}.`);
  }
  if (!bytes) return refuse("limit", `${path} is larger than the limit of 64 MB.`);
  return decodeText(bytes);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Whole or not at all. */
export function writeTextFile(path: string, text: string): void {
  const draft = join(dirname(path), `.${basename(path)}.draft`);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, text);
    renameSync(draft, path);
  } catch (error) {
    refuse("unwritable", `cannot write ${path}: ${reasonOf(error)}.`);
  }
}
