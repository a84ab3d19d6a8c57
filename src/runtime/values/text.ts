// Strings as SQL sees them: sequences of code points.

const SURROGATE = /[\ud800-\udfff]/;

export function codePointLength(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let length = 0;
  for (const _ of text) length++;
  return length;
}

/** The order of UTF-8 bytes. It differs from `<` only where an emoji meets a character from U+E000 up. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  if (SURROGATE.test(a) || SURROGATE.test(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : 1;
}

/** Cuts to `length` code points and, if there is a `padding`, fills up to them. */
export function fitLength(text: string, length: number, padding: string): string {
  const actual = codePointLength(text);
  if (actual > length) return [...text].slice(0, length).join("");
  return padding === "" ? text : text + padding.repeat(length - actual);
}

const JAVA_WHITESPACE = /(?:(?![\u00a0\u2007\u202f\ufeff])\s)/;

/** The piece at `index`, counted from 0, or null. An empty separator splits at white space. */
export function splitIndex(text: string, separator: string, index: number): string | null {
  if (index < 0 || text === "") return null;
  if (separator === "") return text.split(JAVA_WHITESPACE)[index] ?? null;
  let start = 0;
  for (let skipped = 0; skipped < index; skipped++) {
    const found = text.indexOf(separator, start);
    if (found < 0) return null;
    start = found + separator.length;
  }
  const end = text.indexOf(separator, start);
  return end < 0 ? text.slice(start) : text.slice(start, end);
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
