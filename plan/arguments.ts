// Checks on what the API is given, for the mistakes that a cast or a spread gets past the types.
import { quote, refuse, suggest } from "./diagnostics.js";

export function checkKeys(what: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null)
    refuse("bad-argument", `${what} takes an object of options.`);
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray === undefined) return;
  refuse("unknown-option", `the option ${quote(stray)} of ${what} is not supported.`, {
    hint: suggest(stray, known),
  });
}

export function checkRange(what: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  return refuse("bad-argument", `${what} cannot be ${value}.`, {
    hint: `It takes a whole number from ${min} to ${max}.`,
  });
}
