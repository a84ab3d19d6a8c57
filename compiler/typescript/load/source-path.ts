import { realpathSync } from "node:fs";
import { refuse } from "../../../plan/diagnostics.js";
import { isFile } from "../../../runtime/storage/text-files.js";

export function sourcePath(file: string): string {
  return isFile(file) ? realpathSync(file) : refuse("no-target", `there is no file ${file}.`);
}
