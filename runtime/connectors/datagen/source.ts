// Makes rows up: random values and sequences, at a set rate.

import { randomBytes } from "node:crypto";
import type { DatagenSpec, RandomValues, Sequence } from "../../../plan/connectors/datagen.js";
import type { ScanNode } from "../../../plan/nodes/index.js";
import { scannedColumns } from "../../../plan/nodes/table-nodes.js";
import { BIGINT, DOUBLE, INSTANT, isBinary, isTemporal, isText, STRING } from "../../../plan/types.js";
import { mapOf } from "../../functions/collections.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Source } from "../../operators/roles.js";
import { castFunction } from "../../values/conversions.js";
import { add, exact } from "../../values/integers.js";
import { INSERT, type Value } from "../../values/value.js";

/** Gives the value for the row with a certain number, counted from 0. */
type ValueMaker = (row: number) => Value;

const ROWS_PER_TURN = 1024;

const below = (limit: number): number => Math.floor(Math.random() * limit);

function sequence({ type, start }: Sequence, { zone }: OperatorContext): ValueMaker {
  const first = exact(start);
  if (isBinary(type))
    return (row) =>
      Buffer.from(BigInt64Array.of(start + BigInt(row)).buffer)
        .reverse()
        .toString("latin1");
  const cast = castFunction(BIGINT, isText(type) ? STRING : type, zone, false);
  return (row) => cast(add(first, row));
}

function wholeBetween(min: bigint, max: bigint): ValueMaker {
  const count = max - min + 1n;
  const [first, span] = [exact(min), Number(count)];
  if (span <= 2 ** 48) return () => add(first, below(span));
  return () => exact(min + (((BigInt(below(2 ** 48)) << 48n) | BigInt(below(2 ** 48))) % count));
}

function presentRandom(spec: RandomValues, context: OperatorContext): ValueMaker {
  const { type, min, max, length, isLengthVariable, maxPast } = spec;
  const members = spec.members.map((member) => random(member, context));
  const several = (make: () => Value): Value[] => Array.from({ length }, make);
  const size = (): number => (isLengthVariable ? 1 + below(length) : length);
  if (typeof min === "bigint") return wholeBetween(min, max as bigint);
  if (isText(type)) return () => Array.from({ length: size() }, () => below(16).toString(16)).join("");
  if (isBinary(type)) return () => randomBytes(size()).toString("latin1");
  if (isTemporal(type)) {
    const cast = castFunction(INSTANT, type, context.zone, false);
    return () => cast(context.clock.now - below(maxPast + 1));
  }
  switch (type.kind) {
    case "BOOLEAN":
      return () => Math.random() < 0.5;
    case "ROW":
      return (row) => members.map((member) => member(row));
    case "ARRAY":
      return (row) => several(() => members[0]!(row));
    case "MAP":
    case "MULTISET":
      return (row) =>
        mapOf(several(() => [members[0]!(row), members[1] ? members[1](row) : 1 + below(10)]) as Value[][]);
    default: {
      const cast = castFunction(DOUBLE, type, context.zone, false);
      return () => {
        const share = Math.random();
        return cast(min * (1 - share) + (max as number) * share);
      };
    }
  }
}

function random(spec: RandomValues, context: OperatorContext): ValueMaker {
  const make = presentRandom(spec, context);
  return spec.nullRate === 0 ? make : (row) => (Math.random() < spec.nullRate ? null : make(row));
}

export function datagenSource(
  { scanTableSource: source }: ScanNode,
  spec: DatagenSpec,
  context: OperatorContext,
): Source {
  const makers = scannedColumns(source).map((index) => {
    const column = spec.columns[index]!;
    return column.kind === "sequence" ? sequence(column, context) : random(column, context);
  });
  const limits = source.abilities.flatMap((ability) =>
    ability.type === "LimitPushDown" ? [ability.limit] : [],
  );
  const rowCount = Math.min(spec.rowCount, ...limits);
  const emit = context.output.byRow();
  const position = context.state.record({ next: 0 });
  // As in Flink, each second's rows may all come at its start.
  const second = { start: Number.NEGATIVE_INFINITY, rowsLeft: 0 };
  return {
    poll(limit) {
      const { now } = context.clock;
      if (Math.abs(now - second.start) >= 1000)
        Object.assign(second, { start: now, rowsLeft: spec.rowsPerSecond });
      const count = Math.min(limit, ROWS_PER_TURN, second.rowsLeft, rowCount - position.next);
      for (let made = 0; made < count; made++) {
        emit(
          INSERT,
          makers.map((make) => make(position.next)),
        );
        position.next++;
        second.rowsLeft--;
        context.counters.read++;
      }
      if (position.next >= rowCount) return "ended";
      return count > 0 ? "busy" : "idle";
    },
  };
}
