// Divides keys among threads. A checkpoint says which groups each run has, so this is part of a stored format.

import { inputColumns } from "../../plan/graph.js";
import type { Code } from "../codegen/code.js";
import type { Js } from "../codegen/js.js";
import { compileByKey } from "../codegen/rows.js";
import { compileKeyHash } from "../state/entry-code.js";
import { mixHash } from "../state/hashing.js";
import { firstColumns } from "../state/row-fields.js";
import type { GroupRange } from "../state/runs/run-file.js";
import type { StateSchema } from "../state/state.js";
import type { Value } from "../values/value.js";
import type { KeyedRegion } from "./regions.js";

/** A table finds its entries by the low bits of the same hash. */
export function groupOfHash(hash: number, count: number): number {
  return (mixHash(hash, 1) >>> 8) % count;
}

function laneOfGroup(group: number, count: number, lanes: number): number {
  return Math.floor((group * lanes) / count);
}

export function groupsOfLane(lane: number, count: number, lanes: number): GroupRange {
  return { from: Math.ceil((lane * count) / lanes), to: Math.ceil(((lane + 1) * count) / lanes), count };
}

function compileRegionHash({ nodes, keys }: KeyedRegion): (...key: Value[]) => number {
  return compileKeyHash(keys[0]!.map((index) => inputColumns(nodes[0]!)[index]!.type));
}

/** Code for the number of the lane that has a key. */
export function laneCode(region: KeyedRegion, key: readonly Js[], code: Code): Js {
  const { groups, lanes } = region;
  const laneOf = (hash: number): number => laneOfGroup(groupOfHash(hash, groups), groups, lanes);
  return code.call(laneOf, code.call(compileRegionHash(region), ...key));
}

/** The key of each of a region's tables ends with the region's own. */
export function compileGroupOf(
  region: KeyedRegion,
  { key }: StateSchema,
  count: number,
): (key: Value[]) => number {
  const hashOf = compileByKey(
    compileRegionHash(region),
    firstColumns(key.length).slice(-region.keys[0]!.length),
  );
  return (own) => groupOfHash(hashOf(own), count);
}
