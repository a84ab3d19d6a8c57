// The collections that operators keep rows in, each against the plainest model of it.
import { tmpdir } from "node:os";
import fc from "fast-check";
import { expect, test } from "vitest";
import { numberedReporter, plainReporter } from "../../../runtime/operators/ranks/ranking.js";
import { RowBag } from "../../../runtime/state/row-bag.js";
import { RowSpool } from "../../../runtime/state/row-spool.js";
import { SortedRows } from "../../../runtime/values/sorted-rows.js";
import { runs } from "../../support/sampling.js";

const byKey = (a, b) => a[0] - b[0];
const byKeyThenArrival = (a, b) => a[0] - b[0] || a[1] - b[1];
const steps = <T>(step: fc.Arbitrary<T>, maxLength: number) => fc.array(step, { maxLength, size: "max" });

test("a bag finds, replaces and takes out the oldest of equal rows", () => {
  const step = fc.tuple(fc.constantFrom("add", "add", "put", "take", "take"), fc.option(fc.nat(12)));
  fc.assert(
    fc.property(steps(step, 400), (all) => {
      const [bag, model] = [new RowBag([0]), []];
      for (const [arrival, [operation, key]] of all.entries()) {
        const row = [key, arrival];
        const at = operation === "add" ? -1 : model.findIndex((known) => known[0] === key);
        expect(bag[operation](row)).toBe(model[at]);
        if (at >= 0) model.splice(at, 1, ...(operation === "put" ? [row] : []));
        else if (operation !== "take") model.push(row);
        expect([bag.size, bag.first(), bag.last()]).toEqual([model.length, model[0], model.at(-1)]);
      }
      expect(bag.toArray()).toEqual(model);
    }),
    runs(25),
  );
});

test("sorted rows keep their order across many blocks", () => {
  fc.assert(
    fc.property(steps(fc.tuple(fc.nat(300), fc.nat(9)), 4000), fc.nat(2000), (all, limit) => {
      const [rows, model] = [new SortedRows(byKeyThenArrival), []];
      for (const [arrival, [key, choice]] of all.entries()) {
        if (choice < 8 || model.length === 0) {
          const at = model.findLastIndex((known) => known[0] <= key) + 1;
          model.splice(at, 0, [key, arrival]);
          expect(rows.add(model[at], limit)).toBe(Math.min(at, limit));
        } else {
          const at = (key * 31) % model.length;
          expect(rows.remove(model.splice(at, 1)[0], limit)).toBe(Math.min(at, limit));
        }
      }
      expect(rows.toArray()).toEqual(model);
      expect([rows.at(limit), rows.slice(limit, limit + 600)]).toEqual([
        model[limit],
        model.slice(limit, limit + 600),
      ]);
      expect(rows.lastOf((row) => row[0] < limit % 300)).toBe(model.findLast((row) => row[0] < limit % 300));
    }),
    runs(8),
  );
});

test("a spool sorts as an array does, whatever its memory and its limit", () => {
  const keys = steps(fc.nat(50), 3000);
  fc.assert(
    fc.property(
      keys,
      fc.integer({ min: 2000, max: 500_000 }),
      fc.option(fc.nat(200), { nil: undefined }),
      fc.record({
        blockBytes: fc.nat(100_000),
        compresses: fc.boolean(),
        fanIn: fc.integer({ min: 2, max: 20 }),
      }),
      (all, capacity, limit, disk) => {
        const spool = new RowSpool(
          { name: "rows", order: byKey, limit },
          { ...disk, folder: tmpdir() },
          () => capacity,
        );
        const rows = all.map((key, arrival) => [key, `row ${arrival} ${"é€".repeat(key)}`]);
        for (const row of rows) spool.add(row);
        expect([...spool.rows()].slice(0, limit)).toEqual(rows.toSorted(byKey).slice(0, limit));
        spool.close();
      },
    ),
    runs(20),
  );
});

test.each([
  ["with row numbers", numberedReporter, true],
  ["without them", plainReporter, false],
])("the changes of a top-N add up to its result, %s", (_title, reporter, isNumbered) => {
  const step = fc.tuple(fc.option(fc.nat(99), { freq: 2 }), fc.option(fc.nat(9), { freq: 4 }));
  fc.assert(
    fc.property(steps(step, 60), fc.nat(3), fc.integer({ min: 1, max: 4 }), (all, start, size) => {
      const end = start + size;
      const rows = new SortedRows(byKeyThenArrival);
      const shown = new Set<string>();
      const report = reporter((kind, row, rank) => {
        const text = `${row} ${rank}`;
        if (kind % 2 === 0) shown.add(text);
        else expect(shown.delete(text)).toBe(true);
      });
      for (const [arrival, [leaving, key]] of all.entries()) {
        const old = leaving === null ? undefined : rows.at(leaving % (rows.size || 1));
        const left = old && { row: old, position: rows.remove(old, end) };
        const row = [key, arrival];
        report(rows, start, end, left, key === null ? undefined : { row, position: rows.add(row, end) });
        const expected = rows
          .slice(start, end)
          .map((kept, index) => `${kept} ${isNumbered ? start + index + 1 : 0}`);
        expect([...shown].sort()).toEqual(expected.sort());
      }
    }),
    runs(200),
  );
});
