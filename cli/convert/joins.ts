// Joins, and the steps that make rows of each row.

import { entryType } from "../../compiler/expressions/calls.js";
import type { Join } from "../../compiler/relations/join-nodes.js";
import { fieldsOfRows, shifted } from "../../compiler/sql/bind/rows.js";
import type { Expression } from "../../plan/expressions.js";
import { fieldAccess, inputsOf } from "../../plan/expressions.js";
import { isOuter } from "../../plan/nodes/specs.js";
import { printDuration } from "../../plan/options/units.js";
import { type Field, INT, isTimeAttribute, withNullability, withoutAttribute } from "../../plan/types.js";
import { callName } from "../../plan/user-functions.js";
import { arrow, bracketed, namesText, needsSql } from "./code.js";
import type { Flow, Settled } from "./flow.js";
import {
  everyOf,
  flowOf,
  followedBy,
  freshNames,
  nameIn,
  overFlow,
  placeOf,
  settled,
  withPins,
  written,
} from "./flow.js";
import { RowScope } from "./row-scope.js";
import { bareSql, sqlName } from "./sql-text.js";
import type { StepWriter } from "./step-writer.js";
import { closed, property } from "./terms.js";
import type { Chain } from "./writer.js";
import { orInSql, selectList } from "./writer.js";

function timingOptions({ timing }: Join, [left, right]: readonly [Settled, Settled]): string[] {
  if (timing.kind === "temporal") return [`asOf: ${JSON.stringify(nameIn(left, timing.asOf))}`];
  if (timing.kind !== "interval") return [];
  const spans = timing.within.map((millis) => `${millis < 0 ? "-" : ""}${printDuration(Math.abs(millis))}`);
  return [
    `times: [${namesText([nameIn(left, timing.times[0]), nameIn(right, timing.times[1])])}]`,
    `within: [${namesText(spans)}]`,
  ];
}

