import { tmpdir } from "node:os";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { INT, STRING } from "../../../plan/types.js";
import { Code, codesOf } from "../../../runtime/codegen/code.js";
import { columnsIn } from "../../../runtime/codegen/rows.js";
import {
  BatchReader,
  BatchWriter,
  compileRowReader,
  merge,
  writeRow,
} from "../../../runtime/threads/batch.js";
import { PagePool } from "../../../runtime/threads/pages.js";
import { ANY_TYPES, anyRow } from "../../support/any-rows.js";
import { runs } from "../../support/sampling.js";

function channel(types, mostPages?: number) {
  const pool = new PagePool(tmpdir(), mostPages);
  onTestFinished(() => pool.close());
  const writer = new BatchWriter(pool);
  const code = new Code("write");
  const fields = types.map((type) => ({ name: "", type }));
  writeRow(
    code.constant(writer),
    { input: 1, position: "position" },
    { kind: "kind", columns: columnsIn("row", fields) },
    code,
  );
  const write = code.compile(["kind", "row", "position = 7"]);
  const arrived = [];
  const read = compileRowReader(types, ({ kind, columns }, own) =>
    own.line(`${own.constant(arrived)}.push([${kind}, [${codesOf(columns)}]]);`),
  );
  return {
    send(changes) {
      for (const change of changes) write(...change);
      return structuredClone(writer.take());
    },
    receive(...readers) {
      merge(readers, (reader, last) => read(reader, last, { line: 0 }, 0));
      return arrived.splice(0);
    },
  };
}

test.each([
  ["memory", undefined],
  ["the disk", 0],
])("rows of any values cross between threads as they are, through %s", (_title, mostPages) => {
  const { send, receive } = channel(ANY_TYPES, mostPages);
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(3), anyRow), { size: "large" }), (changes) => {
      expect(receive(new BatchReader(send(changes)))).toEqual(changes);
    }),
    runs(30),
  );
});

test("a page that has been read is used again, and what finds no page waits on disk", () => {
  const { send, receive } = channel([INT, STRING], 3);
  const rows = (count, text) => Array.from({ length: count }, (_, index) => [0, [index, `${text}${index}`]]);
  const spilledIn = (batch) => batch.filter(({ spilled }) => spilled).length;
  const sets = [rows(10_000, "narrow"), rows(50_000, "wide \ud800"), rows(2, "long".repeat(100_000))];
  const batches = sets.map(send);
  expect(batches.map((batch) => spilledIn(batch) > 0)).toEqual([false, true, true]);
  expect(batches.map((batch) => receive(new BatchReader(batch)))).toEqual(sets);
  expect(spilledIn(send(sets[0]))).toBe(0);
});

test("batches are merged by position, and then in their own order", () => {
  const { send, receive } = channel([INT]);
  const sender = fc.record({ base: fc.nat(20), positions: fc.array(fc.nat(30), { size: "medium" }) });
  fc.assert(
    fc.property(fc.array(sender, { maxLength: 6 }), (senders) => {
      const sent = [];
      const readers = senders.map(({ base, positions }) => {
        const changes = positions
          .toSorted((a, b) => a - b)
          .map((own) => [0, [sent.push(base + own) - 1], own]);
        return new BatchReader(send(changes), base);
      });
      const expected = [...sent.keys()].sort((a, b) => sent[a] - sent[b]);
      expect(receive(...readers).map(([, [number]]) => number)).toEqual(expected);
    }),
    runs(100),
  );
});
