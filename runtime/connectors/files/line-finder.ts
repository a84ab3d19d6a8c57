// Finds a line again in the stretch of a file that is being read. Only a late row asks.
import { NEWLINE } from "../../formats/format.js";

/** `load` gives the bytes, whose first line has the number `first`. Lines are asked for in order. */
export function lineFinder(first: number, load: () => Buffer): (line: number) => string | undefined {
  let bytes: Buffer | undefined;
  let [number, at] = [first, 0];
  return (line) => {
    bytes ??= load();
    for (; number < line && at < bytes.length; number++) at = bytes.indexOf(NEWLINE, at) + 1 || bytes.length;
    const end = bytes.indexOf(NEWLINE, at);
    return number === line
      ? bytes.toString("utf8", at, end < 0 ? bytes.length : end).replace(/\r$/, "")
      : undefined;
  };
}
