// The parser's place among the tokens, and the way it words what it did not expect.

import { likelyMeant, quote, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { quoteIdentifier } from "../../../plan/type-text.js";
import { MAX_LENGTH } from "../../../plan/types.js";
import type { Token } from "./tokens.js";
import type { Name, Path } from "./tree.js";

export const MAX_NESTING = 100;

/** Flink reserves hundreds of words. These are the ones that would be ambiguous as names. */
const RESERVED = new Set(
  `ALL AND AS BETWEEN BY CASE CREATE CROSS DISTINCT ELSE END EXCEPT EXISTS FALSE FETCH FOR FROM FULL GROUP HAVING ILIKE IN
   INNER INSERT INTERSECT INTO IS JOIN LATERAL LEFT LIKE LIMIT MATCH_RECOGNIZE MINUS NATURAL NOT NULL OFFSET ON OR ORDER OUTER
   OVER PARTITION PIVOT QUALIFY RIGHT SELECT SET TABLE TABLESAMPLE THEN TRUE UNION UNPIVOT USING VALUES WHEN WHERE WINDOW WITH`.split(
    /\s+/,
  ),
);

/** What other dialects have, by the token at which Flink's grammar stops. */
const FOREIGN: Readonly<Record<string, readonly [what: string, advice: string]>> = {
  "::": ["PostgreSQL's :: cast", "Write CAST(value AS type)."],
  "->": ["the -> operator", "Use JSON_QUERY."],
  "->>": ["the ->> operator", "Use JSON_VALUE."],
  "==": ["==", "Write =."],
  "?": ["a ? parameter", "Write the value, or use sql in TypeScript."],
  ":": ["a named parameter", "Write the value, or use sql in TypeScript."],
  "^": ["the ^ operator", "Use POWER."],
  ILIKE: ["PostgreSQL's ILIKE", "Write LOWER(text) LIKE 'pattern'."],
  RLIKE: ["MySQL's RLIKE", "Use REGEXP(text, pattern)."],
  MINUS: ["Oracle's MINUS", "Write EXCEPT."],
  TOP: ["SQL Server's TOP", "End the query with LIMIT."],
  AUTO_INCREMENT: ["MySQL's AUTO_INCREMENT", "Leave it out."],
  PIVOT: ["PIVOT", "Aggregate with FILTER (WHERE …)."],
  UNPIVOT: ["UNPIVOT", "Use UNION ALL, or UNNEST."],
  TABLESAMPLE: ["TABLESAMPLE", "Filter with RAND()."],
};

export class Cursor {
  position = 0;
  private depth = 0;
  /** What was looked for at this position. */
  private wanted: string[] = [];
  private readonly tokens: readonly Token[];
  /** Each hint, by the position of the token after it. Anywhere that takes none, it is a comment. */
  private readonly hints = new Map<number, Token>();

  constructor(all: readonly Token[]) {
    const tokens: Token[] = [];
    for (const token of all) {
      if (token.kind === "hint") this.hints.set(tokens.length, token);
      else tokens.push(token);
    }
    this.tokens = tokens;
  }

  get token(): Token {
    return this.peek(0);
  }

  get hint(): Token | undefined {
    return this.hints.get(this.position);
  }

  peek(ahead: number): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)]!;
  }

  next(): Token {
    const { token } = this;
    this.position++;
    this.wanted = [];
    return token;
  }

  /** `words` are keywords or symbols, with a space between each two. */
  sees(words: string): boolean {
    if (!words.includes(" ")) return this.token.key === words;
    return words.split(" ").every((word, index) => this.peek(index).key === word);
  }

  take(words: string): boolean {
    const isThere = this.sees(words);
    if (isThere) for (const _ of words.split(" ")) this.next();
    else this.wanted.push(words);
    return isThere;
  }

  takeOne<const Choice extends string>(...choices: readonly Choice[]): Choice | undefined {
    return choices.find((words) => this.take(words));
  }

  expect(words: string): void {
    for (const word of words.split(" "))
      if (!this.take(word)) this.fail(/\w/.test(word) ? word : quote(word));
  }

  expectOne<const Choice extends string>(...choices: readonly Choice[]): Choice {
    return this.takeOne(...choices) ?? this.fail(choices.join(", ").replace(/, (?=[^,]*$)/, " or "));
  }

  get seesName(): boolean {
    const { kind, key } = this.token;
    return kind === "name" || (kind === "word" && !RESERVED.has(key));
  }

  name(what = "a name"): Name {
    if (!this.seesName)
      this.fail(
        what,
        RESERVED.has(this.token.key) ? `If it is a name, write \`${this.token.text}\`.` : undefined,
      );
    return this.anyName();
  }

  /** Where no keyword could stand, as after a dot. */
  anyName(): Name {
    const { kind, text, at } = this.token;
    if ((kind !== "word" && kind !== "name") || text.trim() === "") this.fail("a name");
    this.next();
    return { text, at };
  }

  path(what: string): Path {
    const { at } = this.token;
    const parts = [this.name(what).text];
    while (this.take(".")) parts.push(this.anyName().text);
    return { parts, at: this.since(at) };
  }

  text(what = "text in single quotes"): string {
    return this.token.kind === "string" ? this.next().text : this.fail(what);
  }

  count(what = "a whole number"): number {
    if (
      this.token.kind !== "number" ||
      !/^\d{1,10}$/.test(this.token.text) ||
      Number(this.token.text) > MAX_LENGTH
    )
      this.fail(what);
    return Number(this.next().text);
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.take(",")) items.push(item());
    return items;
  }

  parenthesized<T>(content: () => T): T {
    this.expect("(");
    const value = this.nested(content);
    this.expect(")");
    return value;
  }

  names(): Name[] {
    return this.parenthesized(() => this.list(() => this.name("a column's name")));
  }

  nested<T>(work: () => T): T {
    try {
      if (++this.depth > MAX_NESTING)
        this.refuse("limit", `this is nested more than ${MAX_NESTING} deep, which is the limit.`);
      return work();
    } finally {
      this.depth--;
    }
  }

  /** From `start` to the last token read, as far as that is on one line. */
  since(start: SourceLocation): SourceLocation {
    const last = this.tokens[this.position - 1]?.at ?? start;
    return last.line === start.line
      ? { ...start, length: last.column + (last.length ?? 1) - start.column }
      : start;
  }

  refuse(code: string, message: string, hint?: string): never {
    return refuse(code, message, { location: this.token.at, hint });
  }

  unsupported(what: string, hint?: string): never {
    return this.refuse("unsupported", `${what} is not supported.`, hint);
  }

  fail(expected: string, advice?: string): never {
    const { kind, text, key } = this.token;
    if (kind === "invalid") this.refuse("syntax", text, this.token.advice);
    const before = this.tokens[this.position - 1];
    const foreign = [key, before?.kind === "word" ? before.key : ""].find((own) =>
      Object.hasOwn(FOREIGN, own),
    );
    if (foreign)
      this.refuse("unsupported", `${FOREIGN[foreign]![0]} is not supported.`, FOREIGN[foreign]![1]);
    const found = kind === "end" ? "the end" : kind === "embedded" ? "a value from TypeScript" : quote(text);
    return this.refuse("syntax", `expected ${expected}, but found ${found}.`, this.slip() ?? advice);
  }

  /** A mistyped keyword is this token, or else the one before it, which passed for an alias. */
  private slip(): string | undefined {
    const keywords = this.wanted.map((words) => words.split(" ")[0]!);
    for (const token of [this.token, this.tokens[this.position - 1]]) {
      if (
        token?.kind !== "word" ||
        token.key.length < 4 ||
        RESERVED.has(token.key) ||
        keywords.includes(token.key)
      )
        continue;
      const meant = likelyMeant(
        token.key,
        keywords.filter((word) => word.length > 3),
      );
      if (meant) return `Did you mean ${meant}, in place of ${token.text}?`;
    }
    return undefined;
  }
}

/** In backticks only where it must be. */
export function spelledName(name: string): string {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) && !RESERVED.has(name.toUpperCase())
    ? name
    : quoteIdentifier(name);
}
