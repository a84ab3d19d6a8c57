// Text, bytes and JSON. Places count from 1, and regular expressions are Java's, as in SQL.
import type { ColumnType } from "../column-types.js";
import { type Absent, lowered, type NullIfAbsent, type Ordered, type Strict } from "./lowered.js";

type Text = Strict<[text: string], string>;
type Trimming = Strict<[text: string, characters: string], string>;
type Wildcards = Strict<[text: string, pattern: string, escapeCharacter?: string], boolean>;
type Test = (text: string | Absent) => boolean;
type Charset = "UTF-8" | "UTF-16" | "UTF-16BE" | "UTF-16LE" | "US-ASCII" | "ISO-8859-1";
type UrlPart = "PROTOCOL" | "AUTHORITY" | "USERINFO" | "HOST" | "FILE" | "PATH" | "QUERY" | "REF";

/** `%` stands for any text, and `_` for one character: `like(o.page, "/shop/%")` */
export const like: Wildcards = lowered("like");

/** SQL's SIMILAR TO: `similarTo(o.code, "(A|B)[0-9]+")` */
export const similarTo: Wildcards = lowered("similarTo");

/** Starts each word with a capital: `initCap(u.name)` */
export const initCap: Text = lowered("initCap");

/** `reverse(o.domain)` */
export const reverse: Text = lowered("reverse");

/** Swaps each character of `from` for the one at its place in `to`: `translate(u.phone, "()-", "")` */
export const translate: <T extends string | Absent>(
  text: T,
  from: string,
  to: string,
) => string | NullIfAbsent<T> = lowered("translate");

/** Writes over a part: `overlay(o.card, "****", 5)` */
export const overlay: Strict<[text: string, part: string, place: number, length?: number], string> =
  lowered("overlay");

/** Drops any of these characters from the start: `ltrim(o.code, "0")` */
export const ltrim: Trimming = lowered("ltrim");

/** Drops any of these characters from the end: `rtrim(o.page, "/")` */
export const rtrim: Trimming = lowered("rtrim");

/** Drops any of these characters from both ends: `btrim(o.page, "/")` */
export const btrim: Trimming = lowered("btrim");

/** The place of the nth occurrence from a place on, or 0. A negative place looks backward: `instr(o.page, "/", 1, 2)` */
export const instr: Strict<[text: string, part: string, place?: number, nth?: number], number> =
  lowered("instr");

/** One piece of a text, counted from 0, or null. It is quicker than `split`: `splitIndex(o.page, "/", 2)` */
export const splitIndex: Strict<[text: string, separator: string, index: number], string | null> =
  lowered("splitIndex");

/** Joins the texts that are not null: `concatWs(", ", u.city, u.country)` */
export const concatWs: (separator: string, ...texts: (string | Absent)[]) => string = lowered("concatWs");

/** Java's `String.format`. Null if the values do not fit the format: `printf("%05d", o.id)` */
export const printf: (format: string, ...values: (Ordered | Absent)[]) => string | null = lowered("printf");

/** Whether the pattern occurs: `regexp(o.page, "^/shop/\\d+")` */
export const regexp: Strict<[text: string, pattern: string], boolean> = lowered("regexp");

/** A group of the first match, or else null. Group 0, the default, is all of it: `regexpExtract(o.page, "id=(\\d+)", 1)` */
export const regexpExtract: Strict<[text: string, pattern: string, group?: number], string | null> =
  lowered("regexpExtract");

/** A group of every match, by default the first: `regexpExtractAll(o.body, "#(\\w+)")` */
export const regexpExtractAll: Strict<
  [text: string, pattern: string, group?: number],
  (string | null)[] | null
> = lowered("regexpExtractAll");

/** Puts a plain text in place of every match: `regexpReplace(o.page, "\\d+", "N")` */
export const regexpReplace: Strict<[text: string, pattern: string, replacement: string], string | null> =
  lowered("regexpReplace");

/** `regexpCount(o.body, "\\w+")` */
export const regexpCount: Strict<[text: string, pattern: string], number | null> = lowered("regexpCount");

/** The place of the first match, or 0: `regexpInstr(o.page, "\\d")` */
export const regexpInstr: Strict<[text: string, pattern: string], number | null> = lowered("regexpInstr");

