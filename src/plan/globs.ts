// Paths with wildcards. A running job loads this only if it has one.
import { existsSync } from "node:fs";
import { relative, sep } from "node:path";
import picomatch from "picomatch";
import { globSync } from "tinyglobby";
import { filesUnder, type InputFile, inNameOrder, isGlob, isHidden } from "./table-files.js";

/** The folder that a glob starts from, and the pattern below it. */
export function splitGlob(path: string): [base: string, pattern: string] {
  const parts = path.split("/");
  const first = parts.findIndex((_, index) => isGlob(parts.slice(0, index + 1).join("/")));
  const count = first < 0 ? parts.length - 1 : first;
  return [count === 0 ? "." : parts.slice(0, count).join("/") || "/", parts.slice(count).join("/")];
}

/** The libraries would take these for a part of their syntax. */
function forLibrary(pattern: string): string {
  return pattern.replace(/[()|+@]|(?<!\[)!/g, "\\$&");
}

/** Whether a file would be read, if it were there. */
export function mayMatch(glob: string, file: string): boolean {
  const [base, pattern] = splitGlob(glob);
  const parts = relative(base, file).split(sep);
  return (
    !parts.some(isHidden) &&
    picomatch([forLibrary(pattern), `${forLibrary(pattern)}/**`], { posix: true })(parts.join("/"))
  );
}

/** The files that match, and those in the folders that do, in name order. */
export function filesMatching(path: string, onSpecial?: (path: string) => void): InputFile[] {
  const [base, pattern] = splitGlob(path);
  if (!existsSync(base)) return filesUnder(base);
  const written = pattern.split("/");
  const found = globSync(forLibrary(pattern), { cwd: base, onlyFiles: false, expandDirectories: false })
    .map((name) => name.replace(/\/$/, ""))
    .filter((name) => name.split("/").every((part) => !isHidden(part) || written.includes(part)));
  const files = filesUnder(base, onSpecial, inNameOrder(found));
  // A file may match both by itself and by its folder.
  return [...new Map(files.map((file) => [file.name, file])).values()];
}

/** The files of a path that may be a glob. */
export function filesAt(path: string): InputFile[] {
  return isGlob(path) ? filesMatching(path) : filesUnder(path);
}
