// The patterns of LIKE and SIMILAR TO.
import { quote, refuse } from "../../plan/diagnostics.js";
import { compileJavaRegex, literalPattern } from "./java-regex.js";
import { limited, matchWithin } from "./regex-limits.js";

type TextTest = (text: string) => boolean;

const ANY_TEXT = Symbol("%");
const ANY_CHARACTER = Symbol("_");
type Part = string | typeof ANY_TEXT | typeof ANY_CHARACTER;

/** A character after the escape comes with a mark in front, so that it is never taken for an operator. */
function characters(pattern: string, escapeMark: string | undefined, escapable: string): string[] {
  if (escapeMark !== undefined && escapeMark.length !== 1) {
    refuse("bad-pattern", `the escape ${quote(escapeMark)} is not one character.`);
  }
  const found: string[] = [];
  const rest = pattern[Symbol.iterator]();
  for (const character of rest) {
    const escaped: string | undefined = character === escapeMark ? (rest.next().value ?? "") : undefined;
    if (escaped !== undefined && (escaped === "" || !(escapable + escapeMark).includes(escaped))) {
      refuse("bad-pattern", `the pattern ${quote(pattern)} has an escape before ${quote(escaped)}.`);
    }
    found.push(escaped === undefined ? character : `\\${escaped}`);
  }
  return found;
}

const isEscaped = (character: string): boolean => character.length > 1 && character.startsWith("\\");

/**
 * Each piece between two `%` takes the first place that fits, so no text can make this slow.
 * As in Flink, `_` matches no line break.
 */
export function compileLike(pattern: string, escapeMark: string | undefined): TextTest {
  const parts = characters(pattern, escapeMark, "%_").map((character): Part => {
    if (character === "%" || character === "_") return character === "%" ? ANY_TEXT : ANY_CHARACTER;
    return isEscaped(character) ? character.slice(1) : character;
  });
  const pieces = [""];
  for (const part of parts) {
    if (part === ANY_TEXT) pieces.push("");
    else
      pieces[pieces.length - 1] +=
        part === ANY_CHARACTER ? "[^\\n\\r\\x85\\u2028\\u2029]" : literalPattern(part);
  }
  const searches = pieces.map(
    (piece, index) =>
      new RegExp(index === pieces.length - 1 ? `${piece}$` : piece, index === 0 ? "suy" : "sug"),
  );
  return (text) => {
    let at = 0;
    for (const search of searches) {
      search.lastIndex = at;
      if (!search.test(text)) return false;
      at = search.lastIndex;
    }
    return true;
  };
}

const NAMED_CLASSES: Readonly<Record<string, string>> = {
  alpha: "\\p{Alpha}",
  upper: "\\p{Upper}",
  lower: "\\p{Lower}",
  digit: "\\d",
  space: " ",
  whitespace: "\\s",
  alnum: "\\p{Alnum}",
};

export function compileSimilar(pattern: string, escapeMark: string | undefined): TextTest {
  let inClass = false;
  const parts = characters(pattern, escapeMark, "[]()|^-+*_%?{}").map((character) => {
    if (isEscaped(character)) return /\w/.test(character[1]!) ? character[1]! : character;
    if (character === "[" || character === "]") inClass = character === "[";
    if (!inClass && (character === "%" || character === "_")) return character === "%" ? ".*" : ".";
    return "\\$".includes(character) ? `\\${character}` : character;
  });
  const source = parts
    .join("")
    .replace(/\[:(\w+):\]/g, (all, name: string) => NAMED_CLASSES[name.toLowerCase()] ?? all);
  const regex = limited(compileJavaRegex(`(?s)\\A(?:${source})\\z`), pattern);
  return (text) => matchWithin(regex, text, (own, compiled) => compiled.test(own), undefined);
}
