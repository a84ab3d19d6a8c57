// A step that is written in Flink SQL.

import { checkKeys } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import { tableBuilder } from "./builders.js";
import { type ColumnTypes, fieldsOf, type ValuesIn } from "./column-types.js";
import type { WithTime } from "./declarations.js";
import { dataIn, record } from "./steps.js";
import type { Table } from "./table-types.js";

type Embedded = object | string | number | bigint | boolean | null;

/**
 * A table from a query. The build checks the declared columns against it. A table or a user function in the template stands
 * for itself, and any other value is a literal. `timeAttribute` names a column that windows can go by.
 *
 * ```ts
 * sql({ user: t.string(), n: t.bigint() })`SELECT user, COUNT(*) AS n FROM ${orders} WHERE amount > ${10} GROUP BY user`;
 * ```
 */
export function sql<Types extends ColumnTypes, Time extends keyof Types & string = never>(
  columns: Types,
  options: { readonly timeAttribute?: Time } = {},
): (
  text: TemplateStringsArray,
  ...values: readonly Embedded[]
) => Table<WithTime<ValuesIn<Types>, NoInfer<Time>>, "appends"> {
  checkKeys("sql", options, ["timeAttribute"]);
  const { at } = record({});
  const fields = fieldsOf(columns);
  return (text, ...values) => {
    if (!Array.isArray(text?.raw))
      refuse("bad-argument", "sql takes a template, and no string.", {
        hint: "Write sql(columns)`SELECT …`.",
      });
    const inputs = values.flatMap((value) => dataIn(value, "table") ?? []);
    const step = record({
      kind: "sql",
      columns: fields,
      parts: [...text.raw],
      values,
      inputs,
      timeAttribute: options.timeAttribute,
    });
    return tableBuilder(Object.freeze({ ...step, at })) as never;
  };
}
