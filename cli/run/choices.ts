// Flags that take one of a few words.

import { refuse } from "../../plan/diagnostics.js";
import { choiceKind, parseOption } from "../../plan/options/kinds.js";
import type { Arguments } from "../arguments.js";

/** The first is the default. */
export function choice<const Choice extends string>(
  args: Arguments,
  flag: string,
  ...choices: Choice[]
): Choice {
  return parseOption(`--${flag}`, choiceKind(...choices), args.value(flag) ?? choices[0]!);
}

export type DisplayFormat = "print" | "table" | "json" | "csv";

export function formatIn(args: Arguments, usual: DisplayFormat = "print"): DisplayFormat {
  const format = args.has("format") ? choice(args, "format", "print", "table", "json", "csv") : usual;
  if (format !== "csv" && args.has("escape-formulas"))
    refuse("bad-argument", "--escape-formulas is for --format csv.");
  return format;
}