export const joinStep: StepWriter<"join" | "lookup"> = (
  { kind, spec, pins },
  rows,
  needed,
  { writer, input },
) => {
  const { type, timing } = spec;
  const on = spec.on as Expression;
  const width = fieldsOfRows(rows.inputs[0]!).length;
  const read = [...needed, ...inputsOf([on])];
  const [left, unnamed] = [0, 1].map((side) => {
    const { window, versionKey = [] } = rows.inputs[side]!.relation;
    const own = new Set([
      ...read.flatMap((index) => (Number(index >= width) === side ? index - side * width : [])),
      ...(timing.kind === "window"
        ? [window!.start, window!.end]
        : timing.kind === "interval"
          ? [timing.times[side]!]
          : []),
      // The table of versions needs its key and its time.
      ...(timing.kind !== "temporal"
        ? []
        : side === 0
          ? [timing.asOf]
          : [
              ...versionKey,
              ...fieldsOfRows(rows.inputs[1]!).flatMap((field, index) =>
                isTimeAttribute(field.type) ? index : [],
              ),
            ]),
    ]);
    return settled(writer, input(side, own), own);
  }) as [Settled, Settled];
  const right = { ...unnamed, chain: writer.declare("other", unnamed.chain) };
  const sides = [left.chain.columns, right.chain.columns] as const;
  const both = {
    values: [...left.values, ...right.values.map((value) => shifted(value, sides[0].length))],
    names: fieldsOfRows(rows).map(({ name }) => name),
  };
  const condition = overFlow(both, on);
  const scopeOf = (isPadded: (side: number) => boolean): RowScope =>
    new RowScope(writer, (index) => {
      const side = Number(index >= sides[0].length);
      return property(
        side === 0 ? "left" : "right",
        sides[side]![index - side * sides[0].length]!,
        isPadded(side),
      );
    });
  const isFilter = type === "SEMI" || type === "ANTI";
  const perWindow = timing.kind === "window" ? ".perWindow()" : "";
  const other = right.chain.start + perWindow;

  const retentions = [0, 1].map((side) => pins?.retentions?.[side] ?? pins?.retention);
  const alikePins = { id: pins?.id, retention: retentions[0] };

  const inTypeScript = (): Flow => {
    if (retentions[0] !== retentions[1]) needsSql("a ttl for each side");
    const test = arrow(["left", "right"], scopeOf(() => false).test(condition).code.text);
    if (isFilter) {
      const kept = sides[0].map(({ name, type: own }) => ({ name, type: withoutAttribute(own) }));
      return followedBy(
        left,
        withPins(
          writer.chained(
            left.chain,
            `${perWindow}.where${type === "ANTI" ? "Not" : ""}Exists(${other}, ${test})`,
            kept,
          ),
          alikePins,
        ),
      );
    }
    const isCross =
      kind === "join" &&
      type === "INNER" &&
      timing.kind === "regular" &&
      on.kind === "LITERAL" &&
      on.value === true;
    const method =
      kind === "lookup"
        ? "lookupJoin"
        : isCross
          ? "crossJoin"
          : /interval|temporal/.test(timing.kind)
            ? `${timing.kind}Join`
            : "join";
    const options = [
      type !== "INNER" && `type: "${type.toLowerCase()}"`,
      ...timingOptions(spec, [left, right]),
      !isCross && `on: ${test}`,
    ];
    const tested = writer.marked(`on: ${test}`);
    const close = (select: string, columns: readonly Field[]): Chain => {
      const members = [
        ...options.map((own) => (String(own).startsWith("on: ") ? tested : own)),
        writer.marked(`select: ${select}`),
      ];
      return withPins(
        {
          ...left.chain,
          calls: [...left.chain.calls, `${perWindow}.${method}(${other}, ${bracketed("{", members)})`],
          columns,
        },
        alikePins,
      );
    };
    return {
      ...both,
      chain: left.chain,
      join: { right: right.chain, scope: scopeOf((side) => isOuter(type, 1 - side)), close },
    };
  };

  const inSql = (): Flow => {
    if (kind === "lookup" || timing.kind !== "regular") needsSql("the condition of this join");
    const all = sides.flat();
    const hints = retentions.flatMap((ttl, side) =>
      ttl === undefined ? [] : `'${"lr"[side]}' = '${printDuration(ttl)}'`,
    );
    const scope = writer.sqlScope(
      (index) => `${index < sides[0].length ? "l" : "r"}.${sqlName(all[index]!.name)}`,
    );
    const kept = [...needed].length > 0 ? [...needed].sort((a, b) => a - b) : [read[0]!];
    const columns = kept.map((index) => ({
      name: both.names[index]!,
      type: withNullability(withoutAttribute(both.values[index]!.type), true),
    }));
    const chain = writer.sqlStep([left.chain, right.chain], columns, (first, second) => [
      selectList(
        kept.map((index) => [both.names[index]!, bareSql(both.values[index]!, scope)]),
        hints.length > 0 ? ` /*+ STATE_TTL(${hints.join(", ")}) */` : "",
      ),
      isFilter
        ? `FROM ${first} l\nWHERE ${type === "ANTI" ? "NOT " : ""}EXISTS (SELECT 1 FROM ${second} r WHERE ${bareSql(condition, scope)})`
        : `FROM ${first} l ${type} JOIN ${second} r ON ${bareSql(condition, scope)}`,
    ]);
    return flowOf(
      withPins(chain, { id: pins?.id }),
      fieldsOfRows(rows),
      both.names.map((_, index) => (kept.includes(index) ? kept.indexOf(index) : undefined)),
    );
  };
  return orInSql(inTypeScript, inSql);
};

