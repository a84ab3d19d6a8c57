// Pieces of TypeScript, with the brackets and line breaks that they need.

import { refuse } from "../../plan/diagnostics.js";
import { key } from "../source-text.js";

/** How tightly an expression binds. */
export const RANK = {
  choice: 1,
  fallback: 2,
  or: 3,
  and: 4,
  equality: 5,
  order: 6,
  sum: 7,
  product: 8,
  prefix: 9,
  atom: 10,
} as const;

export interface Code {
  readonly text: string;
  readonly rank: number;
}

export const atom = (text: string): Code => ({ text, rank: RANK.atom });

/** In brackets, unless it binds at least so tightly. */
export function within({ text, rank }: Code, least: number): string {
  return rank < least ? `(${text})` : text;
}

export function infix(operands: readonly Code[], operator: string, rank: number): Code {
  if (operands.length === 1) return operands[0]!;
  // `??` cannot be mixed with `||` or `&&`, and only the first operand may be of the same rank.
  const least = (index: number): number =>
    rank === RANK.fallback ? RANK.equality : rank + Number(index > 0 && rank > RANK.and);
  const parts = operands.map((operand, index) => within(operand, least(index)));
  const line = parts.join(` ${operator} `);
  return { text: rank > RANK.and || fitsLine(line) ? line : hanging(parts, ` ${operator}\n`), rank };
}

const hanging = (parts: readonly string[], joint: string): string =>
  parts.join(joint).replaceAll("\n", "\n  ");

export function choice(test: Code, then: Code, otherwise: Code): Code {
  const parts = [within(test, RANK.or), `? ${within(then, RANK.or)}`, `: ${otherwise.text}`];
  return { text: fitsLine(parts.join(" ")) ? parts.join(" ") : hanging(parts, "\n"), rank: RANK.choice };
}

export function invocation(name: string, ...args: readonly (Code | string)[]): Code {
  return atom(`${name}(${args.map((own) => (typeof own === "string" ? own : own.text)).join(", ")})`);
}

export function memberOf(owner: string, name: string, mayBeMissing = false): string {
  return key(name) === name
    ? `${owner}${mayBeMissing ? "?." : "."}${name}`
    : `${owner}${mayBeMissing ? "?." : ""}[${JSON.stringify(name)}]`;
}

export const namesText = (names: readonly string[]): string =>
  names.map((name) => JSON.stringify(name)).join(", ");

/** Stands before a call, so that a place in the file can be traced to its step. No other text has a NUL. */
export const markOf = (step: number): string => `\0${step}\0`;
export const MARK = /\0(\d+)\0/g;

const WIDEST_LINE = 80;

export function fitsLine(text: string): boolean {
  return !text.includes("\n") && text.replace(MARK, "").length <= WIDEST_LINE;
}

export const indented = (text: string): string => `  ${text.replaceAll("\n", "\n  ")}`;

/** On one line if it is short, and otherwise with a line for each item. */
export function bracketed(open: "{" | "[", items: readonly (string | false | undefined)[]): string {
  const given = items.filter((item) => typeof item === "string");
  const [close, gap] = open === "{" ? ["}", given.length > 0 ? " " : ""] : ["]", ""];
  const line = `${open}${gap}${given.join(", ")}${gap}${close}`;
  return fitsLine(line) ? line : `${open}\n${given.map((item) => `${indented(item)},\n`).join("")}${close}`;
}

/** Leaves out the parameters at the end that its body does not read. */
export function arrow(parameters: readonly string[], body: string): string {
  const isRead = (name: string): boolean => new RegExp(`(?<![\\w$"]|[^.]\\.)${name}(?![\\w$"])`).test(body);
  const kept = parameters
    .slice(0, parameters.findLastIndex(isRead) + 1)
    .map((name) => (isRead(name) ? name : `_${name}`));
  return `(${kept.join(", ")}) => ${body.startsWith("{") ? `(${body})` : body}`;
}

/** Thrown where TypeScript has no spelling with the same meaning. The step is then written in SQL. */
export class NeedsSql extends Error {}

export function needsSql(what: string): never {
  throw new NeedsSql(what);
}

/** For what has no way back to SQL. */
export function refusingSql<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof NeedsSql)) throw error;
    return refuse("unsupported", `${error.message} cannot be converted to TypeScript here.`, {
      hint: "Keep the job in SQL, or rewrite this part.",
    });
  }
}
