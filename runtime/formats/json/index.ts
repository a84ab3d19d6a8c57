import type { JsonFormat } from "../../../plan/formats/json.js";
import { rowOf } from "../../../plan/types.js";
import type { FormatCodec, MessageReader } from "../codec.js";
import { compileJsonWriter } from "./bytes.js";
import { firstObjectIn } from "./document.js";
import { jsonLayoutOf } from "./layout.js";
import { jsonReader, membersLike } from "./reader.js";
import { jsonPrinter, jsonText } from "./writer.js";

export const jsonCodec: FormatCodec<JsonFormat> = {
  lines: {
    reader: ({ options }, context, layout) => jsonReader(options, context, layout),
    layoutOf: ({ options }, top, context) => jsonLayoutOf(top.unread(), top.isWholeFile, options, context),
    writer: ({ options }, columns) => ({ encoding: "utf8", lineOf: jsonPrinter(rowOf(columns), options) }),
    quickWriter({ options }, columns) {
      if (options.get("json.encode.ignore-null-fields")) return undefined;
      const members = columns.map((column) => ({
        ...column,
        label: `${jsonText(column.name)}:`,
        print: jsonPrinter(column.type, options),
      }));
      return compileJsonWriter(members, options.get("json.timestamp-format.standard") === "SQL" ? " " : "T");
    },
    messageReader(_format, context, readerFor) {
      // The first record shows the names, as it does in a file.
      const usual = readerFor({});
      let read: MessageReader | undefined;
      return (bytes, start, end) => {
        const first = read ? undefined : firstObjectIn(bytes.subarray(start, end));
        if (first) read = readerFor(membersLike(first, context));
        return (read ?? usual)(bytes, start, end);
      };
    },
  },
};
