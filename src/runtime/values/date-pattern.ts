// Java's date patterns, such as "yyyy-MM-dd HH:mm".
import { quote, refuse } from "../../plan/diagnostics.js";
import { DAY, epochDay } from "./time.js";
import { pad } from "./time-text.js";

export interface DatePattern {
  /** The text stays the same within a span of this many milliseconds. Zero when it may not. */
  readonly resolution: number;
  print(millis: number, nanos: number): string;
}

interface Letter {
  readonly resolution: number;
  readonly longest: number;
  print(date: Date, count: number, nanos: number): string;
}

const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const HOUR = 3_600_000;

function numeric(resolution: number, longest: number, read: (date: Date) => number): Letter {
  return { resolution, longest, print: (date, count) => pad(read(date), count) };
}

function abbreviated(name: string, count: number): string {
  return count === 4 ? name : name.slice(0, 3);
}

const year: Letter = {
  resolution: DAY,
  longest: 4,
  print: (date, count) => pad(count === 2 ? date.getUTCFullYear() % 100 : date.getUTCFullYear(), count),
};

const LETTERS: Readonly<Record<string, Letter>> = {
  y: year,
  u: year,
  M: {
    resolution: DAY,
    longest: 4,
    print: (date, count) =>
      count <= 2 ? pad(date.getUTCMonth() + 1, count) : abbreviated(MONTHS[date.getUTCMonth()]!, count),
  },
  E: { resolution: DAY, longest: 4, print: (date, count) => abbreviated(WEEKDAYS[date.getUTCDay()]!, count) },
  d: numeric(DAY, 2, (date) => date.getUTCDate()),
  D: numeric(DAY, 3, (date) => Math.floor(date.getTime() / DAY) - epochDay(date.getUTCFullYear(), 1, 0)),
  a: { resolution: HOUR, longest: 1, print: (date) => (date.getUTCHours() < 12 ? "AM" : "PM") },
  H: numeric(HOUR, 2, (date) => date.getUTCHours()),
  h: numeric(HOUR, 2, (date) => date.getUTCHours() % 12 || 12),
  m: numeric(60_000, 2, (date) => date.getUTCMinutes()),
  s: numeric(1000, 2, (date) => date.getUTCSeconds()),
  S: { resolution: 0, longest: 9, print: (_date, count, nanos) => pad(nanos, 9).slice(0, count) },
};

const TOKEN = /'(?:[^']|'')*'|([A-Za-z])\1*|./gs;

export function compileDatePattern(pattern: string): DatePattern {
  let resolution = DAY;
  const printers = (pattern.match(TOKEN) ?? []).map((token): ((date: Date, nanos: number) => string) => {
    if (token.length > 1 && token.startsWith("'")) {
      const quoted = token === "''" ? "'" : token.slice(1, -1).replaceAll("''", "'");
      return () => quoted;
    }
    if (!/^[A-Za-z'[\]{}#]/.test(token)) return () => token;
    const letter = LETTERS[token[0]!];
    if (!letter || token.length > letter.longest) {
      refuse("unsupported", `${quote(token)} in the date pattern ${quote(pattern)} is not supported.`, {
        hint: `Supported letters: ${Object.keys(LETTERS).join(" ")}.`,
      });
    }
    resolution = Math.min(resolution, letter.resolution);
    return (date, nanos) => letter.print(date, token.length, nanos);
  });
  return {
    resolution,
    print(millis, nanos) {
      const date = new Date(millis);
      return printers.map((printer) => printer(date, nanos)).join("");
    },
  };
}
