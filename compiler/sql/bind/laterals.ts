// UNNEST and table functions, which make rows of each row to their left.

import { locatedAt, refuse, suggest } from "../../../plan/diagnostics.js";
import { typedCall } from "../../../plan/functions/index.js";
import { typeName } from "../../../plan/type-text.js";
import { type Field, INT, type RowType, typesOf, withNullability } from "../../../plan/types.js";
import { plain } from "../../expressions/coercion.js";
import { allColumns, project } from "../../relations/relation.js";
import { correlate, lateralJoin, rowTypeOf } from "../../relations/unnest.js";
import type { Reference } from "../syntax/tree.js";
import type { Frame } from "./environment.js";
import { distinctNames, fieldsOfRows, type Rows } from "./rows.js";
import { fittedArguments } from "./scalar-calls.js";
import { bindTerm } from "./terms.js";

type Expanding = Reference & { readonly kind: "unnest" | "function" };

export interface Expansion {
  /** Of the columns that it adds. */
  readonly names: readonly string[];
  expand(rows: Rows): Rows;
}

function unnesting(
  { collection: term, isNumbered, at }: Reference & { kind: "unnest" },
  keepsEmpty: boolean,
  frame: Frame,
): Expansion {
  const { builder } = frame.environment;
  const written = bindTerm(term, frame);
  const { type } = written;
  if (type.kind !== "ARRAY" && type.kind !== "MAP" && type.kind !== "MULTISET")
    return refuse("type-mismatch", `UNNEST takes an array, a map or a multiset, not ${typeName(type)}.`, {
      location: term.at,
    });
  const element = type.kind === "MAP" ? undefined : type.element;
  const parts: readonly Field[] =
    type.kind === "MAP"
      ? [
          { name: "KEY", type: type.key },
          { name: "VALUE", type: type.value },
        ]
      : element!.kind === "ROW"
        ? element!.fields.map((field) => ({
            ...field,
            type: withNullability(field.type, field.type.nullable || element!.nullable),
          }))
        : [{ name: "EXPR$0", type: element! }];
  const added = [...parts, ...(isNumbered ? [{ name: "ORDINALITY", type: INT }] : [])];
  const expand = (rows: Rows): Rows => {
    const collection = builder.finished(written, fieldsOfRows(rows));
    const unnested = typedCall(
      isNumbered ? "UNNEST_ROWS_WITH_ORDINALITY" : "UNNEST_ROWS",
      rowTypeOf(typesOf(added)),
      collection,
    );
    const { relation } = correlate(rows.relation, unnested, keepsEmpty, at);
    const names = distinctNames([...fieldsOfRows(rows), ...added].map(({ name }) => name));
    const columns = allColumns(relation).map((column, index) => ({ ...column, name: names[index]! }));
    return builder.rows(
      project(relation, columns, at),
      { kind: "unnest", collection, isNumbered, keepsEmpty },
      rows,
    );
  };
  return { names: added.map(({ name }) => name), expand };
}

function calling(
  { call: term, at }: Reference & { kind: "function" },
  keepsEmpty: boolean,
  frame: Frame,
): Expansion {
  const { builder, names } = frame.environment;
  const callee = names.function(term.path!);
  if (callee?.kind !== "table")
    return refuse("unknown-function", `there is no table function ${term.path!.join(".")}.`, {
      hint: suggest(term.name, ["TUMBLE", "HOP", "CUMULATE", "SESSION", "UNNEST", ...names.functionNames()]),
    });
  const operands = fittedArguments(
    callee,
    term.args.map((argument) => bindTerm(argument, frame)),
  );
  const added = (callee.returns as RowType).fields.map(({ name }) => name);
  const expand = (rows: Rows): Rows => {
    const input = builder.calc(rows, allColumns(rows.relation), [], at, added);
    const spec = {
      callee,
      operands: operands.map((value) => plain(builder.finished(value, fieldsOfRows(input)))),
      keepsEmpty,
      at,
    };
    return builder.rows(lateralJoin(input.relation, spec), { kind: "lateral", spec }, input);
  };
  return { names: added, expand };
}

export function expansionOf(reference: Expanding, keepsEmpty: boolean, frame: Frame): Expansion {
  return locatedAt(reference.at, () =>
    reference.kind === "unnest"
      ? unnesting(reference, keepsEmpty, frame)
      : calling(reference, keepsEmpty, frame),
  );
}
