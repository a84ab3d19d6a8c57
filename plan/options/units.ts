// Durations and memory sizes in Flink's syntax.

export const DAY = 86_400_000;

const MILLISECONDS = {
  d: DAY,
  day: DAY,
  days: DAY,
  h: 3_600_000,
  hour: 3_600_000,
  hours: 3_600_000,
  m: 60_000,
  min: 60_000,
  minute: 60_000,
  minutes: 60_000,
  s: 1000,
  sec: 1000,
  secs: 1000,
  second: 1000,
  seconds: 1000,
  ms: 1,
  milli: 1,
  millis: 1,
  millisecond: 1,
  milliseconds: 1,
} as const;

const BYTES = {
  b: 1,
  bytes: 1,
  k: 2 ** 10,
  kb: 2 ** 10,
  kibibytes: 2 ** 10,
  m: 2 ** 20,
  mb: 2 ** 20,
  mebibytes: 2 ** 20,
  g: 2 ** 30,
  gb: 2 ** 30,
  gibibytes: 2 ** 30,
  t: 2 ** 40,
  tb: 2 ** 40,
  tebibytes: 2 ** 40,
} as const;

/** A whole number and a unit, such as `"5 s"`, `"1 min"` or `"12 h"`: `const delay: Duration = "5 s";` */
export type Duration = `${bigint}${"" | " "}${keyof typeof MILLISECONDS}`;

/** A whole number and a unit, such as `"64 kb"` or `"128 mb"`. */
export type MemorySize = `${bigint}${"" | " "}${keyof typeof BYTES | "KB" | "MB" | "GB" | "TB"}`;

function parseQuantity(text: string, units: Readonly<Record<string, number>>): number | undefined {
  const [, digits, unit = ""] = /^(\d+)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  if (digits === undefined || (unit !== "" && !Object.hasOwn(units, unit))) return undefined;
  const quantity = Number(digits) * (units[unit] ?? 1);
  return Number.isSafeInteger(quantity) ? quantity : undefined;
}

const ISO_DURATION = /^P(?=.*\d)(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+(?:\.\d+)?)S)?)?$/i;

/** Java's spelling, such as `PT1M30S`, which plans use for windows. */
export function parseIsoDuration(text: string): number | undefined {
  const parts = ISO_DURATION.exec(text.trim())?.slice(1);
  if (!parts) return undefined;
  const scales = [MILLISECONDS.d, MILLISECONDS.h, MILLISECONDS.m, MILLISECONDS.s];
  return Math.round(scales.reduce((total, scale, index) => total + scale * Number(parts[index] ?? 0), 0));
}

export function printIsoDuration(milliseconds: number): string {
  return `PT${milliseconds / 1000}S`;
}

/** In milliseconds, which is also the unit of a bare number. */
export function parseDuration(text: string): number | undefined {
  return parseQuantity(text, MILLISECONDS) ?? (text.includes("-") ? undefined : parseIsoDuration(text));
}

const FINE_UNITS: Readonly<Record<string, number>> = Object.fromEntries([
  ...["µs", "us", "micro", "micros", "microsecond", "microseconds"].map((unit) => [unit, 1e3]),
  ...["ns", "nano", "nanos", "nanosecond", "nanoseconds"].map((unit) => [unit, 1e6]),
]);

/** In milliseconds, with the units below one, and with no upper limit: Flink spells "for ever" as a huge number. */
export function parseFineDuration(text: string): number | undefined {
  const [, digits, unit = ""] = /^(\d+)\s*([a-zµ]*)$/.exec(text.trim().toLowerCase()) ?? [];
  if (digits === undefined) return parseDuration(text);
  if (Object.hasOwn(FINE_UNITS, unit)) return Number(digits) / FINE_UNITS[unit]!;
  const scale = parseDuration(`1 ${unit}`);
  return scale && Number(digits) * scale;
}

/** In the largest unit that divides it. */
export function printDuration(milliseconds: number): string {
  const units = ["d", "h", "min", "s"] as const;
  const unit = units.find((name) => milliseconds !== 0 && milliseconds % MILLISECONDS[name] === 0) ?? "ms";
  return `${milliseconds / MILLISECONDS[unit]} ${unit}`;
}

/** It may be past 2^53, and then is not exact. */
export function parseHugeMemorySize(text: string): number | undefined {
  const [, digits, unit] = /^(\d+)(.*)$/.exec(text.trim()) ?? [];
  const scale = digits && parseMemorySize(`1${unit}`);
  return scale ? Number(digits) * scale : undefined;
}

export function parseMemorySize(text: string): number | undefined {
  return parseQuantity(text, BYTES);
}
