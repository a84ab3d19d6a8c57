// Finds the narrowest type that holds all the values that have been seen.
import { type Json, JsonNumber } from "../../plan/json.js";
import {
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  decimal,
  type Field,
  INSTANT,
  INT,
  MAX_PRECISION,
  STRING,
  withNullability,
} from "../../plan/types.js";
import { quietly, textParser } from "../../runtime/values/spellings/text-values.js";

/** Longer fractions are measurements, and shorter ones may be money. */
const LONGEST_EXACT_SCALE = 4;
const USUAL_PRECISION = 18;
const MOST_DISTINCT = 1000;
const MAX_DEPTH = 32;

/** A zero in front, as in a post code, makes it text. */
const NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?([eE][+-]?\d+)?$/;
/** A number or a date in some other spelling. */
const FIGURE = /^\D?\d+[.,/-][\d.,/ :-]*\D?$/;
const TIME = /^\d{4}-\d\d-\d\d(?:([ T])\d\d:\d\d(?::\d\d(?:\.(\d{1,9}))?)?( ?(?:Z|UTC|[-+][\d:]+))?)?$/;
const NOT_FINITE = /^-?(nan|inf|infinity)$/i;
const DATE: DataType = { kind: "DATE", nullable: false };

/** The job's own reader says what is a time. */
const readTime = quietly(
  textParser(
    { ...INSTANT, precision: 9 },
    { path: "", label: "" },
    { cursor: { spellings: {} }, forgive() {} },
  ),
);

type Kind = "boolean" | "number" | "date" | "timestamp" | "instant" | "text" | "array" | "object";

export class Sightings {
  hasNull = false;
  /** Whether a cell was `\N`. */
  hasNullMark = false;
  /** Whether a timestamp had a T in it. */
  isIso = false;
  readonly distinct = new Set<string>();
  readonly members = new Map<string, Sightings>();
  private readonly kinds = new Set<Kind>();
  private firstText: string | undefined;
  private texts = 0;
  private figures = 0;
  private digits = 0;
  private scale = 0;
  private objects = 0;
  private items: Sightings | undefined;

  addCell(text: string): void {
    this.hasNullMark ||= text === "\\N";
    if (text.trim() === "" || text === "\\N") this.hasNull = true;
    else if (/^(true|false)$/i.test(text)) this.kinds.add("boolean");
    else if (!this.addNumber(text.trim())) this.addText(text);
    if (this.distinct.size < MOST_DISTINCT) this.distinct.add(text);
  }

  addJson(value: Json, depth = 0): void {
    if (value === null) this.hasNull = true;
    else if (typeof value === "boolean") this.kinds.add("boolean");
    else if (value instanceof JsonNumber) this.addNumber(value.text) || this.addText(value.text);
    else if (typeof value === "string" || depth > MAX_DEPTH) {
      this.addText(String(value));
      if (this.distinct.size < MOST_DISTINCT) this.distinct.add(String(value));
    } else if (Array.isArray(value)) {
      this.kinds.add("array");
      this.items ??= new Sightings();
      for (const item of value) this.items.addJson(item, depth + 1);
    } else this.addObject(value, depth);
  }

  /** The value that made text of what are mostly numbers or dates. */
  get misfit(): string | undefined {
    return this.figures > this.texts ? this.firstText : undefined;
  }

  get hasIsoTimes(): boolean {
    return this.isIso || [...this.members.values(), this.items].some((own) => own?.hasIsoTimes);
  }

  /** Unless `isWhole`, the values that were not seen may be null, or larger. */
  type(isWhole: boolean): DataType {
    return withNullability(this.presentType(isWhole), this.hasNull || !isWhole || this.kinds.size === 0);
  }

  fields(isWhole: boolean): Field[] {
    return [...this.members].map(([name, own]) => ({ name, type: own.type(isWhole) }));
  }

  private presentType(isWhole: boolean): DataType {
    const { scale, digits } = this;
    // pandas leaves out a clock at midnight.
    const kinds = this.kinds.has("timestamp")
      ? [...this.kinds].filter((kind) => kind !== "date")
      : [...this.kinds];
    switch (kinds.length === 1 ? kinds[0] : "text") {
      case "boolean":
        return BOOLEAN;
      case "number":
        if (scale > LONGEST_EXACT_SCALE || digits + scale > MAX_PRECISION) return DOUBLE;
        if (scale > 0 || digits > 18)
          return decimal(digits + scale > USUAL_PRECISION ? MAX_PRECISION : USUAL_PRECISION, scale);
        return isWhole && digits < 10 ? INT : BIGINT;
      case "date":
        return DATE;
      case "timestamp":
        return { kind: "TIMESTAMP", precision: Math.max(3, scale), nullable: false };
      case "instant":
        return { kind: "TIMESTAMP_LTZ", precision: Math.max(3, scale), nullable: false };
      case "array":
        return { kind: "ARRAY", element: this.items!.type(isWhole), nullable: false };
      case "object":
        return this.members.size > 0
          ? { kind: "ROW", fields: this.fields(isWhole), nullable: false }
          : STRING;
      default:
        return STRING;
    }
  }

  private addNumber(text: string): boolean {
    const [, whole, fraction = "", exponent] = NUMBER.exec(text) ?? [];
    if (whole === undefined ? !NOT_FINITE.test(text) : !Number.isFinite(Number(text))) return false;
    this.kinds.add("number");
    this.figures++;
    this.digits = Math.max(this.digits, whole?.length ?? 0);
    this.scale = Math.max(
      this.scale,
      exponent || whole === undefined ? Number.POSITIVE_INFINITY : fraction.length,
    );
    return true;
  }

  private addText(text: string): void {
    const [time, separator, fraction = "", zone] = TIME.exec(text) ?? [];
    if (time === undefined || readTime(time) === undefined) {
      this.kinds.add("text");
      this.firstText ??= text;
      if (FIGURE.test(text)) this.figures++;
      else this.texts++;
      return;
    }
    this.kinds.add(separator === undefined ? "date" : zone ? "instant" : "timestamp");
    this.scale = Math.max(this.scale, fraction.length);
    this.isIso ||= separator === "T";
  }

  private addObject(value: ReadonlyMap<string, Json>, depth: number): void {
    this.kinds.add("object");
    for (const [name, member] of value) {
      if (!this.members.has(name))
        this.members.set(name, Object.assign(new Sightings(), { hasNull: this.objects > 0 }));
      this.members.get(name)!.addJson(member, depth + 1);
    }
    for (const [name, own] of this.members) own.hasNull ||= !value.has(name);
    this.objects++;
  }
}
