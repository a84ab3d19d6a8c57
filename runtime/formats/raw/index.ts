import type { RawFormat } from "../../../plan/formats/raw.js";
import type { FormatCodec } from "../codec.js";
import { rawReader, rawWriter } from "./raw.js";

export const rawCodec: FormatCodec<RawFormat> = {
  lines: {
    reader: ({ options }, context) => rawReader(options, context),
    writer: ({ options }, [column]) => ({ encoding: "latin1", lineOf: rawWriter(options, column!) }),
  },
};
