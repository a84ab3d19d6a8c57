// Strings as SQL sees them: sequences of code points.

const SURROGATE = /[\ud800-\udfff]/;

/** Calling the regular expression costs more than looking at this many characters. */
const SHORT_TEXT = 16;

function hasSurrogate(text: string): boolean {
  if (text.length > SHORT_TEXT) return SURROGATE.test(text);
  for (let index = 0; index < text.length; index++)
    if ((text.charCodeAt(index) & 0xf800) === 0xd800) return true;
  return false;
}

export function codePointLength(text: string): number {
  if (!hasSurrogate(text)) return text.length;
  let length = 0;
  for (const _ of text) length++;
  return length;
}

/** The order of UTF-8 bytes. It differs from `<` only where an emoji meets a character from U+E000 up. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  if (hasSurrogate(a) || hasSurrogate(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : 1;
}

/** Cuts to `length` code points and, if there is a `padding`, fills up to them. */
export function fitLength(text: string, length: number, padding: string): string {
  const actual = codePointLength(text);
  if (actual > length) return [...text].slice(0, length).join("");
  return padding === "" ? text : text + padding.repeat(length - actual);
}

const JAVA_WHITESPACE = /(?:(?![\u00a0\u2007\u202f\ufeff])\s)/;

/** How far the last text was split. A job often takes several pieces of one text, from left to right. */
const lastSplit = { text: "", separator: "", index: 0, start: 0 };

/** The piece at `index`, counted from 0, or null. An empty separator splits at white space. */
export function splitIndex(text: string, separator: string, index: number): string | null {
  if (index < 0 || text === "") return null;
  if (separator === "") return text.split(JAVA_WHITESPACE)[index] ?? null;
  const goesOn = index >= lastSplit.index && separator === lastSplit.separator && text === lastSplit.text;
  let start = goesOn ? lastSplit.start : 0;
  for (let skipped = goesOn ? lastSplit.index : 0; skipped < index; skipped++) {
    const found = text.indexOf(separator, start);
    if (found < 0) return null;
    start = found + separator.length;
  }
  const end = text.indexOf(separator, start);
  if (end < 0) return text.slice(start);
  lastSplit.text = text;
  lastSplit.separator = separator;
  lastSplit.index = index + 1;
  lastSplit.start = end + separator.length;
  return text.slice(start, end);
}

export function replaceText(text: string, search: string, replacement: string): string {
  return text.replaceAll(search, () => replacement);
}

export function textToBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

export function bytesToText(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString();
}

/** Where a function that counts UTF-16 units has cut a character in two, Java writes a question mark. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "?");
}

export function toBase64(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString("base64");
}
