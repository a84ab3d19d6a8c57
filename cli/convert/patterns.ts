// MATCH_RECOGNIZE.

import type { Match } from "../../compiler/relations/match.js";
import { distinctNames, fieldsOfRows } from "../../compiler/sql/bind/rows.js";
import type { Expression } from "../../plan/expressions.js";
import { inputsOf } from "../../plan/expressions.js";
import { printDuration } from "../../plan/options/units.js";
import { type Field, isTimeAttribute, withNullability, withoutAttribute } from "../../plan/types.js";
import { key } from "../source-text.js";
import { arrow, bracketed, memberOf, needsSql } from "./code.js";
import { flowOf, nameIn, objectOf, placeOf, settled } from "./flow.js";
import { metricTerm, readBy } from "./metrics.js";
import { partitionInSql, partitionText } from "./orders.js";
import { RowScope } from "./row-scope.js";
import { bareSql, type SqlScope, sqlInterval, sqlMetric, sqlName, sqlOrder } from "./sql-text.js";
import type { StepWriter } from "./step-writer.js";
import { property } from "./terms.js";
import type { Chain } from "./writer.js";
import { orInSql } from "./writer.js";

function patternText({ terms }: Match, spell: (name: string) => string): string {
  const short: Readonly<Record<string, string>> = { "1,1": "", "1,": "+", "0,": "*", "0,1": "?" };
  return terms
    .map(({ name, least, most, isReluctant }) => {
      const range = `${least},${Number.isFinite(most) ? most : ""}`;
      return `${spell(name)}${short[range] ?? `{${least === most ? least : range}}`}${isReluctant ? "?" : ""}`;
    })
    .join(" ");
}

export const matchStep: StepWriter<"match"> = ({ spec }, rows, _needed, { writer, input }) => {
  const { terms, skip, within: span, partition, ties = [] } = spec;
  const fields = fieldsOfRows(rows.inputs[0]!);
  const firstMetric = spec.variables!.length * fields.length;
  const all = [
    ...spec.definitions.map(([, test]) => test),
    ...spec.selection.map(({ expression }) => expression),
    ...readBy(spec.metrics),
  ];
  const read = [...inputsOf(all)]
    .filter((index) => index < firstMetric)
    .map((index) => index % fields.length);
  const wanted = new Set([...read, ...partition, spec.time, ...ties.map(({ index }) => index)]);
  const flow = settled(writer, input(0, wanted), wanted);
  const columnAt = (index: number): Field => flow.chain.columns[placeOf(flow, index % fields.length)]!;
  const keys = partition.map(columnAt);
  const names = distinctNames(
    spec.selection.map(({ name }) => name),
    keys.map(({ name }) => name),
  );
  const measures = spec.selection.map(({ expression }, index) => ({ name: names[index]!, expression }));

  /** As the definition of the variable `current` sees the match. The measures come after the last. */
  function scopeAt(current: number, isInMetric = false): RowScope {
    return new RowScope(writer, (index) => {
      const metric = spec.metrics[index - firstMetric];
      if (metric?.function === "COUNT" && metric.args.length === 0) needsSql("the rows of all the variables");
      if (metric) return metricTerm(metric, scopeAt(current, true), true);
      const own = Math.floor(index / fields.length);
      const isOfAll = own === terms.length;
      const variable = isOfAll ? Math.min(current, terms.length - 1) : own;
      const isThere = variable === current || (variable < current && terms[variable]!.least > 0);
      if (isOfAll && (isInMetric || !isThere)) needsSql("the rows of all the variables");
      const { name, type } = columnAt(index);
      const column = { name, type: withNullability(withoutAttribute(type), type.nullable || !isThere) };
      return property(
        variable === current && !isInMetric ? "r" : memberOf("m", terms[variable]!.name),
        column,
      );
    });
  }

  const inTypeScript = (): Chain => {
    if (
      ties.length > 0 ||
      terms.some(
        ({ name }, index) =>
          !/^[a-z_]\w*$/i.test(name) || terms.findIndex((term) => term.name === name) < index,
      )
    )
      needsSql("this pattern");
    const definitions = spec.definitions.map(([name, test]) => {
      const scope = scopeAt(terms.findIndex((term) => term.name === name));
      return `${key(name)}: ${arrow(["r", "m"], scope.test(test).code.text)}`;
    });
    const [selection, columns] = objectOf(measures, scopeAt(terms.length));
    const options = [
      partitionText(partition, flow),
      `orderBy: ${JSON.stringify(nameIn(flow, spec.time))}`,
      `pattern: "${patternText(spec, String)}"`,
      span !== undefined && `within: "${printDuration(span)}"`,
      "variable" in skip
        ? `skip: { ${skip.to === "FIRST" ? "toFirst" : "toLast"}: "${skip.variable}" }`
        : skip.to === "NEXT_ROW" && 'skip: "toNextRow"',
      `define: ${bracketed("{", definitions)}`,
      `select: ${arrow(["m"], selection)}`,
    ];
    return writer.chained(flow.chain, `.matchRecognize(${bracketed("{", options)})`, [...keys, ...columns]);
  };

  const inSql = (): Chain => {
    const scope: SqlScope = writer.sqlScope((index) => {
      const metric = spec.metrics[index - firstMetric];
      if (metric) return sqlMetric({ ...metric, function: metric.function.replace("_VALUE", "") }, scope);
      const term = terms[Math.floor(index / fields.length)];
      return `${term ? `${sqlName(term.name)}.` : ""}${sqlName(columnAt(index).name)}`;
    });
    const order = sqlOrder(
      [{ index: spec.time, isAscending: true, nullIsLast: false }, ...ties],
      writer.sqlScope((index) => sqlName(nameIn(flow, index))),
    );
    const after =
      "variable" in skip
        ? `TO ${skip.to} ${sqlName(skip.variable)}`
        : skip.to === "NEXT_ROW"
          ? "TO NEXT ROW"
          : "PAST LAST ROW";
    const columns = [
      ...keys,
      ...measures.map(({ name, expression: { type } }) => ({
        name,
        type: withNullability(type, !isTimeAttribute(type)),
      })),
    ];
    const spell = (value: Expression): string => bareSql(value, scope);
    return writer.sqlStep([flow.chain], columns, (table) => [
      `SELECT * FROM ${table} MATCH_RECOGNIZE (`,
      `  ${partitionInSql(partition, flow)}ORDER BY ${order}`,
      measures.length > 0 &&
        `  MEASURES ${measures.map(({ name, expression }) => `${spell(expression)} AS ${sqlName(name)}`).join(", ")}`,
      `  AFTER MATCH SKIP ${after}`,
      `  PATTERN (${patternText(spec, sqlName)})${span === undefined ? "" : ` WITHIN ${sqlInterval(span)}`}`,
      `  DEFINE ${spec.definitions.map(([name, test]) => `${sqlName(name)} AS ${spell(test)}`).join(", ")}`,
      ")",
    ]);
  };
  return flowOf(orInSql(inTypeScript, inSql), fieldsOfRows(rows));
};
