import { DataError } from "../../errors.js";
import { isTrap } from "../wasm.js";

export function damaged(why: string): never {
  throw new DataError(`the file is not Parquet, or is damaged: ${why}.`);
}

/** Runs work that the WebAssembly ends with a trap if the bytes make no sense. */
export function decoding<T>(what: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!isTrap(error)) throw error;
    return damaged(`${what} cannot be decoded`);
  }
}
