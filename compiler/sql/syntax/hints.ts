import { Cursor } from "./cursor.js";
import { tokenize } from "./tokens.js";
import type { Hint } from "./tree.js";

/** The hints in the comment that comes before the cursor's token, if there is one. */
export function parseHints({ hint }: Cursor): Hint[] {
  if (!hint) return [];
  const cursor = new Cursor(tokenize(hint.text, { ...hint.at, column: hint.at.column + "/*+".length }));
  const word = (): string =>
    /^(string|number)$/.test(cursor.token.kind) ? cursor.next().text : cursor.anyName().text;
  const hints: Hint[] = [];
  while (cursor.token.kind !== "end") {
    const { text, at } = cursor.anyName();
    const entry = (): [string, string] => [word(), cursor.take("=") ? word() : ""];
    hints.push({
      name: text.toUpperCase(),
      at,
      options: new Map(cursor.sees("(") ? cursor.parenthesized(() => cursor.list(entry)) : []),
    });
    cursor.take(",");
  }
  return hints;
}
