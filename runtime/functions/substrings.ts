// Parts of strings. Positions count code points from 1, except where Flink's own function counts UTF-16 units.
import { DataError } from "../errors.js";
import { codePointLength } from "../values/text.js";

function slice(text: string, start: number, end?: number): string {
  return codePointLength(text) === text.length
    ? text.slice(start, end)
    : [...text].slice(start, end).join("");
}

/** A negative position counts from the end, and 0 is taken for 1. */
export function substring(text: string, position: number, length = Number.POSITIVE_INFINITY): string | null {
  if (length < 0) return null;
  const start = position < 0 ? codePointLength(text) + position : Math.max(position - 1, 0);
  return start < 0 ? "" : slice(text, start, start + length);
}

export function leftPart(text: string, length: number): string {
  return length <= 0 ? "" : slice(text, 0, length);
}

export function rightPart(text: string, length: number): string {
  return length <= 0 ? "" : slice(text, -length);
}

/** 0 when it is not there. */
export function locate(search: string, text: string, from = 1): number {
  if (search === "") return 1;
  const skipped = leftPart(text, from - 1).length;
  const found = text.indexOf(search, skipped);
  return found < 0 ? 0 : codePointLength(text.slice(0, found)) + 1;
}

/** The position of the `nth` occurrence from `from`, which counts back from the end if it is negative. */
export function occurrence(text: string, search: string, from = 1, nth = 1): number {
  if (nth <= 0) throw new DataError(`INSTR cannot look for occurrence ${nth}.`);
  if (from < 0) {
    const mirrored = occurrence([...text].reverse().join(""), [...search].reverse().join(""), -from, nth);
    return mirrored === 0 ? 0 : codePointLength(text) + 2 - mirrored - codePointLength(search);
  }
  let position = from === 0 ? 0 : locate(search, text, from);
  for (let found = 1; found < nth && position > 0 && search !== ""; found++)
    position = locate(search, text, position + 1);
  return position;
}

export function padded(
  side: "padStart" | "padEnd",
): (text: string, length: number, padding: string) => string | null {
  return (text, length, padding) =>
    length < 0 || padding === "" ? null : text.slice(0, length)[side](length, padding);
}

export function overlay(
  text: string,
  replacement: string,
  position: number,
  length = replacement.length,
): string {
  if (position <= 0 || position > text.length) return text;
  const isRestKept = length > 0 && position + length <= text.length;
  return text.slice(0, position - 1) + replacement + (isRestKept ? text.slice(position - 1 + length) : "");
}

export function trim(side: string, characters: string, text: string): string {
  const unwanted = new Set(characters);
  const points = [...text];
  let [start, end] = [0, points.length];
  while (side !== "TRAILING" && start < end && unwanted.has(points[start]!)) start++;
  while (side !== "LEADING" && end > start && unwanted.has(points[end - 1]!)) end--;
  return points.slice(start, end).join("");
}

/** A character with no counterpart is dropped. */
export function translate(text: string, from: string, to: string): string {
  const [sources, targets] = [[...from], [...to]];
  return Array.from(text, (point) =>
    sources.includes(point) ? (targets[sources.indexOf(point)] ?? "") : point,
  ).join("");
}

/** Only ASCII letters and digits make words. */
export function initialCapitals(text: string): string {
  return text.replace(/[A-Za-z0-9]+/g, (word) => word[0]!.toUpperCase() + word.slice(1).toLowerCase());
}
