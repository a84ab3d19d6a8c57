import type { ChangelogFormat } from "../../../plan/formats/changelog.js";
import { rowOf } from "../../../plan/types.js";
import type { FormatCodec } from "../codec.js";
import { jsonPrinter } from "../json/writer.js";
import { changelogReader } from "./reader.js";
import { changelogWriter } from "./writer.js";

export const changelogCodec: FormatCodec<ChangelogFormat> = {
  lines: {
    reader: changelogReader,
    writer: (format, columns) => ({
      encoding: "utf8",
      lineOf: changelogWriter(format, jsonPrinter(rowOf(columns), format.json)),
    }),
  },
};
