// `pipeline sql`

import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { parseScript } from "../../compiler/sql/syntax/statements.js";
import { refuse } from "../../plan/diagnostics.js";
import { decodeText } from "../../plan/text-decoding.js";
import type { Host } from "../../runtime/operators/context.js";
import { readTextFile } from "../../runtime/storage/text-files.js";
import type { Arguments } from "../arguments.js";
import { unsavedSources } from "../terminal.js";
import { Executor } from "./executor.js";

/** What messages call SQL that is in no file. */
const TYPED = "<input>";

export async function sql(args: Arguments, host: Host): Promise<number> {
  const [text, file] = [args.value("e"), args.value("f")];
  if (text !== undefined && file !== undefined) refuse("bad-argument", "give -e or -f, and not both.");
  const executor = await Executor.open(args, host);
  if (text === undefined && file === undefined && process.stdin.isTTY)
    return (await import("./shell.js")).shell(executor, host, TYPED);

  const script = file === undefined ? (text ?? decodeText(await buffer(process.stdin))) : readTextFile(file);
  if (file === undefined) unsavedSources.set(TYPED, script);
  // The whole script is read first, so that a slip near its end leaves nothing half done.
  return executor.runAll(parseScript(script, file === undefined ? TYPED : resolve(file)));
}
