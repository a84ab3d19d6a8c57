// Brings the rows that a deduplication, a top-N or an OVER has stored to the columns that it has now.
import { type DataType, type Field, isBinary, isText } from "../../plan/types.js";
import type { StoredLayout } from "../state/entry-code.js";
import type { Row, Value } from "../values/value.js";

/** Nothing reads it, but it must be of its type to be packed. */
function filler(type: DataType): Value {
  if (type.nullable) return null;
  if (type.kind === "ROW") return type.fields.map((field) => filler(field.type));
  if (type.kind === "MAP" || type.kind === "MULTISET") return new Map();
  if (type.kind === "ARRAY") return [];
  return isText(type) || isBinary(type) ? "" : type.kind === "BOOLEAN" ? false : 0;
}

/** What an operator keeps after a row's columns stays there. */
export function rowRearranger(
  sources: readonly (number | undefined)[],
  formerWidth: number,
  columns: readonly Field[],
): StoredLayout["converterOf"] {
  if (formerWidth === sources.length && sources.every((source, index) => source === index)) return undefined;
  const rearrange = (row: Row): Row => [
    ...sources.map((source, index) => (source === undefined ? filler(columns[index]!.type) : row[source]!)),
    ...row.slice(formerWidth),
  ];
  return (part) => {
    if (part === "row" || part === "best")
      return (held: Value) => (Array.isArray(held) ? rearrange(held) : held);
    // An OVER also has a count of that name.
    const rearrangeAll = (held: Value): Value =>
      Array.isArray(held) ? (held as Row[]).map(rearrange) : held;
    return part === "rows" || part === "frame" ? rearrangeAll : undefined;
  };
}
