// What a parser of text is given.
import type { EpochUnit } from "../../../plan/formats/spelling-options.js";
import type { Value } from "../value.js";
import type { FlinkReader } from "./flink-spellings.js";
import type { Spellings } from "./spellings.js";

export interface TextDialect {
  /** Notes something that Flink would fail on. In a strict run it throws. */
  readonly forgive: (topic: string, finding: string, remedy: string) => void;
  readonly cursor: { readonly spellings: Spellings };
  readonly dateOrder?: "DMY" | "MDY" | undefined;
  readonly decimalSeparator?: "." | "," | undefined;
  readonly epochUnit?: EpochUnit | undefined;
  /** Whatever cannot be read becomes null, at any depth. */
  readonly ignoresErrors?: boolean;
  /** Set in a strict run. */
  readonly flinkReader?: FlinkReader | undefined;
}

/** Gives undefined for text that is no such value, or throws if there is more to say. */
export type TextParser = (text: string) => Value | undefined;
