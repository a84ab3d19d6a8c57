// Splits CSV into cells.
import { isUtf8 } from "node:buffer";
import { quote } from "../../../plan/diagnostics.js";
import type { CsvOptions } from "../../../plan/formats/csv.js";
import { DataError } from "../../errors.js";
import { unescaped } from "../../values/spellings/nested-text.js";
import { NEWLINE, notUtf8, RETURN } from "../format.js";
import type { CsvLayout } from "./layout.js";

export interface CsvSyntax {
  readonly delimiter: string;
  readonly quote: string | undefined;
  readonly escape: string | undefined;
  /** The text format of PostgreSQL's COPY, which has escapes in place of quotes. */
  readonly isCopyText: boolean;
  readonly allowsComments: boolean;
  /** Whether spaces after a delimiter are layout. */
  readonly isSpaced: boolean;
  readonly elementDelimiter: string;
  /** The cell that stands for null. */
  readonly nullMark: string;
  readonly isNullMarkGiven: boolean;
}

export function csvSyntax(options: CsvOptions, { delimiter, isSpaced = false }: CsvLayout = {}): CsvSyntax {
  const isCopyText = options.get("csv.backslash-escapes");
  const hasQuotes = !isCopyText && !options.get("csv.disable-quote-character");
  return {
    delimiter: delimiter ?? options.get("csv.field-delimiter"),
    quote: hasQuotes ? options.get("csv.quote-character") : undefined,
    escape: isCopyText ? "\\" : options.get("csv.escape-character"),
    isCopyText,
    allowsComments: options.get("csv.allow-comments"),
    isSpaced,
    elementDelimiter: options.get("csv.array-element-delimiter"),
    nullMark: options.get("csv.null-literal") ?? "\\N",
    isNullMarkGiven: isCopyText || options.given.has("csv.null-literal"),
  };
}

export interface CsvRecord {
  /** None for a comment. */
  readonly cells: string[];
  /** For each cell, whether it is in quotes, or spells the null mark only through its escapes. */
  readonly quoted: boolean[];
  /** Whether it has delimiters, and a space after each. Only a spaced syntax finds this out. */
  readonly isSpaced: boolean;
  /** The offset after the record. */
  readonly next: number;
  readonly lineCount: number;
  /** Why the cells cannot be trusted. */
  readonly problem: DataError | undefined;
}

const ESCAPED: Readonly<Record<string, string>> = { "0": "\0", n: "\n", r: "\r", t: "\t" };
const SPACE = 0x20;
const TAB = 0x09;
const HASH = 0x23;

/** Reads one record at a time. The marks are matched as bytes, since they may be any character. */
export class CsvSplitter {
  private readonly delimiter: Buffer;
  private readonly quote: Buffer | undefined;
  private readonly escape: Buffer | undefined;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private end = 0;
  private lineCount = 0;
  private problem: DataError | undefined;

  constructor(private readonly syntax: CsvSyntax) {
    this.delimiter = Buffer.from(syntax.delimiter);
    this.quote = syntax.quote === undefined ? undefined : Buffer.from(syntax.quote);
    this.escape = syntax.escape === undefined ? undefined : Buffer.from(syntax.escape);
  }

  /** Undefined when the record may go on past `end`. */
  split(bytes: Buffer, start: number, end: number, isEndOfFile: boolean): CsvRecord | undefined {
    Object.assign(this, { bytes, at: start, end, lineCount: 1, problem: undefined });
    const cells: string[] = [];
    const quoted: boolean[] = [];
    let spaced = 0;
    if (!this.isComment()) {
      do {
        if (cells.length > 0 && this.syntax.isSpaced && this.skipSpaces()) spaced++;
        this.addCell(cells, quoted);
      } while (this.take(this.delimiter));
    }
    while (!this.isAtLineEnd()) this.at++;
    // A carriage return may be the first half of a line break.
    const isCut = this.at >= end || (this.at === end - 1 && bytes[this.at] === RETURN);
    if (isCut && !isEndOfFile) return undefined;
    if (bytes[this.at] === RETURN && this.at + 1 < end && bytes[this.at + 1] === NEWLINE) this.at++;
    const next = Math.min(this.at + 1, end);
    if (!isUtf8(bytes.subarray(start, next))) this.problem = notUtf8();
    const isSpaced = spaced > 0 && spaced === cells.length - 1;
    return { cells, quoted, isSpaced, next, lineCount: this.lineCount, problem: this.problem };
  }

