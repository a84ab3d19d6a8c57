// JavaScript's regular expressions, respelt so that Java's mean the same.
import { cannotLower } from "../refusals.js";

/** What `\s` matches and `trim` drops. */
export const SPACES =
  "\t\n\v\f\r \u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000\ufeff";

const SPACE_CLASS = "\\t-\\r \\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000\\ufeff";
const BOUNDARY = "(?:(?<=\\w)(?!\\w)|(?<!\\w)(?=\\w))";
const SAME_ESCAPE = /^\\([dDwWnrtf]|x[\da-fA-F]{2}|u(?![dD][89a-fA-F])[\da-fA-F]{4}|[^\w\s])$/;
const TOKEN = /\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|.)|\[\^?\]?|\(\?(?:[:=!]|<[=!]?)?|\{\d+(?:,\d*)?\}|./gsu;

const OUTSIDE_CLASS: Readonly<Record<string, string>> = {
  ".": "[^\\n\\r\\u2028\\u2029]",
  $: "\\z",
  "\\s": `[${SPACE_CLASS}]`,
  "\\S": `[^${SPACE_CLASS}]`,
  "\\b": BOUNDARY,
  "{": "\\{",
  "}": "\\}",
  "]": "\\]",
};

function unsupported(part: string): never {
  return cannotLower(
    `use ${part} in a regular expression`,
    "Use regexp, which takes Java's syntax, or a udf.",
  );
}

export function javaPattern({ source, flags }: RegExp): string {
  const flag = /[^giu]/.exec(flags)?.[0];
  if (flag) unsupported(`the flag ${flag}`);
  // Java ignores only the case of ASCII letters.
  if (flags.includes("i") && (flags.includes("u") || /[^ -~]|\\[ux]/.test(source)))
    unsupported("the flag i beyond ASCII");
  let isInClass = false;
  const respell = (token: string): string => {
    if (isInClass && token === "\\s") return SPACE_CLASS;
    if (!isInClass && Object.hasOwn(OUTSIDE_CLASS, token)) return OUTSIDE_CLASS[token]!;
    if (token.startsWith("\\")) return SAME_ESCAPE.test(token) ? token : unsupported(token);
    if (isInClass) {
      isInClass = !token.endsWith("]");
      return token.replace(/[[&]/g, "\\$&");
    }
    if (/^(\(\?<?|\[\^?\])$/.test(token)) unsupported(token);
    isInClass = token.startsWith("[");
    return token;
  };
  return (flags.includes("i") ? "(?i)" : "") + source.replace(TOKEN, respell);
}

export function groupCount({ source, flags }: RegExp): number {
  return new RegExp(`${source}|`, flags).exec("")!.length - 1;
}
