// Finds a column among the names that the data has, where `user_id` or `USERID` stands for `userId`.
import type { Field } from "../../plan/types.js";

/** Marks at either end count, so that `_id` is not `id`. */
function likeness(name: string): string {
  return name.toLowerCase().replace(/(?<=[^_\- ])[_\- ](?=[^_\- ])/g, "");
}

/** The column's own name, or else the one name that is like it and is no other column's. */
export function nameIn(
  names: Iterable<string>,
  column: string,
  columns: readonly Field[],
): string | undefined {
  const all = [...names];
  if (all.includes(column)) return column;
  const wanted = likeness(column);
  const alike = all.filter((name) => likeness(name) === wanted && !columns.some((own) => own.name === name));
  return alike.length === 1 ? alike[0] : undefined;
}
