import {
  type Codec,
  type Decoded,
  damaged,
  flag,
  integer,
  mapped,
  object,
  oneOf,
  optional,
  text,
  variants,
} from "../codec.js";
import { quote } from "../diagnostics.js";
import { parseIsoDuration, printDuration, printIsoDuration } from "../options/units.js";
import { dataType } from "../type-json.js";
import { isTimestamp } from "../types.js";
import { type Columns, pick } from "./declaration.js";

const offset: Codec<number> = mapped(
  text,
  (written, path) =>
    parseIsoDuration(written) ?? damaged(`${path} is ${quote(written)}, which is no duration.`),
  printIsoDuration,
);

const span: Codec<number> = mapped(
  offset,
  (milliseconds, path) => (milliseconds > 0 ? milliseconds : damaged(`${path} is not above zero.`)),
  (milliseconds) => milliseconds,
);

const windowSpec = variants("type", {
  TumblingWindow: { size: span, offset: optional(offset) },
});
export type WindowSpec = Decoded<typeof windowSpec>;

const timing = { window: windowSpec, timeAttributeType: dataType, isRowtime: flag } as const;

/** How a node finds a row's window: from its time, or from columns that an earlier node attached. */
export const windowing = variants("strategy", {
  TimeAttribute: { ...timing, timeAttributeIndex: integer },
  SliceAttached: { ...timing, sliceEnd: integer },
});
export type Windowing = Decoded<typeof windowing>;

export const windowProperty = object({
  name: text,
  property: object({
    kind: oneOf("WindowStart", "WindowEnd", "Rowtime", "Proctime"),
    reference: object({ name: text, type: optional(dataType) }),
  }),
});
export type WindowProperty = Decoded<typeof windowProperty>;

export function checkWindowing(strategy: Windowing, input: Columns): void {
  if (strategy.strategy !== "TimeAttribute") return;
  const [column] = pick(input, [strategy.timeAttributeIndex]);
  if (!isTimestamp(column!.type)) damaged(`its time column ${quote(column!.name)} is not a timestamp.`);
}

/** State identities hash this text, so it is frozen. */
export function printWindow(window: WindowSpec): string {
  const shift = window.offset ? `, offset ${printDuration(window.offset)}` : "";
  return `tumble(${printDuration(window.size)}${shift})`;
}
