import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import { add, floorDivide } from "../../values/integers.js";
import type { Exact } from "../../values/value.js";
import { Zone } from "../../values/zones.js";

export function isInUtc({ options, zone = "UTC" }: ParquetFormat): boolean {
  return options.get("parquet.utc-timezone") || zone === "UTC";
}

/** Unless it is told to use UTC, Flink stores a timestamp as the instant at which a wall clock shows it. */
export function zoneShift(
  format: ParquetFormat,
  way: "toLocal" | "toInstant",
  perMilli: number,
): (time: Exact) => Exact {
  if (isInUtc(format)) return (time) => time;
  const zone = Zone.named(format.zone!);
  return (time) => {
    const millis = Number(floorDivide(time, perMilli));
    return add(time, (zone[way](millis) - millis) * perMilli);
  };
}
