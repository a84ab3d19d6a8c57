import type { Cursor } from "./cursor.js";
import type { Token } from "./tokens.js";
import type { Path, Query, Term } from "./tree.js";

/** The parser of terms and the parser of queries each need the other. */
export interface Grammar {
  readonly cursor: Cursor;
  query(): Query;
  term(): Term;
  /** A term with no comparison or connective at its top. */
  operand(): Term;
  /** What a value in a TypeScript template stands for. */
  embedded(token: Token): Term | Path;
}