/** Splits at two patterns, by default "," and "=": `strToMap(o.query, "&", "=")` */
export const strToMap: Strict<
  [text: string] | [text: string, between: string, within: string],
  Map<string, string | null>
> = lowered("strToMap");

/** Whether it is only letters, and not empty: `isAlpha(o.code)` */
export const isAlpha: Test = lowered("isAlpha");

/** Whether it is only digits, and not empty: `isDigit(o.code)` */
export const isDigit: Test = lowered("isDigit");

/** Whether it can be read as a number: `isDecimal(o.cell)` */
export const isDecimal: Test = lowered("isDecimal");

/** The first byte: `ascii(o.code)` */
export const ascii: Strict<[text: string], number> = lowered("ascii");

/** The character with this code, modulo 256: `chr(65)` */
export const chr: Strict<[code: number], string> = lowered("chr");

/** A whole number, or the bytes of a text, in base 16: `hex(o.id)` */
export const hex: Strict<[value: string | number], string> = lowered("hex");

/** Null if the text is not in base 16: `unhex(o.digest)` */
export const unhex: Strict<[text: string], Uint8Array | null> = lowered("unhex");

/** A whole number in base 2: `bin(o.flags)` */
export const bin: Strict<[value: number], string> = lowered("bin");

/** `encode(o.body, "UTF-8")` */
export const encode: Strict<[text: string, charset: Charset], Uint8Array> = lowered("encode");

/** `decode(o.payload, "UTF-8")` */
export const decode: Strict<[bytes: Uint8Array, charset: Charset], string> = lowered("decode");

/** `toBase64(o.body)` */
export const toBase64: Strict<[value: string | Uint8Array], string> = lowered("toBase64");

/** A text that is not in base 64 fails the job: `fromBase64(o.token)` */
export const fromBase64: Text = lowered("fromBase64");

/** In base 16: `md5(u.email)` */
export const md5: Text = lowered("md5");

/** In base 16: `sha1(u.email)` */
export const sha1: Text = lowered("sha1");

/** In base 16: `sha2(u.email, 256)` */
export const sha2: Strict<[text: string, bits: 224 | 256 | 384 | 512], string> = lowered("sha2");

/** A random one, another for each row: `uuid()` */
export const uuid: () => string = lowered("uuid");

/** A part of a URL, or one parameter of its query: `parseUrl(c.url, "QUERY", "id")` */
export const parseUrl: Strict<[url: string, part: UrlPart, parameter?: string], string | null> =
  lowered("parseUrl");

/** As a form does, with `+` for a space: `urlEncode(c.search)` */
export const urlEncode: Text = lowered("urlEncode");

/** Null if it is not well formed: `urlDecode(c.search)` */
export const urlDecode: Strict<[text: string], string | null> = lowered("urlDecode");

/** The scalar at a constant path, or null. It is a string, or else a boolean, an INT or a DOUBLE: `jsonValue(c.body, "$.age", t.int())` */
export const jsonValue: <T extends string | number | boolean = string>(
  json: string | Absent,
  path: string,
  type?: ColumnType<T>,
) => T | null = lowered("jsonValue");

/** The JSON of the object or array at a constant path, or null: `jsonQuery(c.body, "$.items")` */
export const jsonQuery: (json: string | Absent, path: string) => string | null = lowered("jsonQuery");

/** Whether a constant path leads to anything: `jsonExists(c.body, "$.coupon")` */
export const jsonExists: <T extends string | Absent>(json: T, path: string) => boolean | NullIfAbsent<T> =
  lowered("jsonExists");

/** Any value as JSON, with the members of objects in the order of their names: `jsonString({ id: o.id, tags: o.tags })` */
export const jsonString: <T>(value: T) => string | NullIfAbsent<T> = lowered("jsonString");

/** A text as a JSON string: `jsonQuote(c.search)` */
export const jsonQuote: Text = lowered("jsonQuote");

/** The text in a JSON string. Anything else is left as it is: `jsonUnquote(c.body)` */
export const jsonUnquote: Text = lowered("jsonUnquote");

/** `isJson(c.body, "object")` */
export const isJson: (text: string | Absent, kind?: "object" | "array" | "scalar") => boolean =
  lowered("isJson");
