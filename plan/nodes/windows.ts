import {
  type Codec,
  type Decoded,
  damaged,
  defaulted,
  flag,
  indices,
  integer,
  mapped,
  object,
  oneOf,
  optional,
  text,
  variants,
} from "../codec.js";
import { quote, refuse } from "../diagnostics.js";
import { parseIsoDuration, printDuration, printIsoDuration } from "../options/units.js";
import { dataType } from "../type-json.js";
import { isProcessingTime } from "../types.js";
import { type Columns, checkTime, pick } from "./declaration.js";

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

const months: Codec<number> = mapped(
  integer,
  (count, path) => (count > 0 ? count : damaged(`${path} is not above zero.`)),
  (count) => count,
);

const windowSpec = variants("type", {
  TumblingWindow: { size: span, offset: optional(offset) },
  // Flink has no such window, and refuses a plan that has one.
  CalendarWindow: { months, offset: optional(offset) },
  HoppingWindow: { size: span, slide: span, offset: optional(offset) },
  CumulativeWindow: { maxSize: span, step: span, offset: optional(offset) },
  SessionWindow: { gap: span, partition_key_indices: defaulted(indices, []) },
});
/** The compiler notes a window's own `zone` here, until it writes it into the nodes. */
export type WindowSpec = Decoded<typeof windowSpec> & { readonly zone?: string | undefined };

const timing = { window: windowSpec, timeAttributeType: dataType, isRowtime: flag } as const;

/** How a node finds a row's window: from its time, or from columns that an earlier node attached. */
export const windowing = variants("strategy", {
  TimeAttribute: { ...timing, timeAttributeIndex: integer },
  SliceAttached: { ...timing, sliceEnd: integer },
  WindowAttached: { ...timing, windowStart: integer, windowEnd: integer },
});
export type Windowing = Decoded<typeof windowing> & { readonly window: WindowSpec };

export const windowProperty = object({
  name: text,
  property: object({
    kind: oneOf("WindowStart", "WindowEnd", "Rowtime", "Proctime"),
    reference: object({ name: text, type: optional(dataType) }),
  }),
});

const timeField = object({ fieldName: text, fieldIndex: integer, inputIndex: integer, fieldType: dataType });
const groupWindowHead = { alias: object({ name: text, type: optional(dataType) }), timeField } as const;

/** Only the Table API can ask for a window of so many rows. */
const isTimeWindow: Codec<boolean> = mapped(
  flag,
  (isTime) => isTime || refuse("unsupported", "a window that counts rows is not supported."),
  (isTime) => isTime,
);

/** The older way to write a window: GROUP BY TUMBLE(…). */
export const groupWindow = variants("kind", {
  TUMBLING: { ...groupWindowHead, isTimeWindow, size: span },
  SLIDING: { ...groupWindowHead, isTimeWindow, size: span, slide: span },
  SESSION: { ...groupWindowHead, gap: span },
});
type GroupWindow = Decoded<typeof groupWindow>;

function specOf(window: GroupWindow, grouping: readonly number[]): WindowSpec {
  switch (window.kind) {
    case "TUMBLING":
      return { type: "TumblingWindow", size: window.size, offset: undefined };
    case "SLIDING":
      return { type: "HoppingWindow", size: window.size, slide: window.slide, offset: undefined };
    case "SESSION":
      return { type: "SessionWindow", gap: window.gap, partition_key_indices: grouping };
  }
}

export function windowingOf(window: GroupWindow, grouping: readonly number[]): Windowing {
  const { fieldIndex, fieldType } = window.timeField;
  return {
    strategy: "TimeAttribute",
    window: specOf(window, grouping),
    timeAttributeType: fieldType,
    // In processing time no column is read, and the plan may have dropped it.
    timeAttributeIndex: isProcessingTime(fieldType) ? -1 : fieldIndex,
    isRowtime: !isProcessingTime(fieldType),
  };
}

/** The older form of an aggregate's window, if Flink has it in no other. */
export function groupWindowFor(strategy: Windowing, input: Columns): GroupWindow | undefined {
  const { window, timeAttributeType: type } = strategy;
  if (strategy.strategy !== "TimeAttribute" || window.type !== "HoppingWindow") return undefined;
  const [{ size, slide, offset }, fieldIndex] = [window, strategy.timeAttributeIndex];
  if (size % slide === 0 || offset || fieldIndex < 0) return undefined;
  const time = { fieldName: input[fieldIndex]!.name, fieldIndex, inputIndex: 0, fieldType: type };
  return { kind: "SLIDING", alias: { name: "w$", type }, timeField: time, isTimeWindow: true, size, slide };
}

/** The column that a node reads to find a row's window. */
export function windowColumn(strategy: Windowing): number {
  if (strategy.strategy === "TimeAttribute") return strategy.timeAttributeIndex;
  return strategy.strategy === "WindowAttached" ? strategy.windowEnd : strategy.sliceEnd;
}

export function checkWindowing(strategy: Windowing, input: Columns): void {
  if (strategy.strategy === "SliceAttached") damaged("only a global aggregate takes slices.");
  const readsClock = strategy.strategy === "TimeAttribute" && isProcessingTime(strategy.timeAttributeType);
  if (!readsClock || windowColumn(strategy) >= 0) checkTime(input, windowColumn(strategy));
  const { window } = strategy;
  if (window.type === "CumulativeWindow" && window.maxSize % window.step !== 0) {
    damaged("its window's size is not a multiple of its step.");
  }
  if (window.type !== "SessionWindow") return;
  if (strategy.strategy === "WindowAttached") checkTime(input, strategy.windowStart);
  else pick(input, window.partition_key_indices);
}

/** For a node that runs on the output of a window function. */
export function checkAttached(strategy: Windowing, input: Columns): void {
  if (strategy.strategy !== "WindowAttached") damaged("its input has no window attached.");
  checkTime(input, strategy.windowEnd);
}

/** Says what a window has that Flink's lack, if anything. */
export function runtimeOnlyWindow(window: WindowSpec): string | undefined {
  if (window.type === "CalendarWindow") return "windows of months";
  return window.type === "HoppingWindow" && window.size % window.slide !== 0
    ? "a hop whose size is no multiple of its slide"
    : undefined;
}

/** State identities hash this text, so it is frozen. */
export function printWindow(window: WindowSpec): string {
  if (window.type === "SessionWindow") return `session(${printDuration(window.gap)})`;
  const shift = window.offset ? `, offset ${printDuration(window.offset)}` : "";
  switch (window.type) {
    case "TumblingWindow":
      return `tumble(${printDuration(window.size)}${shift})`;
    case "CalendarWindow":
      return `tumble(${window.months} months${shift})`;
    case "HoppingWindow":
      return `hop(${printDuration(window.size)}, every ${printDuration(window.slide)}${shift})`;
    case "CumulativeWindow":
      return `cumulate(${printDuration(window.maxSize)}, every ${printDuration(window.step)}${shift})`;
  }
}
