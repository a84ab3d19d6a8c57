// Whole numbers of any size, in doubles for as long as those are exact.
import { DataError } from "../errors.js";
import type { Exact } from "./value.js";

const SAFE = Number.MAX_SAFE_INTEGER;
const BIG_SAFE = BigInt(SAFE);

export function exact(value: bigint): Exact {
  return value <= BIG_SAFE && value >= -BIG_SAFE ? Number(value) : value;
}

export function add(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const sum = a + b;
    if (sum <= SAFE && sum >= -SAFE) return sum;
  }
  return exact(BigInt(a) + BigInt(b));
}

export function subtract(a: Exact, b: Exact): Exact {
  return add(a, negate(b));
}

export function negate(a: Exact): Exact {
  return typeof a === "number" ? 0 - a : -a;
}

export function multiply(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const product = a * b;
    // Adding zero turns -0 into 0.
    if (product <= SAFE && product >= -SAFE) return product + 0;
  }
  return exact(BigInt(a) * BigInt(b));
}

/** Rounds toward zero. */
export function divide(a: Exact, b: Exact): Exact {
  if (b === 0) divisionByZero();
  if (typeof a === "number" && typeof b === "number") return Math.trunc(a / b) + 0;
  return exact(BigInt(a) / BigInt(b));
}

/** Has the sign of `a`. */
export function remainder(a: Exact, b: Exact): Exact {
  if (b === 0) divisionByZero();
  if (typeof a === "number" && typeof b === "number") return (a % b) + 0;
  return exact(BigInt(a) % BigInt(b));
}

export function floorDivide(a: Exact, b: number): Exact {
  const quotient = divide(a, b);
  return remainder(a, b) < 0 ? subtract(quotient, 1) : quotient;
}

export function divisionByZero(): never {
  throw new DataError("division by zero.", "Test the divisor first, or divide DOUBLE values.");
}

/** Java's overflow: only the low 64 bits count. */
export function wrapLong(value: Exact): Exact {
  return typeof value === "number" ? value : exact(BigInt.asIntN(64, value));
}

/** Java's overflow, to 32 bits or fewer. */
export function wrapInt(value: Exact, bits: number): number {
  if (typeof value === "bigint") return Number(BigInt.asIntN(bits, value));
  return (value << (32 - bits)) >> (32 - bits);
}

/** Java's cast of a double to a long or an int: toward zero, and no further than the type reaches. */
export function saturate(value: number, bits: number): Exact {
  if (Number.isNaN(value)) return 0;
  if (value >= 2 ** (bits - 1)) return exact(2n ** BigInt(bits - 1) - 1n);
  const whole = Math.trunc(Math.max(value, -(2 ** (bits - 1)))) + 0;
  return Number.isSafeInteger(whole) ? whole : BigInt(whole);
}

/** Digits with an optional sign, if they fit the bits. */
export function parseInteger(text: string, bits: number): Exact | undefined {
  if (!/^[+-]?0*\d{1,19}$/.test(text)) return undefined;
  const value = BigInt(text);
  return BigInt.asIntN(bits, value) === value ? exact(value) : undefined;
}
