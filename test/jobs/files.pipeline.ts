import { csv, filesystem, json, param, pipeline, t } from "millrace";
import { clicks, orders } from "./tables.js";

const out = param("out", t.string());
const plainCsv = csv({ fieldDelimiter: ";", nullLiteral: "n/a", escapeCharacter: "\\" });
const plainJson = json({
  timestampFormat: "ISO-8601",
  encodeDecimalAsPlainNumber: true,
  encodeIgnoreNullFields: true,
});
// Flink escapes an emoji in JSON, which reads back the same but is not the same bytes.
const simple = orders.where((o) => o.id < 100);
const awkward = orders.extend((o) => ({ text: `"${o.user}" \\ ;` }));

export default pipeline("files", {
  sinks: [
    awkward.sink("a", { connector: filesystem({ path: `${out}/csv`, format: csv() }) }),
    awkward.sink("b", { connector: filesystem({ path: `${out}/plain-csv`, format: plainCsv }) }),
    simple.sink("c", {
      connector: filesystem({ path: `${out}/json`, format: json() }),
      partitionBy: ["coupon", "user"],
    }),
    simple.sink("d", { connector: filesystem({ path: `${out}/plain-json`, format: plainJson }) }),
    clicks.sink("e", { connector: filesystem({ path: `${out}/nested-json`, format: json() }) }),
    clicks.sink("f", { connector: filesystem({ path: `${out}/nested-csv`, format: csv() }) }),
  ],
});
