import { realpathSync } from "node:fs";
import { refuse } from "../../../plan/diagnostics.js";
import { isFile } from "../../../runtime/storage/text-files.js";

export function sourcePath(file: string): string {
  return isFile(file) ? realpathSync(file) : refuse("no-target", `there is no file ${file}.`);
}

/** What `--catalog` names is otherwise a module. */
export function isMetastore(catalog: string | undefined): catalog is `thrift://${string}` {
  return catalog?.startsWith("thrift://") === true;
}
