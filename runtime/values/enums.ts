// Keeps a column to the values of its enum.
import { quote, suggest } from "../../plan/diagnostics.js";
import { enumValues } from "../../plan/enums.js";
import type { DataType } from "../../plan/types.js";
import { DataError } from "../errors.js";

/** Gives `read` itself for a type that is no enum. */
export function withinEnum<Args extends unknown[], Read>(
  type: DataType,
  label: string,
  read: (...args: Args) => Read,
): (...args: Args) => Read {
  const values = enumValues(type);
  if (!values) return read;
  const known = new Set<unknown>(values);
  return (...args) => {
    const text = read(...args);
    if (typeof text !== "string" || known.has(text)) return text;
    throw new DataError(`${label}: ${quote(text)} is not a value of its enum.`, suggest(text, values));
  };
}
