// Values as JSON.
import { type JsonOptions, PLAIN_JSON } from "../../../plan/formats/json.js";
import { type DataType, INT, isFloat, isNested, isNumber } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import type { Printer } from "../../values/printing.js";
import { textPrinter } from "../../values/spellings/text-printing.js";
import type { Row, Value } from "../../values/value.js";

const NEEDS_ESCAPES = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;

/** With Jackson's escapes, since a key's bytes choose its partition. */
export function jsonText(text: string): string {
  if (!NEEDS_ESCAPES.test(text)) return `"${text}"`;
  return JSON.stringify(text).replace(/\\u(\w{4})|\\.|[\ud800-\udfff]/g, (found, hex?: string) => {
    const code = found.length === 1 ? found.charCodeAt(0).toString(16) : hex;
    return code === undefined ? found : `\\u${code.toUpperCase()}`;
  });
}

export function jsonPrinter(type: DataType, options: JsonOptions): Printer {
  const print = presentJsonPrinter(type, options);
  return (value) => (value === null ? "null" : print(value as never));
}

function presentJsonPrinter(type: DataType, options: JsonOptions): (value: never) => string {
  switch (type.kind) {
    case "ARRAY": {
      const element = jsonPrinter(type.element, options);
      return (value: Value[]) => `[${value.map(element).join(",")}]`;
    }
    case "MAP":
      return jsonMapPrinter(type.key, type.value, options);
    case "MULTISET":
      return jsonMapPrinter(type.element, INT, options);
    case "ROW": {
      const dropsNulls = options.get("json.encode.ignore-null-fields");
      const names = type.fields.map(({ name }) => `${jsonText(name)}:`);
      const printers = type.fields.map((field) => jsonPrinter(field.type, options));
      return (row: Row) => {
        let members = "";
        for (let index = 0; index < row.length; index++) {
          if (dropsNulls && row[index] === null) continue;
          members += (members === "" ? "" : ",") + names[index] + printers[index]!(row[index]!);
        }
        return `{${members}}`;
      };
    }
    default: {
      const timestamps = options.get("json.timestamp-format.standard");
      const print = textPrinter(type, timestamps);
      if (isFloat(type)) return (value) => (Number.isFinite(value) ? print(value) : `"${value}"`);
      return isNumber(type) || type.kind === "BOOLEAN" ? print : (value) => jsonText(print(value));
    }
  }
}

/** A plain value as its text, and a nested one as JSON. It is not for null. */
export function plainPrinter(type: DataType, options: JsonOptions = PLAIN_JSON): Printer {
  if (isNested(type)) return jsonPrinter(type, options);
  return textPrinter(type, options.get("json.timestamp-format.standard")) as Printer;
}

function jsonMapPrinter(
  key: DataType,
  member: DataType,
  options: JsonOptions,
): (value: Map<Value, Value>) => string {
  const [printKey, printMember] = [plainPrinter(key, options), jsonPrinter(member, options)];
  const mode = options.get("json.map-null-key.mode");
  const standIn = options.get("json.map-null-key.literal");
  return (value) => {
    if (mode === "FAIL" && value.has(null)) {
      throw new DataError("a map has a null key, which JSON cannot hold.", "Set json.map-null-key.mode.");
    }
    const entries = [...value].filter(([key]) => key !== null || mode === "LITERAL");
    return `{${entries.map((entry) => `${jsonText(entry[0] === null ? standIn : printKey(entry[0]))}:${printMember(entry[1])}`).join(",")}}`;
  };
}
