// Reads text by one of Java's date patterns.

import { DAY, daysInMonth, epochDay, floorMod } from "../values/time.js";
import {
  MONTHS,
  type PatternDialect,
  type PatternToken,
  patternTokens,
  unsupportedLetter,
  WEEKDAYS,
} from "./date-pattern.js";
import { literalPattern } from "./java-regex.js";

export interface ParsedTime {
  /** On the wall clock, in milliseconds since 1970. */
  readonly local: number;
  /** The offset of the zone that the text names, if it names one. */
  readonly offset: number | undefined;
}

/** The text for each letter that was found. */
type Found = Readonly<Record<string, string | undefined>>;

const NUMBERS = "yuMLdDHhkKmsS";
const OFFSET = "Z|(?:GMT|UTC)?[+-]\\d\\d(?::?\\d\\d)?|GMT|UTC";
const KNOWN_LETTERS = Object.fromEntries([...`${NUMBERS}EaXxZ`].map((letter) => [letter, true]));

function names(all: readonly string[], count: number, dialect: PatternDialect): string {
  const short = all.map((name) => name.slice(0, 3));
  return (dialect === "simple" ? [...all, ...short] : count >= 4 ? all : short).join("|");
}

function isNumber(token: PatternToken | undefined): boolean {
  return (
    token !== undefined &&
    "letter" in token &&
    NUMBERS.includes(token.letter) &&
    !("ML".includes(token.letter) && token.count > 2)
  );
}

function sourceOf(
  token: Extract<PatternToken, { letter: string }>,
  next: PatternToken | undefined,
  dialect: PatternDialect,
): string | undefined {
  const { letter, count } = token;
  if (isNumber(token)) {
    // The older class minds the count only where one number runs into the next.
    if (dialect === "simple") return isNumber(next) ? `\\d{1,${count}}` : " *-?\\d+";
    return count === 1 && letter !== "S" ? "\\d{1,9}" : `\\d{${count}}`;
  }
  if ("MLE".includes(letter)) return names(letter === "E" ? WEEKDAYS : MONTHS, count, dialect);
  if (letter === "a") return "AM|PM";
  return "XxZ".includes(letter) ? OFFSET : undefined;
}

/** Gives undefined for text that does not fit. The older class ignores what follows, and lets a field overflow. */
export function compileDateParser(
  pattern: string,
  dialect: PatternDialect,
): (text: string) => ParsedTime | undefined {
  const tokens = patternTokens(pattern, dialect);
  const letters: string[] = [];
  let depth = 0;
  const parts = tokens.map((token, index) => {
    if ("text" in token) return literalPattern(token.text);
    if (token.letter === "[" || (token.letter === "]" && depth > 0)) {
      depth += token.letter === "[" ? 1 : -1;
      return token.letter === "[" ? "(?:" : ")?";
    }
    letters.push(token.letter === "y" && token.count <= 2 ? "yy" : token.letter);
    return `(${sourceOf(token, tokens[index + 1], dialect) ?? unsupportedLetter(token.letter, pattern, KNOWN_LETTERS)})`;
  });
  const source = `^${parts.join("")}${")?".repeat(depth)}`;
  const regex = dialect === "simple" ? new RegExp(source, "iu") : new RegExp(`${source}$`, "u");
  return (text) => {
    const match = regex.exec(text);
    if (!match) return undefined;
    const found: Found = Object.fromEntries(
      letters.flatMap((letter, index) => (match[index + 1] ? [[letter, match[index + 1]]] : [])),
    );
    const local = dialect === "simple" ? resolveLeniently(found) : resolveStrictly(found);
    return local === undefined || !(Math.abs(local) < 8e15)
      ? undefined
      : { local, offset: offsetOf(found.X ?? found.x ?? found.Z) };
  };
}

export function offsetOf(written: string | undefined): number | undefined {
  if (written === undefined) return undefined;
  const [, sign, hours = "0", minutes = "0"] = /([+-])(\d\d?):?(\d\d)?$/.exec(written) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

function monthOf({ M, L }: Found): number {
  const written = M ?? L ?? "1";
  const named = MONTHS.findIndex((name) => name.toLowerCase().startsWith(written.toLowerCase()));
  return named < 0 ? Number(written) : named + 1;
}

function hourOf({ H, k, h, K, a }: Found): number {
  if (H !== undefined || k !== undefined) return H !== undefined ? Number(H) : Number(k) % 24;
  const ofHalfDay = h === undefined ? Number(K ?? 0) : Number(h) === 12 ? 0 : Number(h);
  return ofHalfDay + (a?.toUpperCase() === "PM" ? 12 : 0);
}

function clockOf(hour: number, { m = "0", s = "0" }: Found): number {
  return ((hour * 60 + Number(m)) * 60 + Number(s)) * 1000;
}

function resolveStrictly(found: Found): number | undefined {
  const { yy, y, u, d = "1", D, m = "0", s = "0", S = "" } = found;
  const year = yy?.length === 2 ? 2000 + Number(yy) : Number(yy ?? y ?? u ?? 1970);
  const [month, day] = [monthOf(found), Number(d)];
  // Without AM or PM, an hour of the half day is no hour of the day, and Flink takes it for zero.
  const hour = (found.h ?? found.K) !== undefined && found.a === undefined ? 0 : hourOf(found);
  const clock = clockOf(hour, found) + Number(S.padEnd(3, "0").slice(0, 3));
  const isClockValid = clock <= DAY && Number(m) < 60 && Number(s) < 60 && Number(found.h ?? 0) <= 12;
  if (month < 1 || month > 12 || day < 1 || day > 31 || !isClockValid) return undefined;
  const days =
    D === undefined
      ? epochDay(year, month, Math.min(day, daysInMonth(year, month)))
      : epochDay(year, 1, Number(D));
  return days * DAY + clock;
}

/** Two digits of a year mean one from 80 years ago to 20 years ahead. */
function resolveLeniently(found: Found): number {
  const { yy, y, d = "1", D, S = "0" } = found;
  const earliest = new Date().getUTCFullYear() - 80;
  const year = yy?.length === 2 ? earliest + floorMod(Number(yy) - earliest, 100) : Number(yy ?? y ?? 1970);
  const months = year * 12 + monthOf(found) - 1;
  const days =
    D === undefined
      ? epochDay(Math.floor(months / 12), floorMod(months, 12) + 1, Number(d))
      : epochDay(year, 1, Number(D));
  return days * DAY + clockOf(hourOf(found), found) + Number(S);
}
