import fc from "fast-check";
import { expect, test } from "vitest";
import { Code, codesOf } from "../../../runtime/codegen/code.js";
import { columnsIn } from "../../../runtime/codegen/rows.js";
import {
  BatchReader,
  BatchWriter,
  compileRowReader,
  tagCode,
  writeRow,
} from "../../../runtime/threads/batch.js";
import { ANY_TYPES, anyRow } from "../../support/any-rows.js";
import { runs } from "../../support/sampling.js";

test("rows of any values cross between threads as they are", () => {
  const writer = new BatchWriter();
  const code = new Code("write");
  const fields = ANY_TYPES.map((type) => ({ name: "", type }));
  writeRow(code.constant(writer), tagCode("7", 1, "kind"), columnsIn("row", fields), code);
  const write = code.compile<(kind: number, row: unknown[]) => void>(["kind", "row"]);
  const arrived: unknown[] = [];
  const read = compileRowReader(ANY_TYPES, ({ kind, columns }, own) =>
    own.line(`${own.constant(arrived)}.push([${kind}, [${codesOf(columns)}]]);`),
  );

  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(3), anyRow), { size: "large" }), (changes) => {
      for (const [kind, row] of changes) write(kind, row);
      for (const reader = new BatchReader(structuredClone(writer.take())); !reader.isDone; ) read(reader);
      expect(arrived.splice(0)).toEqual(changes);
    }),
    runs(30),
  );
});