  private addCell(cells: string[], quoted: boolean[]): void {
    const { nullMark, isCopyText } = this.syntax;
    const start = this.at;
    if (this.take(this.quote)) {
      cells.push(this.quotedCell(cells.length + 1));
      quoted.push(true);
      return;
    }
    const text = this.plainCell();
    const written = this.escape ? this.bytes.toString("utf8", start, this.at) : text;
    cells.push(written === nullMark ? written : isCopyText ? unescaped(written) : text);
    quoted.push(written !== nullMark && this.escape !== undefined && nullMark.includes(this.syntax.escape!));
  }

  private skipSpaces(): boolean {
    const start = this.at;
    while (this.at < this.end && this.bytes[this.at] === SPACE && this.delimiter[0] !== SPACE) this.at++;
    return this.at > start;
  }

  private isComment(): boolean {
    if (!this.syntax.allowsComments) return false;
    // With comments on, Flink's parser also drops the spaces that start a line.
    this.skipSpaces();
    return this.isAtLineEnd() || this.bytes[this.at] === HASH;
  }

  private plainCell(): string {
    return this.textUntil(() => this.isAtLineEnd() || this.isAt(this.delimiter));
  }

  private quotedCell(position: number): string {
    const isAtQuote = (): boolean => this.at >= this.end || this.isAt(this.quote);
    let text = this.textUntil(isAtQuote);
    for (;;) {
      if (!this.take(this.quote)) {
        this.problem ??= new DataError(
          `column ${position}: the quote before ${quote(text)} is never closed.`,
        );
        return text;
      }
      if (!this.take(this.quote)) break;
      text += this.syntax.quote + this.textUntil(isAtQuote);
    }
    const isBlank = (): boolean => this.bytes[this.at] === SPACE || this.bytes[this.at] === TAB;
    while (this.at < this.end && isBlank() && !this.isAt(this.delimiter)) this.at++;
    const stray = this.plainCell();
    if (stray !== "") {
      const message = `column ${position}: ${quote(stray)} follows the closing quote of ${quote(text)}.`;
      this.problem ??= new DataError(message, "Inside quotes, write a quote twice.");
    }
    return text;
  }

  private textUntil(isDone: () => boolean): string {
    let text = "";
    let from = this.at;
    while (!isDone()) {
      if (this.isAt(this.escape) && this.at + this.escape!.length < this.end) {
        text += this.bytes.toString("utf8", from, this.at);
        this.at += this.escape!.length;
        const special = ESCAPED[String.fromCharCode(this.bytes[this.at]!)];
        text += special ?? "";
        from = special ? this.at + 1 : this.at;
      }
      if (this.bytes[this.at++] === NEWLINE) this.lineCount++;
    }
    return text + this.bytes.toString("utf8", from, this.at);
  }

  private isAtLineEnd(): boolean {
    return this.at >= this.end || this.bytes[this.at] === NEWLINE || this.bytes[this.at] === RETURN;
  }

  private isAt(mark: Buffer | undefined): boolean {
    if (mark === undefined || this.bytes[this.at] !== mark[0] || this.at + mark.length > this.end)
      return false;
    return mark.every((byte, offset) => this.bytes[this.at + offset] === byte);
  }

  private take(mark: Buffer | undefined): boolean {
    if (!this.isAt(mark)) return false;
    this.at += mark!.length;
    return true;
  }
}
