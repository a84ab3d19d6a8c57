// A spelling holds for a whole column of a file. The first value that can mean only one thing settles the others.
import { quote } from "../../../plan/diagnostics.js";
import { DataError } from "../../errors.js";

/** What the values so far have shown of each column. A checkpoint holds it. */
export type Spellings = Record<string, string>;

export const POINT = ".";
/** Every fraction so far has had a point and three digits, which a comma further down would turn into thousands. */
export const LIKELY_POINT = ".000";
const UNSETTLED = "?";

/** `path` is a column's name, or leads from it to a nested value. */
export function spellingKey(path: string): string {
  return `.${path}`;
}

export class ColumnSpelling {
  private readonly key: string;

  constructor(
    private readonly holder: { readonly spellings: Spellings },
    path: string,
    /** Says which column, in messages. */
    readonly label: string,
  ) {
    this.key = spellingKey(path);
  }

  get shown(): string | undefined {
    return this.holder.spellings[this.key];
  }

  set shown(spelling: string) {
    this.holder.spellings[this.key] = spelling;
  }

  ambiguous(text: string, hint: string): DataError {
    this.holder.spellings[UNSETTLED + this.key] = UNSETTLED;
    return new DataError(`${this.label}: ${quote(text)} is ambiguous.`, hint);
  }

  /** The message for a value that is spelt in another way than those above it. */
  clash(text: string, how: string): string {
    return `${this.label}: ${quote(text)} has ${how}, unlike the values before it.`;
  }
}

const isPoint = (spelling: string): boolean => spelling === POINT || spelling === LIKELY_POINT;

/** Whether a stretch of a file, in which a reader `found` these, would have been read the same with `known` in mind. */
export function agreesWith(known: Spellings, found: Spellings): boolean {
  return Object.entries(found).every(([key, spelling]) => {
    if (spelling === UNSETTLED) return known[key.slice(UNSETTLED.length)] === undefined;
    const earlier = known[key] ?? spelling;
    return earlier === spelling || (isPoint(earlier) && isPoint(spelling));
  });
}

export function learn(known: Spellings, found: Spellings): void {
  for (const [key, spelling] of Object.entries(found))
    if (spelling !== UNSETTLED && known[key] !== POINT) known[key] = spelling;
}
