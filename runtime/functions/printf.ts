// Java's Formatter, for the values that Flink hands it.

import { type DataType, INTEGER_BITS, isFloat, isInteger } from "../../plan/types.js";
import { DataError } from "../errors.js";
import { parseDecimal, plainDecimal } from "../values/decimals.js";
import { printerOf } from "../values/printing.js";
import { wellFormed } from "../values/text.js";
import type { Exact, Value } from "../values/value.js";

interface Specifier {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly conversion: string;
}

const SPECIFIER = /%(\d+\$|<)?([-#+ 0,(]*)(\d+)?(?:\.(\d+))?([a-zA-Z%]?)/g;
/** More digits than a double has on either side of its point. */
const ALL_DIGITS = 2000;
const WIDEST = 1_000_000;

function fixed(magnitude: number, digits: number): string {
  return plainDecimal(parseDecimal(String(magnitude), ALL_DIGITS + digits, digits)!, digits);
}

function scientific(magnitude: number, digits: number): string {
  const [mantissa, written] = magnitude.toExponential().split("e");
  const carries = fixed(Number(mantissa), digits).startsWith("10");
  const exponent = Number(written) + Number(carries);
  return `${fixed(carries ? 1 : Number(mantissa), digits)}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

function floatDigits(magnitude: number, { conversion, precision = 6 }: Specifier): string {
  if (conversion !== "g") return (conversion === "f" ? fixed : scientific)(magnitude, precision);
  const significant = Math.max(precision, 1);
  const rounded = scientific(magnitude, significant - 1);
  const exponent = Number(rounded.split("e")[1]);
  return exponent < -4 || exponent >= significant ? rounded : fixed(magnitude, significant - 1 - exponent);
}

function signed(digits: string, isNegative: boolean, { flags, width }: Specifier): string {
  const grouped = flags.includes(",")
    ? digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","))
    : digits;
  const [open, close] = isNegative
    ? flags.includes("(")
      ? ["(", ")"]
      : ["-", ""]
    : [/[+ ]/.exec(flags)?.[0] ?? "", ""];
  const isFilled = flags.includes("0") && /^\d/.test(digits);
  return open + (isFilled ? grouped.padStart(width - open.length - close.length, "0") : grouped) + close;
}

/** Undefined where Java would throw. */
function convert(value: Value, type: DataType, specifier: Specifier): string | undefined {
  const { conversion, flags, precision, width } = specifier;
  if ("sb".includes(conversion) && /[^-]/.test(flags)) return undefined;
  if (conversion === "b") return String(value !== null && value !== false).slice(0, precision);
  if (value === null) return "null".slice(0, precision);
  if (conversion === "s")
    return (/^(DATE|TIME)$/.test(type.kind) ? String(value) : printerOf(type)(value)).slice(0, precision);
  if (isFloat(type) && "feg".includes(conversion)) {
    const number = value as number;
    if (Number.isNaN(number)) return "NaN";
    const digits = Number.isFinite(number) ? floatDigits(Math.abs(number), specifier) : "Infinity";
    return signed(digits, number < 0 || Object.is(number, -0), specifier);
  }
  if (!isInteger(type) || precision !== undefined) return undefined;
  const whole = value as Exact;
  if (conversion === "d") return signed(String(whole < 0 ? -whole : whole), whole < 0, specifier);
  if (conversion === "c")
    return type.kind !== "BIGINT" && whole >= 0 && whole <= 0x10ffff
      ? String.fromCodePoint(Number(whole))
      : undefined;
  if (!"xo".includes(conversion) || /[+ ,(]/.test(flags)) return undefined;
  const prefix = flags.includes("#") ? (conversion === "x" ? "0x" : "0") : "";
  const digits = BigInt.asUintN(INTEGER_BITS[type.kind], BigInt(whole)).toString(conversion === "x" ? 16 : 8);
  return prefix + digits.padStart(flags.includes("0") ? width - prefix.length : 0, "0");
}

/** Null for a format that does not fit its values. */
export function printf(format: string, values: readonly Value[], types: readonly DataType[]): string | null {
  let [next, current, isValid] = [0, -1, true];
  const text = format.replace(
    SPECIFIER,
    (_all, position?: string, flags = "", width?: string, precision?: string, letter = "") => {
      if (letter === "%" || letter === "n") return letter === "n" ? "\n" : "%";
      if (/[ahtAHT]/.test(letter)) throw new DataError(`%${letter} in PRINTF is not supported.`);
      if (Number(width) > WIDEST || Number(precision) > WIDEST)
        throw new DataError(`PRINTF takes widths up to ${WIDEST}.`);
      if (position !== "<") current = position === undefined ? next++ : Number.parseInt(position, 10) - 1;
      const specifier = {
        flags,
        width: Number(width ?? 0),
        precision: precision === undefined ? undefined : Number(precision),
        conversion: letter.toLowerCase(),
      };
      const isKnown =
        /^[sbcdoxfegSBCXEG]$/.test(letter) &&
        current in values &&
        (width !== undefined || !/[-0]/.test(flags));
      const converted = isKnown ? convert(values[current]!, types[current]!, specifier) : undefined;
      isValid &&= converted !== undefined;
      const cased = letter === specifier.conversion ? (converted ?? "") : (converted ?? "").toUpperCase();
      return flags.includes("-") ? cased.padEnd(specifier.width) : cased.padStart(specifier.width);
    },
  );
  return isValid ? wellFormed(text) : null;
}
