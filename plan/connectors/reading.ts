// The options that every source of records shares. Flink has none of them.
import { refuse } from "../diagnostics.js";
import { type FormatSpec, formatTraits, isBulk } from "../formats/index.js";
import { conflict } from "../options/checks.js";
import {
  choiceKind,
  integerKind,
  memorySizeKind,
  type OptionDeclarations,
  Options,
  pathKind,
} from "../options/kinds.js";

export const badRecordOptions = {
  "source.dead-letter.path": { kind: pathKind },
  "source.on-bad-record": { kind: choiceKind("fail", "skip", "dead-letter"), default: "fail" },
} as const satisfies OptionDeclarations;

/** For records that follow one another in a run of text. */
export const textOptions = {
  ...badRecordOptions,
  "source.max-record-size": { kind: memorySizeKind, default: "64 mb" },
  "source.skip-lines": { kind: integerKind(0, 1000) },
} as const satisfies OptionDeclarations;

export type ReadingOptions = Options<typeof textOptions>;

export interface ReadingSpec {
  readonly format: FormatSpec;
  readonly reading: ReadingOptions;
}

/** Picks them out of options that have been checked. */
export function readingOptions(given: ReadonlyMap<string, string>, format: FormatSpec): ReadingOptions {
  const options = new Options(textOptions, new Map([...given].filter(([key]) => key in textOptions)));
  if ((options.get("source.on-bad-record") === "dead-letter") !== given.has("source.dead-letter.path"))
    refuse("bad-option", "source.dead-letter.path goes with source.on-bad-record set to dead-letter.");
  if (options.get("source.max-record-size") < 2 ** 20)
    refuse("bad-option", "source.max-record-size is at least 1 mb.");
  const ofLines = ["source.on-bad-record", "source.encoding", "source.skip-lines"].find((key) =>
    given.has(key),
  );
  if (ofLines && (formatTraits(format).syntax === "bytes" || (isBulk(format) && given.has("path"))))
    refuse("bad-option", `the ${format.name} format has no use for ${ofLines}.`);
  const lenient = `${format.name}.ignore-parse-errors`;
  if (given.has("source.on-bad-record") && format.options.given.get(lenient) === "true")
    conflict("source.on-bad-record", lenient);
  return options;
}
