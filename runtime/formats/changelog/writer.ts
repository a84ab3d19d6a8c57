// Writes changes as the messages of Debezium, Canal or Maxwell.
import { refuse } from "../../../plan/diagnostics.js";
import type { ChangelogFormat } from "../../../plan/formats/changelog.js";
import { type ChangeKind, isRetraction, type Row } from "../../values/value.js";

/** As in Flink, an update is written as a deletion and an insert. */
export function changelogWriter(
  format: ChangelogFormat,
  print: (row: Row) => string,
): (row: Row, kind: ChangeKind) => string {
  if (format.name === "canal-json")
    return (row, kind) => `{"data":[${print(row)}],"type":"${isRetraction(kind) ? "DELETE" : "INSERT"}"}`;
  if (format.name === "maxwell-json")
    return (row, kind) => `{"data":${print(row)},"type":"${isRetraction(kind) ? "delete" : "insert"}"}`;
  if (format.options.get("debezium-json.schema-include"))
    refuse("unsupported", "writing with debezium-json.schema-include is not supported.");
  const absent = (member: string): string =>
    format.json.get("json.encode.ignore-null-fields") ? "" : `"${member}":null,`;
  const [noBefore, noAfter] = [absent("before"), absent("after")];
  return (row, kind) =>
    isRetraction(kind)
      ? `{"before":${print(row)},${noAfter}"op":"d"}`
      : `{${noBefore}"after":${print(row)},"op":"c"}`;
}
