import fc from "fast-check";
import { expect, test } from "vitest";
import { STRING } from "../../../plan/types.js";
import { PackedRows } from "../../../runtime/state/packed-rows.js";
import { RowChains } from "../../../runtime/state/row-chains.js";
import { ANY_TYPES, anyRow } from "../../support/any-rows.js";
import { runs } from "../../support/sampling.js";

const steps = fc.array(fc.tuple(fc.nat(20), anyRow, fc.boolean()), { size: "large" });

test("packed rows read back as they were last written, whole or in part", () => {
  fc.assert(
    fc.property(steps, (writes) => {
      const rows = new PackedRows(ANY_TYPES);
      const expected: unknown[][] = [];
      for (const [place, row, isRead] of writes) {
        const handle = Math.min(place, expected.length);
        if (handle < expected.length) rows.write(handle, row);
        else expect(rows.add(row)).toBe(handle);
        expected[handle] = row;
        if (isRead) expect(rows.read(handle)).toEqual(row);
      }
      expect(expected.map((_, handle) => rows.read(handle))).toEqual(expected);
      const readPart = rows.compileRead([4]);
      expect(expected.map((_, handle) => readPart(handle)[4])).toEqual(expected.map((row) => row[4]));
    }),
    runs(20),
  );
});

test("chains keep each key's rows in order of arrival", () => {
  fc.assert(
    fc.property(steps, (appends) => {
      const chains = new RowChains(ANY_TYPES);
      const lasts = new Map<number, number>();
      for (const [key, row] of appends) lasts.set(key, chains.append(lasts.get(key) ?? null, row));
      for (const [key, last] of lasts)
        expect(chains.toArray(last)).toEqual(appends.filter(([own]) => own === key).map(([, row]) => row));
    }),
    runs(10),
  );
});

test("text that has been written over is let go", () => {
  const rows = new PackedRows([STRING]);
  const textOf = (index: number) => String(index).padEnd(1000, "é");
  for (let index = 0; index < 3000; index++) rows.add([textOf(index)]);
  for (let index = 0; index < 100_000; index++) rows.write(index % 50, [textOf(index)]);
  expect([rows.read(49), rows.read(2999)]).toEqual([[textOf(99_999)], [textOf(2999)]]);
  const held = (rows as unknown as { chunks: string[] }).chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  expect(held).toBeLessThan(25_000_000);
});
