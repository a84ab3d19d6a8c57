// Translates Java's regular expressions. What would match differently in JavaScript is refused.
import { quote, reasonOf, refuse } from "../../plan/diagnostics.js";

const LINE_ENDS = "\\n\\r\\u0085\\u2028\\u2029";
const END_OF_LAST_LINE = `(?=(?:\\r\\n|[${LINE_ENDS}])?$)`;
/** Unlike its `\w`, the word boundary of Java 17 knows all letters. */
const WORD = "[\\p{L}\\p{Nd}_]";
const SPACE = " \\t-\\r";

/** Class escapes, as the inside of a character class. In Java they cover ASCII only. */
const CLASSES: Readonly<Record<string, string>> = {
  "\\s": SPACE,
  "\\S": "\\x00-\\x08\\x0e-\\x1f!-\\u{10ffff}",
  "\\p{Alpha}": "A-Za-z",
  "\\p{Alnum}": "A-Za-z0-9",
  "\\p{Digit}": "0-9",
  "\\p{Lower}": "a-z",
  "\\p{Upper}": "A-Z",
  "\\p{Space}": SPACE,
  "\\h": " \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000",
  "\\v": "\\n-\\r\\x85\\u2028\\u2029",
  "\\a": "\\x07",
  "\\e": "\\x1b",
  "\\p{ASCII}": "\\x00-\\x7f",
  "\\p{Blank}": " \\t",
  "\\p{Cntrl}": "\\x00-\\x1f\\x7f",
  "\\p{Graph}": "!-~",
  "\\p{Print}": " -~",
  "\\p{XDigit}": "0-9A-Fa-f",
  "\\p{IsAlphabetic}": "\\p{Alphabetic}",
  "\\p{Punct}": "!-\\/:-@\\[-`\\{-~",
};

const OUTSIDE_CLASS: Readonly<Record<string, string>> = {
  ".": `[^${LINE_ENDS}]`,
  $: END_OF_LAST_LINE,
  "\\Z": END_OF_LAST_LINE,
  "\\z": "$",
  "\\A": "^",
  "\\R": `(?:\\r\\n|[\\v\\f${LINE_ENDS}])`,
  "\\b": `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
  "\\B": `(?:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
  "]": "\\]",
  "}": "\\}",
};

/** What the flags at the start of a pattern change. */
const UNDER_FLAG: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  s: { ".": "[^]" },
  m: { "^": `(?<=^|[${LINE_ENDS}])(?!$|(?<=\\r)\\n)`, $: `(?=[${LINE_ENDS}]|$)(?!(?<=\\r)\\n)` },
};

const TOKEN =
  /\\Q.*?(?:\\E|$)|\\[pPx]\{\w+\}|\\[pP][A-Z]|\\.|[*+?}]\+|\(\?[>a-zA-Z-]|\{\d+(?:,\d*)?\}\+?|\[\^?\]?|&&|./gsu;
const SAME_ESCAPE = /^\\(?:[cdDwWtnrfxu1-9k]|[pP]\{[A-Z][a-z]?\})$/;

function translateEscape(token: string): string | undefined {
  if (/^\\[^A-Za-z0-9]$/u.test(token)) return literalPattern(token.slice(1));
  if (SAME_ESCAPE.test(token)) return token;
  if (/^\\[pP][A-Z]$/.test(token)) return `${token.slice(0, 2)}{${token[2]}}`;
  if (token.startsWith("\\x{")) return `\\u${token.slice(2)}`;
  const [, letter, script] =
    /^\\([pP])\{Is(Latin|Greek|Cyrillic|Han|Hiragana|Katakana|Hangul|Arabic|Hebrew|Thai)\}$/.exec(token) ??
    [];
  return script && `\\${letter}{Script=${script}}`;
}

function unsupported(pattern: string, what: string): never {
  return refuse("unsupported", `the regular expression ${quote(pattern)} is not supported: ${what}.`);
}

/** Throws a SyntaxError for a pattern that Java would not take either. */
function translate(pattern: string, flags: string): RegExp {
  const [head = "", modes = ""] = /^\(\?([imsu]+)\)/.exec(pattern) ?? [];
  const ignoresCase = modes.includes("i");
  if (ignoresCase && !modes.includes("u") && /[^\0-\x7f]/.test(pattern))
    unsupported(pattern, "it ignores the case of ASCII letters only");
  const outside: Record<string, string> = Object.assign(
    {},
    OUTSIDE_CLASS,
    ...[...modes].map((mode) => UNDER_FLAG[mode]),
  );
  let inClass = false;
  const translateToken = (token: string): string => {
    if (token.startsWith("\\Q")) return literalPattern(token.replace(/^\\Q|\\E$/g, ""));
    if (Object.hasOwn(CLASSES, token)) return inClass ? CLASSES[token]! : `[${CLASSES[token]}]`;
    if (!inClass && Object.hasOwn(outside, token)) return outside[token]!;
    if (token.startsWith("\\")) return translateEscape(token) ?? unsupported(pattern, `it has ${token}`);
    if (!inClass && /^.+\+$|^\(\?./.test(token)) unsupported(pattern, `it has ${token}`);
    if (inClass && (token === "&&" || token.startsWith("[")))
      unsupported(pattern, "it combines character classes");
    if (token.startsWith("[") || token === "]") inClass = token !== "]";
    // In Java a bracket that comes first in a class is an ordinary character.
    return inClass ? token.replace("]", "\\]") : token;
  };
  const source = (pattern.slice(head.length).match(TOKEN) ?? []).map(translateToken).join("");
  // Java also takes a dash beside a class escape literally.
  return new RegExp(source.replace(/(\\[dDwW])-/g, "$1\\x2d"), `u${flags}${ignoresCase ? "i" : ""}`);
}

export function compileJavaRegex(pattern: string, flags = ""): RegExp {
  try {
    return translate(pattern, flags);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return unsupported(pattern, reasonOf(error).split(": ").at(-1)!.toLowerCase());
  }
}

/** Null for a pattern whose brackets or quantifiers are amiss, which Java would reject too. */
export function compileUnlessInvalid(pattern: string, flags: string): RegExp | null {
  try {
    return translate(pattern, flags);
  } catch (error) {
    const isInvalid =
      error instanceof SyntaxError &&
      /Unterminated|Unmatched|Nothing to repeat|out of order|end of pattern/.test(error.message);
    return isInvalid ? null : compileJavaRegex(pattern, flags);
  }
}

/** A pattern that matches just this text. */
export function literalPattern(text: string): string {
  return [...text].map((character) => `\\u{${character.codePointAt(0)!.toString(16)}}`).join("");
}
