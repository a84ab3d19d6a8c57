import { timeZoneKind } from "../../plan/options/kinds.js";
import { DAY, epochDay, floorMod } from "./time.js";

const MAX_REMEMBERED_DAYS = 100_000;

/** Converts between instants and the wall clock of a place. Both are milliseconds since 1970. */
export class Zone {
  private readonly midnightOffsets = new Map<number, number>();

  private constructor(private readonly lookUp: (instant: number) => number) {}

  /** `name` is a value of `table.local-time-zone`. */
  static named(name: string): Zone {
    const [, sign, hours = "0", minutes = "0"] = /^GMT([+-])(\d\d):(\d\d)$/.exec(name) ?? [];
    if (name === "UTC" || name === "GMT" || sign !== undefined) {
      return new Zone(() => (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000);
    }
    // Loading zone data takes tens of milliseconds, so only jobs that use a zone pay for it.
    let format: Intl.DateTimeFormat | undefined;
    return new Zone((instant) => {
      format ??= wallClockFormat(name);
      return wallClock(format, instant) - (instant - floorMod(instant, 1000));
    });
  }

  /** For a name that comes from a query or its data. Undefined if there is no such zone. */
  static find(name: string): Zone | undefined {
    const [, sign, hours, minutes = "00"] = /^(?:GMT|UTC|UT)?([+-])(\d\d?)(?::?(\d\d))?$/.exec(name) ?? [];
    if (sign !== undefined) return Zone.named(`GMT${sign}${hours!.padStart(2, "0")}:${minutes}`);
    if (name === "Z") return Zone.named("UTC");
    // In Java, a zone's name is case-sensitive.
    return /^[A-Z]/.test(name) && timeZoneKind.parse(name) !== undefined ? Zone.named(name) : undefined;
  }

  toLocal(instant: number): number {
    return instant + this.offsetAt(instant);
  }

  /** As Java resolves a wall clock: the earlier of two readings, and a skipped time moves forward. */
  toInstant(local: number): number {
    const [before, after] = this.candidates(local);
    return this.toLocal(before) === local || this.toLocal(after) !== local ? before : after;
  }

  /** The last instant at which the wall clock reads `local`, or the one at which it jumps over it. */
  lastInstantAt(local: number): number {
    const [before, after] = this.candidates(local);
    if (this.toLocal(after) === local) return after;
    if (this.toLocal(before) === local) return before;
    let [low, high] = [after, before];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.toLocal(middle) > local) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The instants that `local` would be under the offsets of the day before and the day after. */
  private candidates(local: number): [number, number] {
    return [local - this.offsetAt(local - DAY), local - this.offsetAt(local + DAY)];
  }

  /** A look-up is slow, and only needed on a day when the offset changes. */
  private offsetAt(instant: number): number {
    const day = Math.floor(instant / DAY);
    const offset = this.offsetAtMidnight(day);
    return offset === this.offsetAtMidnight(day + 1) ? offset : this.lookUp(instant);
  }

  private offsetAtMidnight(day: number): number {
    let offset = this.midnightOffsets.get(day);
    if (offset === undefined) {
      if (this.midnightOffsets.size >= MAX_REMEMBERED_DAYS) this.midnightOffsets.clear();
      offset = this.lookUp(day * DAY);
      this.midnightOffsets.set(day, offset);
    }
    return offset;
  }
}

function wallClockFormat(name: string): Intl.DateTimeFormat {
  const numeric = "numeric";
  return new Intl.DateTimeFormat("en-US", {
    timeZone: name === "default" ? undefined : name,
    hourCycle: "h23",
    era: "short",
    year: numeric,
    month: numeric,
    day: numeric,
    hour: numeric,
    minute: numeric,
    second: numeric,
  });
}

function wallClock(format: Intl.DateTimeFormat, instant: number): number {
  const parts = new Map(format.formatToParts(instant).map(({ type, value }) => [type, value]));
  const part = (type: Intl.DateTimeFormatPartTypes): number => Number(parts.get(type));
  const year = parts.get("era")?.startsWith("B") ? 1 - part("year") : part("year");
  const seconds = (part("hour") * 60 + part("minute")) * 60 + part("second");
  return epochDay(year, part("month"), part("day")) * DAY + seconds * 1000;
}
