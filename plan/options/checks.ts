// Refusals that the options of connectors and formats share.
import { quote, refuse, suggest } from "../diagnostics.js";

export function take(options: Map<string, string>, key: string): string {
  const value = options.get(key) ?? missing(key);
  options.delete(key);
  return value;
}

export function missing(key: string): never {
  return refuse("bad-option", `the option ${quote(key)} is missing.`);
}

export function conflict(first: string, second: string): never {
  return refuse("bad-option", `${first} and ${second} contradict each other.`, {
    hint: "Remove one of them.",
  });
}

export function unknown(what: string, name: string, known: readonly string[]): never {
  return refuse("unsupported", `the ${what} ${quote(name)} is not supported.`, {
    hint: suggest(name, known),
  });
}
