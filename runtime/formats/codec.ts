// What a format's folder gives to the connectors.

import type { Field } from "../../plan/types.js";
import type { PackageName } from "../packages.js";
import type { ChangeKind, Row } from "../values/value.js";
import type { ByteWriter } from "./binary/bytes.js";
import type { BulkContext, BulkReader, BulkWriterFactory } from "./bulk.js";
import type { CsvLayout } from "./csv/layout.js";
import type { FormatReader, ReaderContext } from "./format.js";
import type { JsonLayout } from "./json/reader.js";

/** How one file differs from what its table declares. */
export type FileLayout = CsvLayout & JsonLayout;

export interface LineWriter {
  /** With `latin1`, each character of a line is one byte. */
  readonly encoding: "utf8" | "latin1";
  /** The first line of each file. */
  readonly header?: string | undefined;
  /** The line has no line break at its end. */
  lineOf(row: Row, kind: ChangeKind): string;
}

/** Emits a message's rows. If it gives a promise it has emitted nothing, and wants the message again after that. */
export type MessageReader = (bytes: Buffer, start: number, end: number) => Promise<void> | undefined;

export interface MessageWriter {
  open?(): Promise<void>;
  /** Text stands for its UTF-8. A writer is good until the next call. */
  encode(row: Row, kind: ChangeKind): string | ByteWriter;
}

/** For a format whose records are lines. They serve as messages too. */
export interface LineCodec<Spec> {
  reader(format: Spec, context: ReaderContext, layout: FileLayout): FormatReader;
  writer(format: Spec, columns: readonly Field[], place: "file" | "message", isStrict: boolean): LineWriter;
  /** A faster way to the same bytes, if there is one. */
  quickWriter?(format: Spec, columns: readonly Field[]): ((row: Row, writer: ByteWriter) => void) | undefined;
  /** Judges by the top of a file, and passes over the lines that are no part of the table. */
  layoutOf?(format: Spec, top: FileTop, context: ReaderContext): FileLayout;
  /** For messages that differ in layout. `readerFor` makes the reader for one layout. */
  messageReader?(
    format: Spec,
    context: ReaderContext,
    readerFor: (layout: FileLayout) => MessageReader,
  ): MessageReader;
}

export interface FileTop {
  readonly isWholeFile: boolean;
  unread(): Buffer;
  skipLines(count: number): void;
}

/** For a format whose files are binary blocks. */
export interface BlockCodec<Spec> {
  reader(format: Spec, context: BulkContext): BulkReader;
  writer(format: Spec, columns: readonly Field[]): Promise<BulkWriterFactory>;
}

/** For binary messages. */
export interface MessageCodec<Spec> {
  reader(format: Spec, context: ReaderContext): MessageReader;
  /** `subject` is what a schema registry calls it, unless its options say. */
  writer(format: Spec, columns: readonly Field[], subject: string): MessageWriter;
}

/** The code behind a format's declaration in plan/formats/. */
export interface FormatCodec<Spec> {
  readonly lines?: LineCodec<Spec>;
  readonly blocks?: BlockCodec<Spec>;
  readonly messages?: MessageCodec<Spec>;
  /** The optional packages that a table of such files needs. */
  filePackages?(options: ReadonlyMap<string, string>, isWritten: boolean): PackageName[];
}
