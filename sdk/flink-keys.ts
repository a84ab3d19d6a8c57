// Options are Flink's, in camel case and without their prefix.
import { checkKeys } from "../plan/arguments.js";

type FlinkKeys<Options> = { readonly [Name in keyof Options]-?: string };

export function toFlink<Options extends object>(
  what: string,
  options: Options,
  keys: FlinkKeys<Options>,
): [string, string][] {
  checkKeys(what, options, Object.keys(keys));
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => [keys[name as keyof Options], String(value)]);
}
