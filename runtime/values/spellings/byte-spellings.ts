// Bytes in text: base64, or as PostgreSQL, DuckDB and Python write them.
import { FatalDataError } from "../../errors.js";
import type { TextParser } from "./dialect.js";
import { unescaped } from "./nested-text.js";
import type { ColumnSpelling } from "./spellings.js";

export function isBase64(text: string): boolean {
  return text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text);
}

/** PostgreSQL's spelling, which tells empty bytes from null where there are no quotes. */
export const NO_BYTES = "\\x";

const decoded = (text: string, encoding: BufferEncoding): string =>
  Buffer.from(text, encoding).toString("latin1");

/** In the order that they are tried, until a column has shown which it has. */
const SPELLINGS: Readonly<Record<string, (text: string) => string | undefined>> = {
  base64: (text) => (isBase64(text) ? decoded(text, "base64") : undefined),
  postgresql: (text) =>
    text.length % 2 === 0 && /^\\x[\da-f]*$/.test(text) ? decoded(text.slice(2), "hex") : undefined,
  python: (text) => (/^b(['"])[ -~]*\1$/.test(text) ? unescaped(text.slice(2, -1)) : undefined),
  duckdb: (text) => (/[^ -~]|['"]|\\(?!x[\dA-F]{2})/.test(text) ? undefined : unescaped(text)),
};

export function bytesParser(column: ColumnSpelling): TextParser {
  return (text) => {
    // Several writers have these, so they show nothing.
    if (text === "" || text === NO_BYTES) return "";
    if (/^\\x\d\d$/.test(text)) return unescaped(text);
    const value = column.shown === undefined ? undefined : SPELLINGS[column.shown]!(text);
    if (value !== undefined) return value;
    // DuckDB leaves letters as they are, so only its escapes tell it from damaged base64.
    const fits = (name: string): boolean =>
      SPELLINGS[name]!(text) !== undefined && (name !== "duckdb" || text.includes("\\"));
    const spelling = Object.keys(SPELLINGS).find(fits);
    if (spelling === "duckdb" && column.shown !== undefined)
      throw new FatalDataError(
        column.clash(text, "DuckDB's escapes"),
        "Those have been read in another way. Export the column with to_base64, or as Parquet.",
      );
    if (spelling === undefined || column.shown !== undefined) return undefined;
    column.shown = spelling;
    return SPELLINGS[spelling]!(text);
  };
}
