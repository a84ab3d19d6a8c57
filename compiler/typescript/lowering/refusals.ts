import { refuse } from "../../../plan/diagnostics.js";

const WAY_OUT =
  "Write it with what docs/guide/row-functions.md lists, or move it into a udf, which runs any JavaScript.";

/** For JavaScript that has no faithful plan expression. */
export function cannotLower(what: string, hint: string = WAY_OUT): never {
  return refuse("cannot-lower", `a row function cannot ${what}.`, { hint });
}