export const unnestStep: StepWriter<"unnest"> = (
  { collection, isNumbered, keepsEmpty },
  rows,
  needed,
  { writer, input },
) => {
  const width = fieldsOfRows(rows.inputs[0]!).length;
  const passed = [...needed].filter((index) => index < width);
  const source = input(0, new Set([...passed, ...inputsOf([collection])]));
  const extended = {
    ...source,
    values: [...source.values, overFlow(source, collection)],
    names: [...source.names, "items"],
  };
  const ready = settled(writer, extended, new Set([...passed, width]));
  const flow = { ...ready, values: ready.values.slice(0, width), names: ready.names.slice(0, width) };
  const results = fieldsOfRows(rows).slice(width);
  const { name: column, type } = ready.chain.columns[placeOf(ready, width)]!;
  const padded = (field: Field): Field => ({
    ...field,
    type: withNullability(field.type, field.type.nullable || keepsEmpty),
  });

  const inTypeScript = (): Flow => {
    const element =
      type.kind === "MAP" ? entryType(type) : type.kind === "ARRAY" ? type.element : needsSql("a multiset");
    if (element.kind === "ROW" && element.nullable) needsSql("rows that may be null");
    const [as, position] = freshNames(flow.chain, [
      type.kind === "MAP" ? "entry" : "element",
      "position",
    ]) as [string, string];
    const added = [{ name: as, type: element }, ...(isNumbered ? [{ name: position, type: INT }] : [])].map(
      padded,
    );
    const options = [`as: "${as}"`, isNumbered && `positionAs: "${position}"`, keepsEmpty && 'type: "left"'];
    const chain = writer.chained(
      flow.chain,
      `.unnest(${JSON.stringify(column)}, ${bracketed("{", options)})`,
      [...flow.chain.columns, ...added],
    );
    const [whole, ...rest] = followedBy(flow, chain, added).values.slice(width) as [Expression];
    const parts =
      element.kind === "ROW" ? element.fields.map(({ name }) => fieldAccess(whole, name)!) : [whole];
    return {
      chain,
      values: [...flow.values, ...parts, ...rest],
      names: fieldsOfRows(rows).map(({ name }) => name),
    };
  };
  const inSql = (): Flow => {
    const names = freshNames(
      flow.chain,
      results.map(({ name }) => name),
    );
    const columns = [
      ...flow.chain.columns,
      ...results.map(({ type: own }, index) => ({ name: names[index]!, type: withNullability(own, true) })),
    ];
    const unnest = `UNNEST(${sqlName(column)})${isNumbered ? " WITH ORDINALITY" : ""} AS u(${names.map(sqlName).join(", ")})`;
    const chain = writer.sqlStep([flow.chain], columns, (table) => [
      `SELECT * FROM ${table}`,
      keepsEmpty ? `LEFT JOIN ${unnest} ON TRUE` : `CROSS JOIN ${unnest}`,
    ]);
    return followedBy(flow, chain, results);
  };
  return orInSql(inTypeScript, inSql);
};

export const lateralStep: StepWriter<"lateral"> = (
  { spec: { callee, operands, keepsEmpty } },
  rows,
  _needed,
  { writer, input },
) => {
  const all = everyOf(fieldsOfRows(rows.inputs[0]!));
  const flow = written(writer, input(0, all), all);
  const results = fieldsOfRows(rows).slice(all.size);
  const columns = [...flow.chain.columns, ...results];
  const { variable } = writer.imported(callName(callee));
  const args = operands.map((value) => overFlow(flow, value));
  const inTypeScript = (): Chain => {
    const terms = args.map((value) => writer.scopeOver(flow.chain.columns).exact(value));
    if (terms.some(({ guards }, index) => guards.length > 0 && !callee.args[index]!.nullable))
      needsSql("a null argument");
    const list = `[${terms.map((term) => closed(term).text).join(", ")}]`;
    return writer.chained(
      flow.chain,
      `.lateralJoin(${variable}, ${arrow(["r"], list)}${keepsEmpty ? ', { type: "left" }' : ""})`,
      columns,
    );
  };
  const inSql = (): Chain => {
    const scope = writer.sqlScope((index) => sqlName(flow.chain.columns[index]!.name));
    const call = `LATERAL TABLE(\${${variable}}(${args.map((value) => bareSql(value, scope)).join(", ")}))`;
    return writer.sqlStep([flow.chain], columns, (table) => [
      `SELECT * FROM ${table}`,
      keepsEmpty ? `LEFT JOIN ${call} ON TRUE` : `CROSS JOIN ${call}`,
    ]);
  };
  return followedBy(flow, orInSql(inTypeScript, inSql), results);
};
