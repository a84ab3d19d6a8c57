// Paths with wildcards. A running job loads this only if it has one.
import { relative, sep } from "node:path";
import picomatch from "picomatch";
import { exists, storageOf } from "./storage.js";
import { filesUnder, type InputFile, inNameOrder, isGlob, isHidden } from "./table-files.js";

/** The folder that a glob starts from, and the pattern below it. */
export async function splitGlob(path: string): Promise<[base: string, pattern: string]> {
  const parts = path.split("/");
  const first = (
    await Promise.all(parts.map((_, index) => isGlob(parts.slice(0, index + 1).join("/"))))
  ).indexOf(true);
  const count = first < 0 ? parts.length - 1 : first;
  return [count === 0 ? "." : parts.slice(0, count).join("/") || "/", parts.slice(count).join("/")];
}

/** The libraries would take these for a part of their syntax. */
function forLibrary(pattern: string): string {
  return pattern.replace(/[()|+@]|(?<!\[)!/g, "\\$&");
}

/** Whether a file would be read, if it were there. */
export async function mayMatch(glob: string, file: string): Promise<boolean> {
  const [base, pattern] = await splitGlob(glob);
  const parts = relative(base, file).split(sep);
  return (
    !parts.some(isHidden) &&
    picomatch([forLibrary(pattern), `${forLibrary(pattern)}/**`], { posix: true })(parts.join("/"))
  );
}

/** The files that match, and those in the folders that do, in name order. */
export async function filesMatching(path: string, onSpecial?: (path: string) => void): Promise<InputFile[]> {
  const [base, pattern] = await splitGlob(path);
  if (!(await exists(base))) return filesUnder(base);
  const written = pattern.split("/");
  const found = (await storageOf(base).match(base, forLibrary(pattern))).filter((name) =>
    name.split("/").every((part) => !isHidden(part) || written.includes(part)),
  );
  const files = await filesUnder(base, onSpecial, inNameOrder(found));
  // A file may match both by itself and by its folder.
  return [...new Map(files.map((file) => [file.name, file])).values()];
}

/** The files of a path that may be a glob. */
export async function filesAt(path: string): Promise<InputFile[]> {
  return (await isGlob(path)) ? filesMatching(path) : filesUnder(path);
}
