// Once a batch join holds its build side, the scans below its other side can drop the rows whose key it lacks.

import { columnsOf, consumersOf, isScan, type Plan } from "../../../plan/graph.js";
import { groupingOf } from "../../../plan/nodes/aggregates.js";
import type { NodeOf, PlanNode } from "../../../plan/nodes/index.js";
import { isOuter } from "../../../plan/nodes/specs.js";
import { isExactNumber, isTemporal } from "../../../plan/types.js";
import type { Row, Value } from "../../values/value.js";

type HashJoin = NodeOf<"batch-exec-join_1">;

/** A bit for each number from the least key on. A range that is too wide for that wraps around. */
export interface KeyBits {
  readonly least: number;
  readonly greatest: number;
  readonly words: Int32Array;
}

/** For each key of a join that filters a scan, its values. NaN is one that no double holds. */
export type HeldKeys = readonly Float64Array[];

const BITS_PER_KEY = 32;
const [FEWEST_WRAPPED_BITS, MOST_BITS] = [2 ** 23, 2 ** 28];

export class KeySet {
  /** Undefined while any key may match. */
  bits: KeyBits | undefined;

  /** It may say yes to a key that is not there. */
  has(key: Value): boolean {
    const { bits } = this;
    if (bits === undefined || typeof key !== "number") return true;
    const { least, words } = bits;
    const place = (key - least) | 0;
    return (
      key >= least &&
      key <= bits.greatest &&
      (words[(place >>> 5) & (words.length - 1)]! & (1 << place)) !== 0
    );
  }

  fill(lists: readonly Float64Array[]): void {
    let [least, greatest, count] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
    for (const keys of lists) {
      count += keys.length;
      for (let index = 0; index < keys.length; index++) {
        least = Math.min(least, keys[index]!);
        greatest = Math.max(greatest, keys[index]!);
      }
    }
    if (Number.isNaN(least)) return;
    const wanted = Math.min(
      greatest - least + 1,
      Math.max(BITS_PER_KEY * count, FEWEST_WRAPPED_BITS),
      MOST_BITS,
    );
    // Other threads read it too.
    const words = new Int32Array(new SharedArrayBuffer(2 ** Math.ceil(Math.log2(Math.max(32, wanted))) / 8));
    for (const keys of lists)
      for (let index = 0; index < keys.length; index++) {
        const place = (keys[index]! - least) | 0;
        words[(place >>> 5) & (words.length - 1)]! |= 1 << place;
      }
    this.bits = { least, greatest, words };
  }
}

/** The input columns in which a row must have the value that it is to give a column. */
function sourcesOf(node: PlanNode, column: number): [input: number, column: number][] {
  switch (node.type) {
    case "stream-exec-calc_1": {
      const value = node.projection[column]!;
      return value.kind === "INPUT_REF" ? [[0, value.index]] : [];
    }
    case "stream-exec-exchange_1":
    case "stream-exec-union_1":
    case "batch-exec-sort_1":
      return node.inputs.map((_, input) => [input, column]);
    case "batch-exec-hash-aggregate_1":
    case "batch-exec-sort-aggregate_1":
      return column < node.grouping.length ? [[0, groupingOf(node)[column]!]] : [];
    case "batch-exec-join_1": {
      const { joinType, leftKeys, rightKeys } = node.joinSpec;
      const leftWidth = columnsOf(node.inputs[0]!).length;
      const [side, own] = column < leftWidth ? [0, column] : [1, column - leftWidth];
      // A row that lost its match would come out padded.
      if (isOuter(joinType, 1 - side)) return [];
      const [keys, others] = side === 0 ? [leftKeys, rightKeys] : [rightKeys, leftKeys];
      const equal = others[keys.indexOf(own)];
      return equal === undefined
        ? [[side, own]]
        : [
            [side, own],
            [1 - side, equal],
          ];
    }
    default:
      return [];
  }
}

export class KeyFilters {
  private readonly ofJoins = new Map<PlanNode, { readonly column: number; readonly set: KeySet }[]>();
  private readonly ofScans = new Map<PlanNode, { readonly column: number; readonly set: KeySet }[]>();

  constructor({ nodes }: Plan) {
    const joins = nodes.filter((node) => node.type === "batch-exec-join_1");
    const consumers = joins.length > 0 ? consumersOf(nodes) : undefined;
    const push = (node: PlanNode, column: number, set: KeySet): boolean => {
      if (consumers!.get(node)!.length > 1) return false;
      if (isScan(node)) this.ofScans.set(node, [...this.ofScan(node), { column, set }]);
      return sourcesOf(node, column).reduce(
        (isUsed, [input, own]) => push(node.inputs[input]!, own, set) || isUsed,
        isScan(node),
      );
    };
    for (const join of joins)
      this.ofJoins.set(
        join,
        filteringKeys(join).flatMap(({ built, probed }) => {
          const set = new KeySet();
          return push(join.inputs[Number(join.leftIsBuild)]!, probed, set) ? { column: built, set } : [];
        }),
      );
  }

  ofScan(scan: PlanNode): readonly { readonly column: number; readonly set: KeySet }[] {
    return this.ofScans.get(scan) ?? [];
  }

  /** Takes all the rows of a join's build side. */
  publish(join: PlanNode, rows: readonly Row[]): void {
    this.publishKeys(join, [this.keysOf(join, rows)]);
  }

  /** Takes the keys of each thread's share of them. */
  publishKeys(join: PlanNode, shares: readonly HeldKeys[]): void {
    for (const [index, { set }] of (this.ofJoins.get(join) ?? []).entries())
      set.fill(shares.map((keys) => keys[index]!));
  }

  keysOf(join: PlanNode, rows: readonly Row[]): HeldKeys {
    return (this.ofJoins.get(join) ?? []).map(({ column }) => {
      const keys = new Float64Array(rows.length);
      for (let index = 0; index < rows.length; index++) {
        const key = rows[index]![column];
        keys[index] = typeof key === "number" ? key : Number.NaN;
      }
      return keys;
    });
  }
}

/** The keys that are whole numbers, of a join that drops the probing rows which match nothing. */
function filteringKeys({ joinSpec, leftIsBuild, inputs }: HashJoin): { built: number; probed: number }[] {
  const { joinType, leftKeys, rightKeys, filterNulls } = joinSpec;
  const probe = Number(leftIsBuild);
  if (isOuter(joinType, probe) || (probe === 0 && joinType === "ANTI")) return [];
  const [built, probed] = leftIsBuild ? [leftKeys, rightKeys] : [rightKeys, leftKeys];
  return probed.flatMap((column, place) => {
    const { type } = columnsOf(inputs[probe]!)[column]!;
    return filterNulls[place] && (isExactNumber(type) || isTemporal(type))
      ? { built: built[place]!, probed: column }
      : [];
  });
}
