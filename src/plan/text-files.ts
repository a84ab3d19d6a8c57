import { readFileSync, statSync } from "node:fs";
import { reasonOf, refuse } from "./diagnostics.js";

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
  if (bytes[0] === 0xfe && bytes[1] === 0xff && bytes.length % 2 === 0) bytes.swap16();
  return bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "utf8").replace(/^\uFEFF/, "");
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
