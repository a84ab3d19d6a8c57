// What the rest of the code may ask of a format. Nothing outside a format's own files goes by its name.
import type { FlinkRelease } from "../flink-releases.js";
import type { DataType, Field } from "../types.js";

export interface FormatTraits {
  /** How a file holds its records: one on each line, or in binary blocks. Left out if it is not for files. */
  readonly inFiles?: "lines" | "blocks";
  readonly inMessages: boolean;
  /** What a record is made of. With `bytes`, it is the value of the one column, unchanged. */
  readonly syntax: "text" | "json" | "bytes" | "binary";
  /** The ending of its files' names, with the dot. */
  readonly extension: string;
  /** A reader can take some columns and leave the others untouched. */
  readonly isColumnar?: boolean;
  /** Its records say whether they insert, update or delete. */
  readonly isChangelog?: boolean;
  /** As on Flink, a checkpoint ends the files that are being written. */
  readonly rollsOnCheckpoint?: boolean;
  /** Set if Flink has no such format. */
  readonly isRuntimeOnly?: boolean;
  /** The options that Flink lets a catalog override. */
  readonly forwarded?: RegExp;
  /** Whether Flink's own format can hold a type with all its digits. It is asked of nested types too. */
  fitsFlink?(type: DataType): boolean;
  /** The options that make Flink write columns of these types as the runtime does. */
  exactOptions?(has: (test: (type: DataType) => boolean) => boolean): Record<string, string>;
  /** Maven's names for the jars that have it, if Flink's distribution lacks it. */
  jars?(release: FlinkRelease): string[];
}

export interface FormatDeclaration<Spec> extends FormatTraits {
  /** `prefix` is what the options' keys had before them, for use in messages. */
  parse(given: ReadonlyMap<string, string>, columns: readonly Field[], prefix: string): Spec;
  /** Refuses columns that it can read but not write. */
  checkWritten?(format: Spec, columns: readonly Field[]): void;
}
