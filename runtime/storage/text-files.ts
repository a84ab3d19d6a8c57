import { readFileSync, statSync } from "node:fs";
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
