// FLOAT and DOUBLE in Java's spelling.

export function javaDouble(value: number): string {
  return largeWhole(value, 53) ?? spell(value);
}

export function javaFloat(value: number): string {
  if (value === 0 || !Number.isFinite(value)) return spell(value);
  for (let digits = 2; ; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (digits === 9 || Math.fround(shorter) === value) return largeWhole(value, 24) ?? spell(shorter);
  }
}

/** With the fewest digits that read back as the same double. */
function spell(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const magnitude = Math.abs(value);
  if (magnitude >= 1e-3 && magnitude < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [mantissa, exponent] = value.toExponential().split("e");
  return `${mantissa!.includes(".") ? mantissa : `${mantissa}.0`}E${Number(exponent)}`;
}

/** Java 17 prints a number that is past its type's exact range, but fits a long, with more digits than it needs. */
function largeWhole(value: number, significantBits: number): string | undefined {
  const magnitude = Math.abs(value);
  if (!(magnitude >= 2 ** significantBits && magnitude < 2 ** 63)) return undefined;
  const whole = BigInt(magnitude);
  const spareBits = whole.toString(2).length - significantBits - 2;
  const unit = 10n ** BigInt(Math.max(0, Math.floor(spareBits * Math.log10(2))));
  const digits = String(((whole + unit / 2n) / unit) * unit);
  return `${value < 0 ? "-" : ""}${digits[0]}.${digits.slice(1).replace(/0+$/, "") || "0"}E${digits.length - 1}`;
}

const JAVA_DOUBLE = /^[+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[fFdD]?)$/;

export function parseDouble(text: string): number | undefined {
  const trimmed = text.trim();
  return JAVA_DOUBLE.test(trimmed) ? Number.parseFloat(trimmed) : undefined;
}
