import { expect, test } from "vitest";
import { numberedReporter, Ranking } from "../../../runtime/operators/ranks/ranking.js";
import { UPDATE_BEFORE } from "../../../runtime/values/value.js";

/** The changes to the top `end` when the last of a, b and c takes the lead. */
function changesOnRising(end: number) {
  const ranking = new Ranking((left, right) => Number(right[1]) - Number(left[1]), undefined);
  const old = ["c", 1];
  const risen = ["c", 4];
  for (const row of [["a", 3], ["b", 2], old]) ranking.add(row);
  const left = { row: old, position: ranking.sorted.remove(old, end) };
  const came = { row: risen, position: ranking.add(risen, end) };
  const changes: string[] = [];
  numberedReporter((kind, [name], place) =>
    changes.push(`${kind === UPDATE_BEFORE ? "-" : "+"}${name}${place}`),
  )(ranking.sorted, 0, end, left, came);
  return changes.join(" ");
}

test("a row that rises is taken back before it comes again, in the order of Flink 2.2", () => {
  expect(changesOnRising(3)).toBe("-a1 -c3 +c1 -b2 +a2 +b3");
});

test("a row that rises from outside the range has nothing to take back", () => {
  expect(changesOnRising(2)).toBe("-a1 +c1 -b2 +a2");
});
