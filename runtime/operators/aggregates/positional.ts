// The aggregate functions that depend on the order of their rows.

import { refuse } from "../../../plan/diagnostics.js";
import { convert } from "../../codegen/generators/casts.js";
import { js } from "../../codegen/js.js";
import { ownedRow, ownedValue } from "../../codegen/rows.js";
import { DataError } from "../../errors.js";
import type { Queue } from "../../state/queue.js";
import { bagField, queueField } from "../../state/row-fields.js";
import { plainField } from "../../state/state.js";
import { type Row, sameRow, type Value } from "../../values/value.js";
import type { Accumulator, AccumulatorFactory, Step } from "./accumulator.js";
import { addAll } from "./collecting.js";

function firstOrLast(end: "first" | "last"): AccumulatorFactory {
  return ({ result, retracts }): Accumulator => {
    if (retracts) {
      return {
        fields: [bagField(js`values`, [0])],
        add: ([bag], [value], { code }) => code.line(js`${bag}.add(${ownedRow([value!], code)});`),
        retract: ([bag], [value], { code }) => code.line(js`${bag}.take([${value!.code}]);`),
        merge: ([bag], [other], { code }) => code.line(js`${code.call(addAll, bag!, other!)};`),
        result: ([bag], context) => context.strict(result, [], js`${bag}.${end}()?.[0] ?? null`, true),
      };
    }
    const assign = end === "first" ? "??=" : "=";
    return {
      fields: [plainField(js`value`, null)],
      add: ([kept], [value], { code }) => code.line(js`${kept} ${assign} ${ownedValue(value!, code)};`),
      retract() {},
      merge: ([kept], [other], { code }) => code.line(js`if (${other} !== null) ${kept} ${assign} ${other};`),
      result: ([kept], context) => context.strict(result, [], kept!, true),
    };
  };
}

function severalRows(): never {
  throw new DataError("a subquery that must give one row gave several.");
}

const singleValue: AccumulatorFactory = ({ result }) => ({
  fields: [plainField(js`value`, null), plainField(js`count`, 0)],
  takesNulls: true,
  add([kept, count], [value], { code }) {
    code.line(js`if (${count}++ > 0) ${code.call(severalRows)};`, js`${kept} = ${ownedValue(value!, code)};`);
  },
  retract: ([kept, count], _args, { code }) => code.line(js`${kept} = null;`, js`${count}--;`),
  merge([kept, count], [other, otherCount], { code }) {
    code.line(
      js`${count} += ${otherCount};`,
      js`if (${count} > 1) ${code.call(severalRows)};`,
      js`${kept} ??= ${other};`,
    );
  },
  result: ([kept], context) => context.strict(result, [], kept!, true),
});

/** A function of a row's place has no frame to slide. */
const noRetraction: Step = () =>
  refuse("unsupported", "a ranking or an offset over a bounded frame is not supported.");

const rowNumber: AccumulatorFactory = ({ result }) => ({
  fields: [plainField(js`count`, 0)],
  add: ([count], _args, { code }) => code.line(js`${count}++;`),
  retract: noRetraction,
  result: ([count], context) => context.strict(result, [], count!),
});

/** Its arguments are the sort keys. */
function ranking(isDense: boolean): AccumulatorFactory {
  return ({ result }) => ({
    fields: [plainField(js`rank`, 0), plainField(js`count`, 0), plainField(js`keys`, null)],
    takesNulls: true,
    add([rank, count, keys], args, { code }) {
      const current = code.local("keys", ownedRow(args, code));
      code.line(js`${count}++;`);
      code.block(js`if (${keys} === null || !${code.call(sameRow, keys!, current)})`, () => {
        code.line(js`${rank} = ${isDense ? js`${rank} + 1` : count};`, js`${keys} = ${current};`);
      });
    },
    retract: noRetraction,
    result: ([rank], context) => context.strict(result, [], rank!),
  });
}

/** Gives the value of the row that is `offset` before the new one. */
function lagBy(recent: Queue<Row>, row: Row, offset: number, fallback: Value): Value {
  if (offset < 0) throw new DataError(`LAG cannot look ${-offset} rows ahead on a stream.`);
  recent.push(row);
  while (recent.size > offset + 1) recent.shift();
  return recent.size > offset ? recent.at(0)![0]! : fallback;
}

const lag: AccumulatorFactory = ({ result }) => ({
  fields: [queueField(js`recent`), plainField(js`value`, null)],
  takesNulls: true,
  add([recent, lagged], [value, offset, fallback], context) {
    const { code } = context;
    const otherwise = fallback ? ownedValue(convert(fallback, result, context), code) : js`null`;
    code.line(
      js`${lagged} = ${code.call(lagBy, recent!, ownedRow([value!], code), offset?.code ?? 1, otherwise)};`,
    );
  },
  retract: noRetraction,
  result: ([, lagged], context) => context.strict(result, [], lagged!, true),
});

/** These look ahead, so the batch operator computes them from the whole partition. */
const batchOnly: AccumulatorFactory = ({ call }) =>
  refuse("unsupported", `${call.function} on a stream is not supported.`, {
    hint: "Compile the job in batch mode.",
  });

export const positionalAccumulators = {
  FIRST_VALUE: firstOrLast("first"),
  LAST_VALUE: firstOrLast("last"),
  SINGLE_VALUE: singleValue,
  ROW_NUMBER: rowNumber,
  RANK: ranking(false),
  DENSE_RANK: ranking(true),
  LAG: lag,
  LEAD: batchOnly,
  NTILE: batchOnly,
  CUME_DIST: batchOnly,
  PERCENT_RANK: batchOnly,
} as const satisfies Record<string, AccumulatorFactory>;
