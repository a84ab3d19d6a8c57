import { placeOf } from "../../compiler/hive/catalogs.js";
import { fileTable, tableNames } from "../../compiler/hive/tables.js";
import { Metastore } from "../../runtime/hive/metastore.js";
import { key, literal, objectText, typeText } from "../source-text.js";
import type { Source } from "./module-text.js";

export async function hiveSource(address: string): Promise<Source> {
  const metastore = new Metastore(address.replace(/\/$/, ""));
  return {
    names: (await tableNames(metastore)).flatMap(([database, names]) =>
      names.map((name) => (database === "default" ? name : `${database}.${name}`)),
    ),
    variables: ["HIVE_METASTORE"],
    async describe(name) {
      const [database, own] = placeOf(name);
      const {
        options: { metastore: _, ...options },
        format: [format, members],
        ...table
      } = await fileTable(metastore, database, own);
      const lines = [
        ...Object.entries(options).map(([member, value]) => `${key(member)}: ${literal(value)}`),
        `metastore: \`\${env("HIVE_METASTORE")}/${`${database}/${own}`.replace(/[`$\\]/g, "\\$&")}\``,
        `format: ${format}(${objectText(members)})`,
      ];
      return {
        ...table,
        name,
        columns: table.columns.map((column) => ({ ...column, type: typeText(column.type) })),
        connector: `filesystem({\n${lines.map((line) => `    ${line},\n`).join("")}  })`,
      };
    },
  };
}
