// Java's date patterns, such as "yyyy-MM-dd HH:mm".
import { quote, refuse } from "../../plan/diagnostics.js";
import { dayOfYear, weekday } from "../values/calendar.js";
import { DAY, floorMod } from "../values/time.js";
import { pad } from "../values/time-text.js";

/** Flink uses `DateTimeFormatter` for timestamps, and the older `SimpleDateFormat` for text and epoch seconds. */
export type PatternDialect = "modern" | "simple";

export type PatternToken = { readonly text: string } | { readonly letter: string; readonly count: number };

export interface DatePattern {
  /** The text stays the same within a span of this many milliseconds. Zero when it may not. */
  readonly resolution: number;
  /** `offset` is that of the zone, in milliseconds. */
  print(millis: number, nanos: number, offset?: number): string;
}

interface Letter {
  readonly resolution: number;
  print(date: Date, count: number, nanos: number, offset: number): string;
}

export const MONTHS =
  "January February March April May June July August September October November December".split(" ");
export const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const HOUR = 3_600_000;

const daysOf = (date: Date): number => Math.floor(date.getTime() / DAY);

/** In the United States, whose rules Java falls back on, a week is in the year of its Saturday. */
const saturdayOf = (date: Date): number => daysOf(date) + 6 - weekday(daysOf(date));

function numeric(resolution: number, read: (date: Date, nanos: number) => number): Letter {
  return { resolution, print: (date, count, nanos) => pad(read(date, nanos), count) };
}

function year(read: (date: Date) => number): Letter {
  return { resolution: DAY, print: (date, count) => pad(count === 2 ? read(date) % 100 : read(date), count) };
}

/** A number up to two letters, and a name from three. */
function named(number: (date: Date) => number, name: (date: Date) => string, isAlwaysName = false): Letter {
  return {
    resolution: DAY,
    print: (date, count) =>
      count <= 2 && !isAlwaysName
        ? pad(number(date), count)
        : name(date).slice(0, count >= 4 ? undefined : 3),
  };
}

function printOffset(offset: number, separator: string, withMinutes: boolean): string {
  const minutes = Math.abs(offset) / 60_000;
  return `${offset < 0 ? "-" : "+"}${pad(Math.floor(minutes / 60), 2)}${withMinutes ? separator + pad(Math.floor(minutes % 60), 2) : ""}`;
}

const month = named(
  (date) => date.getUTCMonth() + 1,
  (date) => MONTHS[date.getUTCMonth()]!,
);
const dayName = (date: Date): string => WEEKDAYS[date.getUTCDay()]!;
const quarterOf = (date: Date): number => Math.floor(date.getUTCMonth() / 3) + 1;

const quarter: Letter = {
  resolution: DAY,
  print(date, count) {
    if (count <= 2) return pad(quarterOf(date), count);
    return count === 3
      ? `Q${quarterOf(date)}`
      : `${["1st", "2nd", "3rd", "4th"][quarterOf(date) - 1]} quarter`;
  },
};

const COMMON_LETTERS: Readonly<Record<string, Letter>> = {
  G: { resolution: DAY, print: (date) => (date.getUTCFullYear() > 0 ? "AD" : "BC") },
  y: year((date) => date.getUTCFullYear()),
  Y: year((date) => new Date(saturdayOf(date) * DAY).getUTCFullYear()),
  M: month,
  L: month,
  w: numeric(DAY, (date) => Math.ceil(dayOfYear(saturdayOf(date)) / 7)),
  W: numeric(DAY, (date) => Math.ceil((date.getUTCDate() + 6 - date.getUTCDay()) / 7)),
  E: named(() => 0, dayName, true),
  d: numeric(DAY, (date) => date.getUTCDate()),
  D: numeric(DAY, (date) => dayOfYear(daysOf(date))),
  a: { resolution: HOUR, print: (date) => (date.getUTCHours() < 12 ? "AM" : "PM") },
  H: numeric(HOUR, (date) => date.getUTCHours()),
  h: numeric(HOUR, (date) => date.getUTCHours() % 12 || 12),
  k: numeric(HOUR, (date) => date.getUTCHours() || 24),
  K: numeric(HOUR, (date) => date.getUTCHours() % 12),
  m: numeric(60_000, (date) => date.getUTCMinutes()),
  s: numeric(1000, (date) => date.getUTCSeconds()),
};

const LETTERS: Readonly<Record<PatternDialect, Readonly<Record<string, Letter>>>> = {
  modern: {
    ...COMMON_LETTERS,
    u: COMMON_LETTERS.y!,
    Q: quarter,
    q: quarter,
    e: named((date) => date.getUTCDay() + 1, dayName),
    S: { resolution: 0, print: (_date, count, nanos) => pad(nanos, 9).slice(0, count) },
    n: numeric(0, (_date, nanos) => nanos),
    A: numeric(0, (date) => floorMod(date.getTime(), DAY)),
  },
  simple: {
    ...COMMON_LETTERS,
    u: numeric(DAY, (date) => date.getUTCDay() || 7),
    F: numeric(DAY, (date) => Math.ceil(date.getUTCDate() / 7)),
    S: numeric(0, (date) => date.getUTCMilliseconds()),
    Z: { resolution: 0, print: (_date, _count, _nanos, offset) => printOffset(offset, "", true) },
    X: {
      resolution: 0,
      print: (_date, count, _nanos, offset) =>
        offset === 0 ? "Z" : printOffset(offset, count > 2 ? ":" : "", count > 1),
    },
  },
};

const TOKEN = /'(?:[^']|'')*'|([A-Za-z])\1*|./gs;

/** The brackets of an optional section come as letters. */
export function patternTokens(pattern: string, dialect: PatternDialect): PatternToken[] {
  return (pattern.match(TOKEN) ?? []).map((token) => {
    if (token.length > 1 && token.startsWith("'"))
      return { text: token === "''" ? "'" : token.slice(1, -1).replaceAll("''", "'") };
    const isSpecial = dialect === "modern" ? /^[A-Za-z'[\]{}#]/.test(token) : /^[A-Za-z']/.test(token);
    return isSpecial ? { letter: token[0]!, count: token.length } : { text: token };
  });
}

export function unsupportedLetter(letter: string, pattern: string, known: object): never {
  return refuse("unsupported", `${quote(letter)} in the date pattern ${quote(pattern)} is not supported.`, {
    hint: `Supported letters: ${Object.keys(known).join(" ")}.`,
  });
}

export function compileDatePattern(pattern: string, dialect: PatternDialect = "modern"): DatePattern {
  let resolution = DAY;
  const printers = patternTokens(pattern, dialect).map(
    (token): ((date: Date, nanos: number, offset: number) => string) => {
      if ("text" in token) return () => token.text;
      if ("[]".includes(token.letter)) return () => "";
      const isNarrowName =
        dialect === "modern" &&
        token.count > ("MLEeQq".includes(token.letter) ? 4 : token.letter === "G" ? 3 : 19);
      const letter = LETTERS[dialect][token.letter];
      if (!letter || isNarrowName)
        return unsupportedLetter(token.letter.repeat(token.count), pattern, LETTERS[dialect]);
      resolution = Math.min(resolution, letter.resolution);
      return (date, nanos, offset) => letter.print(date, token.count, nanos, offset);
    },
  );
  return {
    resolution,
    print(millis, nanos, offset = 0) {
      const date = new Date(millis);
      return printers.map((printer) => printer(date, nanos, offset)).join("");
    },
  };
}
