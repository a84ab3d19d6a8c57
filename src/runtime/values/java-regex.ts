// Translates Java's regular expressions. What would match differently in JavaScript is refused.
import { quote, reasonOf, refuse } from "../../plan/diagnostics.js";

const LINE_ENDS = "\\n\\r\\u0085\\u2028\\u2029";
const END_OF_LAST_LINE = `(?=(?:\\r\\n|[${LINE_ENDS}])?$)`;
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
  "\\p{Punct}": "!-\\/:-@\\[-`\\{-~",
};

const OUTSIDE_CLASS: Readonly<Record<string, string>> = {
  ".": `[^${LINE_ENDS}]`,
  $: END_OF_LAST_LINE,
  "\\Z": END_OF_LAST_LINE,
  "\\z": "$",
  "\\A": "^",
  "]": "\\]",
  "}": "\\}",
};

const TOKEN = /\\Q.*?(?:\\E|$)|\\[pP]\{\w+\}|\\.|\{\d+(?:,\d*)?\}|\[\^?\]?|&&|./gsu;
const SAME_ESCAPE = /^\\(?:[dDwWtnrfxu1-9k]|[pP]\{[A-Z][a-z]?\})$/;

export function compileJavaRegex(pattern: string, flags = ""): RegExp {
  const unsupported = (what: string): never =>
    refuse("unsupported", `the regular expression ${quote(pattern)} is not supported: ${what}.`);
  let inClass = false;
  const translate = (token: string): string => {
    if (token.startsWith("\\Q")) return escapeAll(token.replace(/^\\Q|\\E$/g, ""));
    if (Object.hasOwn(CLASSES, token)) return inClass ? CLASSES[token]! : `[${CLASSES[token]}]`;
    if (!inClass && Object.hasOwn(OUTSIDE_CLASS, token)) return OUTSIDE_CLASS[token]!;
    if (/^\\[^A-Za-z0-9]$/u.test(token)) return escapeAll(token.slice(1));
    if (token.startsWith("\\")) return SAME_ESCAPE.test(token) ? token : unsupported(`it has ${token}`);
    if (inClass && (token === "&&" || token.startsWith("["))) unsupported("it combines character classes");
    if (token.startsWith("[") || token === "]") inClass = token !== "]";
    // In Java a bracket that comes first in a class is an ordinary character.
    return inClass ? token.replace("]", "\\]") : token;
  };
  const source = (pattern.match(TOKEN) ?? []).map(translate).join("");
  try {
    return new RegExp(source, `u${flags}`);
  } catch (error) {
    return unsupported(reasonOf(error).split(": ").at(-1)!.toLowerCase());
  }
}

function escapeAll(text: string): string {
  return [...text].map((character) => `\\u{${character.codePointAt(0)!.toString(16)}}`).join("");
}
