// Hive's names for types.
import { refuse } from "../../plan/diagnostics.js";
import { parseType, quoteIdentifier } from "../../plan/type-text.js";
import type { DataType } from "../../plan/types.js";

const SPELLINGS: Readonly<Record<string, string>> = {
  binary: "BYTES",
  struct: "ROW",
  timestamp: "TIMESTAMP(9)",
  "timestamp with local time zone": "TIMESTAMP_LTZ(9)",
};

/** Every value may be null. A `char` is stored without its padding. */
export function typeOfHive(written: string): DataType {
  const odd = /\b(uniontype|void|interval_\w+)\b(?!:)/i.exec(written)?.[1];
  if (odd) refuse("unsupported", `Hive's type ${odd} is not supported.`);
  return parseType(
    written.replace(/(`[^`]*`|[^<>,:]+):|timestamp with local time zone|[a-z]+/gi, (word, field?: string) =>
      field === undefined
        ? (SPELLINGS[word.toLowerCase()] ?? word.toUpperCase().replace(/^CHAR$/, "VARCHAR"))
        : `${quoteIdentifier(field.trim().replace(/^`|`$/g, ""))} `,
    ),
  );
}
