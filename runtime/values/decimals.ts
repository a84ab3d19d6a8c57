// Decimals as unscaled whole numbers. Scales come from types, so callers pass them in.
import { MAX_PRECISION } from "../../plan/types.js";
import { divisionByZero, exact, multiply } from "./integers.js";
import type { Exact } from "./value.js";

const powers: Exact[] = [];

export function powerOfTen(exponent: number): Exact {
  powers[exponent] ??= exact(10n ** BigInt(exponent));
  return powers[exponent];
}

/** Rounds a half away from zero. */
export function divideRounding(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const quotient = Math.trunc(a / b);
    const roundsAway = 2 * Math.abs(a - quotient * b) >= Math.abs(b);
    return roundsAway ? quotient + Math.sign(a) * Math.sign(b) : quotient + 0;
  }
  const [dividend, divisor] = [BigInt(a), BigInt(b)];
  const magnitude = (2n * absolute(dividend) + absolute(divisor)) / (2n * absolute(divisor));
  return exact(dividend < 0n === divisor < 0n ? magnitude : -magnitude);
}

function absolute(value: bigint): bigint {
  return value < 0n ? -value : value;
}

export function rescale(value: Exact, from: number, to: number): Exact {
  return to >= from ? multiply(value, powerOfTen(to - from)) : divideRounding(value, powerOfTen(from - to));
}

/** Null when the value has more digits than its type holds. */
export function fitPrecision(value: Exact, precision: number): Exact | null {
  if (typeof value === "number" && precision > 15) return value;
  const limit = powerOfTen(precision);
  return value < limit && value > -limit ? value : null;
}

/** `a / b`, times ten to the `shift`. Like Flink, it rounds to 38 digits first and to a whole number after. */
export function divideDecimal(a: Exact, b: Exact, shift: number): Exact {
  if (b === 0) divisionByZero();
  const dividend = multiply(a, powerOfTen(Math.max(shift, 0)));
  const divisor = multiply(b, powerOfTen(Math.max(-shift, 0)));
  // Operands this short cannot give a run of nines long enough for the first rounding to matter.
  if (typeof dividend === "number" && typeof divisor === "number") return divideRounding(dividend, divisor);
  const whole = absolute(BigInt(dividend) / BigInt(divisor));
  const spareDigits = MAX_PRECISION - (whole === 0n ? 0 : String(whole).length);
  if (spareDigits <= 0) return divideRounding(dividend, divisor);
  return rescale(divideRounding(multiply(dividend, powerOfTen(spareDigits)), divisor), spareDigits, 0);
}

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,9}))?$/;

/** Undefined when the text is no number, and null when it is too large. */
export function parseDecimal(text: string, precision: number, scale: number): Exact | null | undefined {
  const [, sign, whole, fraction = "", exponent = "0"] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const digits = `${whole}${fraction}`.replace(/^0+/, "");
  const kept = digits.length - fraction.length + Number(exponent) + scale;
  if (digits === "" || kept < 0) return 0;
  if (kept > precision) return null;
  // Only the first dropped digit decides the rounding, so a huge exponent costs nothing.
  const withOneMore = digits.slice(0, kept + 1).padEnd(kept + 1, "0");
  return fitPrecision(divideRounding(exact(BigInt(`${sign}${withOneMore}`)), 10), precision);
}

const MAX_COMPACT_PRECISION = 18;

/** Flink divides a long by a power of ten where it can, which may round twice. */
export function decimalToDouble(value: Exact, precision: number, scale: number): number {
  const isOneRounding = typeof value === "number" && scale <= 22;
  if (isOneRounding || precision <= MAX_COMPACT_PRECISION) return Number(value) / Number(powerOfTen(scale));
  return Number(`${value}e-${scale}`);
}

export function plainDecimal(value: Exact, scale: number): string {
  if (scale === 0) return String(value);
  const digits = String(value < 0 ? -value : value).padStart(scale + 1, "0");
  return `${value < 0 ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** As Java's BigDecimal prints itself: with an exponent when it is tiny or its scale is negative. */
export function javaDecimal(value: Exact, scale: number): string {
  const digits = String(value < 0 ? -value : value);
  const exponent = digits.length - 1 - scale;
  if (scale >= 0 && exponent >= -6) return plainDecimal(value, scale);
  const mantissa = digits.length > 1 ? `${digits[0]}.${digits.slice(1)}` : digits;
  return `${value < 0 ? "-" : ""}${mantissa}E${exponent > 0 ? "+" : ""}${exponent}`;
}
