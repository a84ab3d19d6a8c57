// Regular expressions, LIKE and SIMILAR TO.
import { STRING } from "../../../plan/types.js";
import { mapOf } from "../../functions/collections.js";
import { compileJavaRegex, compileUnlessInvalid } from "../../functions/java-regex.js";
import { compileLike, compileSimilar } from "../../functions/like.js";
import { type LimitedRegex, limited, matchWithin } from "../../functions/regex-limits.js";
import type { Value } from "../../values/value.js";
import { type Generator, operandsIn, prepared, preparedCall } from "./generator.js";

/** The pattern is the second operand. As in Flink, one that is no regular expression gives `otherwise`. */
function matching(
  flags: string,
  implementation: (text: string, regex: RegExp, extra: never) => Value,
  otherwise: Value = null,
): Generator {
  const match = (text: string, regex: LimitedRegex | null, extra: never): Value =>
    regex ? matchWithin(regex, text, implementation, extra) : otherwise;
  const compile = (pattern: string): LimitedRegex | null => {
    const regex = compileUnlessInvalid(pattern, flags);
    return regex && limited(regex, pattern);
  };
  return preparedCall(1, compile, match);
}

function extractAll(text: string, regex: RegExp, group = 1): Value {
  const groupCount = new RegExp(`${regex.source}|`, regex.flags.replace("g", "")).exec("")!.length - 1;
  return group < 0 || group > groupCount
    ? null
    : Array.from(text.matchAll(regex), (match) => match[group] ?? null);
}

function wildcards(
  compile: (pattern: string, escapeMark: string | undefined) => (text: string) => boolean,
): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    return context.strict(
      call.type,
      operands,
      `${prepared(operands.slice(1), compile, context)}(${operands[0]!.code})`,
    );
  };
}

/** Without ESCAPE, Flink takes a backslash for the escape, unless the pattern is a constant that has no `_`. */
const like: Generator = (call, context) => {
  const pattern = call.operands[1]!;
  const isPlain = pattern.kind === "LITERAL" && !String(pattern.value).includes("_");
  return wildcards((text, escapeMark) => compileLike(text, escapeMark ?? (isPlain ? undefined : "\\")))(
    call,
    context,
  );
};

function negated(generator: Generator): Generator {
  return (call, context) => {
    const result = generator(call, context);
    return context.strict(call.type, [result], `!${result.code}`);
  };
}

/** As Java splits: a match of nothing at the start makes no piece, and without a limit no empty pieces end the list. */
function splitAt(text: string, regex: RegExp, limit = Number.POSITIVE_INFINITY): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (const match of text.matchAll(regex)) {
    if (pieces.length + 1 >= limit) break;
    if (match.index + match[0].length === 0) continue;
    pieces.push(text.slice(start, match.index));
    start = match.index + match[0].length;
  }
  pieces.push(text.slice(start));
  while (!Number.isFinite(limit) && pieces.at(-1) === "") pieces.pop();
  return pieces;
}

function textToMap(text: string, entrySeparator: LimitedRegex, keySeparator: LimitedRegex): Value {
  const entries = matchWithin(entrySeparator, text, splitAt, undefined);
  return mapOf(entries.map((entry) => [...matchWithin(keySeparator, entry, splitAt, 2), null]));
}

const strToMap: Generator = (call, context) => {
  const operands = operandsIn(call, context);
  const [text, entries = context.literal(",", STRING), keys = context.literal("=", STRING)] = operands;
  const separators = [entries, keys].map((separator) =>
    prepared([separator], (pattern) => limited(compileJavaRegex(pattern, "g"), pattern), context),
  );
  return context.strict(call.type, operands, context.code.call(textToMap, text!.code, ...separators));
};

export const patternGenerators = {
  REGEXP: matching("", (text, regex) => regex.source !== "(?:)" && regex.test(text), false),
  REGEXP_EXTRACT: matching(
    "",
    (text, regex, group: number | undefined) => regex.exec(text)?.[group ?? 0] ?? null,
  ),
  REGEXP_EXTRACT_ALL: matching("g", extractAll),
  REGEXP_SUBSTR: matching("", (text, regex) => regex.exec(text)?.[0] ?? null),
  REGEXP_INSTR: matching("", (text, regex) => text.search(regex) + 1),
  REGEXP_COUNT: matching("g", (text, regex) => text.match(regex)?.length ?? 0),
  // Flink takes the replacement as plain text, with no references to groups.
  REGEXP_REPLACE: matching("g", (text, regex, replacement: string) => text.replace(regex, () => replacement)),
  STR_TO_MAP: strToMap,
  LIKE: like,
  "NOT LIKE": negated(like),
  "SIMILAR TO": wildcards(compileSimilar),
  "NOT SIMILAR TO": negated(wildcards(compileSimilar)),
} as const;
