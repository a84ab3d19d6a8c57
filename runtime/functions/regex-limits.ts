// A regular expression can take for ever on a short text, so a match that might do so runs under a time limit.
import { createContext, Script } from "node:vm";
import { quote } from "../../plan/diagnostics.js";
import { DataError } from "../errors.js";

const LIMIT_SECONDS = 5;
/** About a second's worth. */
const SAFE_STEPS = 1e9;

export interface LimitedRegex {
  readonly regex: RegExp;
  /** The pattern as the job wrote it, for messages. */
  readonly written: string;
  /** No text up to this length can make a match slow. */
  readonly safeLength: number;
}

const TOKEN =
  /\\[pPu]\{\w*(?:=\w+)?\}|\\.|\[(?:\\.|[^\]])*\]|\(\?<?[:=!]|\(\?<\w+>|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gsu;

/** From how many choices a match may have to go back on. It errs on the short side. */
function safeLengthOf({ source }: RegExp): number {
  // For each open group: its alternatives, and whether it has a choice inside.
  const groups = [{ branches: 1, hasChoice: false }];
  let [loops, ways, wasChoice] = [0, 1, false];
  for (const token of source.match(TOKEN) ?? []) {
    const group = groups.at(-1)!;
    const isQuantifier = /^[*+?{]/.test(token);
    if (isQuantifier && wasChoice && token[0] !== "?") return 0;
    wasChoice = false;
    if (token[0] === "(") groups.push({ branches: 1, hasChoice: false });
    else if (token === "|") group.branches++;
    else if (token === ")") {
      groups.pop();
      ways *= group.branches;
      wasChoice = group.hasChoice || group.branches > 1;
      groups.at(-1)!.hasChoice ||= wasChoice;
    } else if (/^\\[1-9k]/.test(token)) loops++;
    else if (isQuantifier && !/^\{\d+\}/.test(token)) {
      group.hasChoice = true;
      if (token[0] === "?") ways *= 2;
      else loops++;
    }
  }
  if (loops === 0) return SAFE_STEPS / ways;
  // Each loop, and the start of the match, picks a place in the text, and those places are in order.
  let orders = 1;
  for (let count = 2; count <= loops + 1; count++) orders *= count;
  return ((SAFE_STEPS * orders) / ways) ** (1 / (loops + 1)) - loops || 0;
}

export function limited(regex: RegExp, written: string): LimitedRegex {
  return { regex, written, safeLength: safeLengthOf(regex) };
}

let guard: { readonly script: Script; readonly scope: { work?: () => unknown } } | undefined;

/** Gives what `match` gives. The limit costs some microseconds, so it is left out where it cannot be reached. */
export function matchWithin<Extra, Result>(
  { regex, written, safeLength }: LimitedRegex,
  text: string,
  match: (text: string, regex: RegExp, extra: Extra) => Result,
  extra: Extra,
): Result {
  if (text.length <= safeLength) return match(text, regex, extra);
  guard ??= { script: new Script("work()"), scope: createContext({}) };
  guard.scope.work = () => match(text, regex, extra);
  try {
    return guard.script.runInContext(guard.scope, { timeout: 1000 * LIMIT_SECONDS });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw new DataError(
      `the regular expression ${quote(written)} takes more than ${LIMIT_SECONDS} s on ${quote(text)}.`,
      "Rewrite it so that no part of a text can match in several ways, as it can in (a+)+.",
    );
  }
}
