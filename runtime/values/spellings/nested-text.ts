// An array, a row or a map in one cell: as JSON, or as PostgreSQL, DuckDB and Python write it.
// The type says what to expect at each place, so the text is never nested deeper than the type.
import { type Json, JsonNumber } from "../../../plan/json.js";
import { type DataType, INT, isBinary, isNested, isNumber, isText, STRING } from "../../../plan/types.js";
import { NUMBER } from "./epoch-times.js";

const CLOSING: Readonly<Record<string, string>> = { "[": "]", "{": "}", "(": ")" };
const CONTROLS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** Undoes the backslash escapes that JSON, Python and PostgreSQL's COPY share. */
export function unescaped(text: string): string {
  return text.replace(
    /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U000[\da-f]{5}|[0-7]{1,3}|.)/gs,
    (_, code: string) => {
      if (/^[0-7]/.test(code)) return String.fromCharCode(Number.parseInt(code, 8));
      return code.length > 1
        ? String.fromCodePoint(Number.parseInt(code.slice(1), 16))
        : (CONTROLS[code] ?? code);
    },
  );
}

export function isBracketed(text: string): boolean {
  return text.length > 1 && CLOSING[text[0]!] === text.at(-1);
}

class Misfit extends Error {}

class NestedParser {
  /** Python quotes all text, so where some is bare, `None` is a word. */
  hasBareText = false;
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly isPostgres: boolean,
    private readonly nulls: RegExp,
  ) {}

  whole(type: DataType): Json {
    const value = this.nested(type);
    if (this.at < this.text.length) throw new Misfit();
    return value;
  }

  private nested(type: DataType): Json {
    const opening = this.text[this.at++]!;
    const closing = CLOSING[opening];
    if (closing === undefined) throw new Misfit();
    const each = <T>(read: (index: number) => T): T[] => this.items(closing, read);
    if (type.kind === "ARRAY") return each(() => this.value(type.element, closing));
    if (type.kind === "ROW") {
      const named = (): [string, Json] => {
        const name = this.key(STRING);
        const field = type.fields.find((own) => own.name === name);
        return [name, this.value(field?.type ?? STRING, closing)];
      };
      const placed = (index: number): [string, Json] => {
        const field = type.fields[index];
        if (!field) throw new Misfit();
        return [field.name, this.value(field.type, closing)];
      };
      const members = each(opening === "{" ? named : placed);
      if (opening !== "{" && members.length < type.fields.length) throw new Misfit();
      return new Map(members);
    }
    if (type.kind !== "MAP" && type.kind !== "MULTISET") throw new Misfit();
    const [key, value] = type.kind === "MAP" ? [type.key, type.value] : [type.element, INT];
    if (opening === "{") return each(() => [this.key(key), this.value(value, closing)]);
    const fields = [key, value].map((own, index) => ({ name: String(index), type: own }));
    const pair = (): Json => this.nested({ kind: "ROW", fields, nullable: false });
    return each(() => [...(pair() as Map<string, Json>).values()]);
  }

  private items<T>(closing: string, read: (index: number) => T): T[] {
    const items: T[] = [];
    // In PostgreSQL, "()" is a row of one null.
    if (!(this.isPostgres && closing === ")") && this.take(closing)) return items;
    for (;;) {
      this.skipSpaces();
      const start = this.at;
      items.push(read(items.length));
      const end = this.at;
      if (this.take(closing)) return items;
      // NumPy has only spaces between items.
      if (!this.take(",") && (this.at === end || end === start)) throw new Misfit();
    }
  }

  private key(type: DataType): string {
    const key = this.isAtQuote() ? this.quoted() : this.bare(isText(type) ? /[^=:]*/y : /[^=]*?(?==|: )/y);
    if (!this.take(":") && !this.take("=")) throw new Misfit();
    return key;
  }

  private value(type: DataType, closing: string): Json {
    this.skipSpaces();
    if (isNested(type) && this.text[this.at]! in CLOSING) return this.nested(type);
    if (this.isAtQuote()) {
      const text = this.quoted();
      return isNested(type) ? (parseNested(text, type) ?? text) : text;
    }
    if (isBinary(type) && /^b['"]/.test(this.text.slice(this.at, this.at + 2)))
      return this.bare(/b(['"])(?:\\.|(?!\1).)*\1/y);
    const endsAtSpace = isNumber(type) || type.kind === "BOOLEAN" || this.text.startsWith("None '", this.at);
    const word = this.bare(endsAtSpace ? /[^,\]})\s]*/y : UNTIL[closing]!);
    if (this.isPostgres && closing === ")" ? word === "" : this.nulls.test(word)) return null;
    if (word === "") throw new Misfit();
    this.hasBareText ||= isText(type);
    return isNumber(type) && NUMBER.test(word) ? new JsonNumber(word) : word;
  }

  private isAtQuote(): boolean {
    return this.text[this.at] === '"' || (this.text[this.at] === "'" && !this.isPostgres);
  }

  private quoted(): string {
    const mark = this.text[this.at]!;
    const start = ++this.at;
    for (; this.text[this.at] !== mark || (this.isPostgres && this.text[this.at + 1] === mark); this.at++) {
      if (this.at >= this.text.length) throw new Misfit();
      if (this.text[this.at] === "\\" || this.text[this.at] === mark) this.at++;
    }
    const inner = this.text.slice(start, this.at++);
    return this.isPostgres ? inner.replace(/[\\"](.)/gs, "$1") : unescaped(inner);
  }

  private bare(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const word = (pattern.exec(this.text)?.[0] ?? "").trimEnd();
    this.at += word.length;
    return word;
  }

  private skipSpaces(): void {
    while (/\s/.test(this.text[this.at] ?? "")) this.at++;
  }

  private take(mark: string): boolean {
    this.skipSpaces();
    if (this.text[this.at] !== mark) return false;
    this.at++;
    return true;
  }
}

const UNTIL: Readonly<Record<string, RegExp>> = { "]": /[^,\]]*/y, "}": /[^,}]*/y, ")": /[^,)]*/y };

/** Gives the text as JSON whose plain values are still to be read, or undefined if it has another shape than the type. */
export function parseNested(text: string, type: DataType): Json | undefined {
  if (!isBracketed(text)) return undefined;
  const isPostgres = text[0] === (type.kind === "ARRAY" ? "{" : "(");
  try {
    const parser = new NestedParser(text, isPostgres, isPostgres ? /^NULL$/ : /^(NULL|null|None)$/);
    const value = parser.whole(type);
    const hasWordNone = !isPostgres && parser.hasBareText && text.includes("None");
    return hasWordNone ? new NestedParser(text, false, /^(NULL|null)$/).whole(type) : value;
  } catch (error) {
    if (error instanceof Misfit) return undefined;
    throw error;
  }
}
