// Splits Flink SQL into tokens.

import { quote, refuse, type SourceLocation } from "../../../plan/diagnostics.js";

export interface Token {
  /** A `name` is in backticks. An `embedded` one stands for a value in a TypeScript template, and an `invalid` one holds a message. */
  readonly kind:
    | "word"
    | "name"
    | "string"
    | "bytes"
    | "number"
    | "symbol"
    | "hint"
    | "embedded"
    | "invalid"
    | "end";
  /** Without its quotes. */
  readonly text: string;
  /** A word in capitals, or a symbol. Empty for the rest, so that they are never taken for keywords. */
  readonly key: string;
  readonly at: SourceLocation;
  /** Its place in the text that it was read from. */
  readonly start: number;
  readonly end: number;
  readonly advice?: string;
}

const MAX_SCRIPT_LENGTH = 4_000_000;

const SPACE = /\s+|--[^\r\n]*|\/\/[^\r\n]*/y;
const WORD = /[\p{L}_$][\p{L}\p{M}\p{N}_$]*/uy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy;
const SYMBOL = /<>|!=|<=|>=|=>|\|\||::|->>?|==|[-+*/%=<>(),.;[\]{}?|^:]/y;
const LINE_BREAK = /\r\n?|\n/g;

const STRAYS: readonly (readonly [RegExp, string])[] = [
  [/"/, "In Flink SQL, text is in 'single quotes' and a name is in `backticks`."],
  [/[‘’“”]/, "A word processor changes quotes like this. Type the plain ' in its place."],
  [/#/, "In Flink SQL, a comment starts with --."],
  [/@/, "Flink SQL has no variables."],
  [/&/, "Write AND."],
];

/** The end of the text that opens with the quote at `start`, in which a doubled quote stands for one. */
function closingQuote(text: string, start: number): number {
  const mark = text[start]!;
  let at = text.indexOf(mark, start + 1);
  while (at >= 0 && text[at + 1] === mark) at = text.indexOf(mark, at + 2);
  return at;
}

type Read = [kind: Token["kind"] | "space", text: string, end: number, advice?: string];

function readQuoted(text: string, start: number, kind: "name" | "string" | "bytes"): Read {
  const [mark, close] = [text[start]!, closingQuote(text, start)];
  if (close < 0) return ["invalid", `this ${mark} is never closed.`, text.length];
  return [kind, text.slice(start + 1, close).replaceAll(mark + mark, mark), close + 1];
}

function readComment(text: string, start: number): Read {
  const close = text.indexOf("*/", start + 2);
  if (close < 0) return ["invalid", "this comment is never closed.", text.length];
  return [text[start + 2] === "+" ? "hint" : "space", text.slice(start + 3, close), close + 2];
}

function readToken(text: string, start: number): Read {
  const first = text[start]!;
  if (first === "'" || first === "`") return readQuoted(text, start, first === "'" ? "string" : "name");
  if (/^x'/i.test(text.slice(start, start + 2))) return readQuoted(text, start + 1, "bytes");
  if (text.startsWith("/*", start)) return readComment(text, start);
  for (const [kind, pattern] of [
    ["space", SPACE],
    ["word", WORD],
    ["number", NUMBER],
    ["symbol", SYMBOL],
  ] as const) {
    pattern.lastIndex = start;
    if (pattern.test(text)) return [kind, text.slice(start, pattern.lastIndex), pattern.lastIndex];
  }
  const stray = String.fromCodePoint(text.codePointAt(start)!);
  const advice = STRAYS.find(([marks]) => marks.test(stray))?.[1];
  return [
    "invalid",
    `the character ${quote(stray)} has no meaning here.`,
    start + stray.length,
    advice ?? "",
  ];
}

/** `origin` is where the text starts. The last token is the `end`. */
export function tokenize(text: string, origin: SourceLocation): Token[] {
  if (text.length > MAX_SCRIPT_LENGTH)
    refuse("limit", `the SQL has more than ${MAX_SCRIPT_LENGTH} characters, which is the limit.`, {
      location: origin,
    });
  const tokens: Token[] = [];
  let [line, lineStart] = [origin.line, 1 - origin.column];
  const placeOf = (start: number, end: number): SourceLocation => ({
    file: origin.file,
    line,
    column: start - lineStart + 1,
    length: end - start,
  });
  for (let start = 0; start < text.length; ) {
    const [kind, content, end, advice] = readToken(text, start);
    const key = kind === "word" ? content.toUpperCase() : kind === "symbol" ? content : "";
    if (kind !== "space")
      tokens.push({
        kind,
        text: content,
        key,
        at: placeOf(start, end),
        start,
        end,
        ...(advice && { advice }),
      });
    if (key === "")
      for (const found of text.slice(start, end).matchAll(LINE_BREAK))
        [line, lineStart] = [line + 1, start + found.index + found[0].length];
    start = end;
  }
  // What is missing at the end is shown after the last token, and not on an empty line.
  const last = tokens.at(-1)?.at;
  const at = last ? { ...last, column: last.column + last.length!, length: 1 } : origin;
  return [...tokens, { kind: "end", text: "", key: "", at, start: text.length, end: text.length }];
}
