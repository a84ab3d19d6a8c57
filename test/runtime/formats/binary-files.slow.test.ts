import { readFileSync, writeFileSync } from "node:fs";
import { compress as zstdCompress } from "@cloudpss/zstd";
import fc from "fast-check";

import { parquetWriteBuffer } from "hyparquet-writer";
import { compressSync } from "lz4-napi";
import { describe, expect, test } from "vitest";
import { parseType } from "../../../plan/type-text.js";
import { avroDecoder } from "../../../runtime/formats/avro/decoder.js";
import {
  ByteReader,
  ByteWriter,
  readUnscaled,
  unscaledBytes,
  varintLength,
} from "../../../runtime/formats/binary/bytes.js";
import { crc32, crc32c } from "../../../runtime/formats/binary/checksums.js";
import { loadCodec } from "../../../runtime/formats/binary/codecs.js";
import { CODECS, unpack } from "../../../runtime/formats/parquet/codecs.js";
import { emptyScratch } from "../../../runtime/formats/parquet/kernels.js";
import { partOf } from "../../../runtime/formats/parquet/shapes.js";
import { fieldOf } from "../../../runtime/formats/parquet/types.js";
import { exact } from "../../../runtime/values/integers.js";
import { ALL_COLUMNS, TYPED_ROWS, typedTable } from "../../support/all-types.js";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import { buildSource, filesIn, pipeline, project, refusalOf, write } from "../../support/project.js";
import { runs, seededRandom } from "../../support/sampling.js";
import { runStepwise } from "../../support/stepping.js";

test("numbers read back as they were written", () => {
  const longs = fc
    .tuple(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 63n))
    .map(([value, shift]) => exact(value >> shift));
  fc.assert(
    fc.property(longs, (value) => {
      const { written } = new ByteWriter(1).varint(value);
      expect(new ByteReader(written).varint()).toBe(value);
      expect(readUnscaled(unscaledBytes(value))).toBe(value);
      if (typeof value === "bigint") return;
      expect(new ByteReader(new ByteWriter().int64(value).written).int64()).toBe(value);
      if (Math.abs(value) < 2 ** 51) expect(written).toHaveLength(varintLength(value));
    }),
    runs(2000),
  );
});

test("the checksums give their published check values", () => {
  expect([crc32, crc32c].map((checksum) => checksum(Buffer.from("123456789")))).toEqual([
    0xcbf43926, 0xe3069283,
  ]);
});

test.each(["gzip", "snappy", "lz4", "zstd"] as const)("%s gives back what it packed", async (name) => {
  const { compress, decompress } = await loadCodec(name);
  const runsOfBytes = fc.array(
    fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }), fc.integer({ min: 1, max: 400 })),
    { minLength: 1 },
  );
  fc.assert(
    fc.property(runsOfBytes, (parts) => {
      const bytes = Buffer.concat(parts.flatMap(([part, count]) => Array(count).fill(part)));
      expect(decompress(compress(bytes)).equals(bytes)).toBe(true);
    }),
    runs(30),
  );
});

describe.each(["avro", "parquet"])("%s", (format) => {
  const stored = (columns = "columns", more = "") =>
    `${typedTable(ALL_COLUMNS)} const stored = table("stored", { columns: ${columns}, ${more} connector: filesystem({ path: "out", format: ${format}() }) });`;

  async function written(more = "") {
    project({ "typed.json": TYPED_ROWS });
    await linesOf(job("typed.insertInto(stored)", stored("columns", more)));
    return linesOf(job(printed("typed"), stored()));
  }

  test("every type reads back, across a restore at each row", async () => {
    const expected = await written();
    const built = await buildSource(job(printed("stored"), stored()));
    expect(await runStepwise(built.job, {}, [{}])).toMatchObject({ status: 0, lines: expected });
  });

  test("in partitions", async () => {
    const expected = await written('partitionBy: ["flag"],');
    expect(filesIn("out")).toHaveLength(3);
    expect(
      (await linesOf(job(printed("stored"), stored("columns", 'partitionBy: ["flag"],')))).sort(),
    ).toEqual(expected);
  });

  test("columns are found by name, and may be wider or absent", async () => {
    await written();
    const columns =
      "{ price: t.decimal(20, 4).nullable(), id: t.bigint(), added: t.string().nullable(), name: t.int() }";
    const { lines, stderr } = await runSource(job(printed('stored.drop("name").limit(1)'), stored(columns)));
    expect(lines).toEqual(["+I[-12345678.9000, 1, null]"]);
    expect(stderr).toContain('the data has no column "added", so it is read as null');
  });

  test("numbers are promoted, and digits past the scale are rounded or dropped", async () => {
    await written();
    const columns =
      "{ ID: t.float(), price: t.decimal(10, 0).nullable(), real: t.decimal(3, 2).nullable(), at: t.timestamp(1).nullable() }";
    const { lines } = await runSource(job(printed("stored.limit(1)"), stored(columns)));
    expect(lines).toEqual(["+I[1.0, -12345679, 0.10, 2030-01-31T10:00:00.100]"]);
  });

  test.each([
    ["{ name: t.int().nullable() }", /row 1: column "name": cannot read .* as INT/],
    ["{ name: t.string() }", /row 2: column "name" is NOT NULL, but it is null/],
    ["{ big: t.int().nullable() }", /row 1: column "big": 9223372036854775807 does not fit INT/],
    ["{ price: t.decimal(8, 1).nullable() }", /column "price": -12345678.90 does not fit DECIMAL\(8, 1\)/],
    ["{ real: t.int().nullable() }", /column "real": 0.1 does not fit INT/],
    ["{ big: t.date().nullable() }", /column "big": cannot read .* as DATE/],
    ["{ bytes: t.string().nullable() }", /not valid UTF-8/],
    ["{ tags: t.map(t.string(), t.string()).nullable() }", /column "tags": cannot read .* as MAP/],
    ["{ other: t.int() }", /column "other" is NOT NULL, but .* only id, flag/],
  ])("%s is an error", async (columns, message) => {
    await written();
    expect(await runSource(job(printed("stored"), stored(columns)))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  });

  test("a damaged file is an error that names it, and never a crash", async () => {
    await written();
    await buildSource(job('stored.sink("none", { connector: blackhole() })', stored()));
    const [path] = filesIn("out") as [string];
    const [whole, random] = [readFileSync(path), seededRandom()];
    for (let round = 0; round < runs(60).numRuns; round++) {
      const at = 1 + Math.floor(random() * (whole.length - 1));
      writeFileSync(
        path,
        round % 4 === 0
          ? whole.subarray(0, at)
          : Buffer.from(whole).fill(Math.floor(random() * 256), at, at + 1),
      );
      const { status, stderr } = await pipeline("run", "plans/job");
      // An Avro file that is cut just after one of its sync markers is a whole, shorter file.
      const isWhole = at >= 16 && whole.subarray(at - 16, at).equals(whole.subarray(-16));
      if (status !== 0 || (round % 4 === 0 && !isWhole))
        expect(stderr, `round ${round}`).toMatch(/^error: out\/part-\S+, row \d/m);
    }
  });

  test("more rows than a block holds", async () => {
    project();
    const numbers =
      'table("numbers", { columns: { n: t.bigint() }, connector: connector("datagen", { "fields.n.kind": "sequence", "fields.n.start": 1, "fields.n.end": 300000, "rows-per-second": 1e9 }) })';
    const declarations = stored("{ n: t.bigint(), a: t.string(), b: t.bigint(), c: t.bigint() }");
    await linesOf(
      job(`${numbers}.extend((r) => ({ a: \`\${r.n}\`, b: r.n, c: r.n })).insertInto(stored)`, declarations),
    );
    const total = printed("stored.aggregate((r) => ({ total: sum(r.n), digits: sum(r.a.length) }))");
    expect(await linesOf(job(total, declarations, { "execution.runtime-mode": "BATCH" }))).toEqual([
      "+I[45000150000, 1688895]",
    ]);
  });
});

test("Parquet pages whose damaged lengths promise thousands of millions of values are an error", async () => {
  project();
  const names = Array.from({ length: 100 }, (_, index) => `n${index}`);
  const columns = names.map((name) => `${name}: t.int().nullable()`).join();
  const stored = `const stored = table("stored", { columns: { ${columns} }, connector: filesystem({ path: "in", format: parquet() }) });`;
  await buildSource(job(printed("stored"), stored));
  const data = Array.from({ length: 200 }, (_, index) => (index % 2 ? null : index));
  const columnData = names.map((name) => ({ name, data, type: "INT32" as const }));
  const bytes = Buffer.from(parquetWriteBuffer({ columnData, codec: "UNCOMPRESSED" }));
  // In each column, the bits that tell the nulls become a run of two thousand million.
  for (const _name of names)
    bytes.set([0xfe, 0xff, 0xff, 0xff, 0x0f], bytes.indexOf(Buffer.alloc(25, 0x55)) - 1);
  write("in/1", bytes);
  expect(await pipeline("run", "plans/job")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: in\/1, row 1: .*damaged: a page is cut short/),
  });
});

test("what Avro cannot hold is refused by the build", async () => {
  project();
  const writing = (columns: string) =>
    refusalOf(
      job(
        'typed.sink("out", { connector: filesystem({ path: "out", format: avro() }) })',
        typedTable(columns),
      ),
    );
  expect(await writing('"a b": t.int()')).toContain('Avro cannot name a field "a b"');
});

test("each branch of an Avro union is read as the column's type", () => {
  const decoded = (union: unknown[], type: string, ...bytes: number[]) => {
    const schema = { type: "record", name: "r", fields: [{ name: "v", type: union }] };
    return avroDecoder(schema, [{ name: "v", type: parseType(type) }])(new ByteReader(Buffer.from(bytes)))[0];
  };
  expect(decoded(["string", "int"], "STRING", 2, 14)).toBe("7");
  expect(decoded(["string", { type: "int", logicalType: "date" }], "STRING", 2, 2)).toBe("1970-01-02");
  expect(decoded(["null", "int", "double"], "DOUBLE", 2, 14)).toBe(7);
  expect(() => decoded(["null", "int"], "STRING", 2, 14)).toThrow(/cannot read Avro's int/);
});

test.each([
  ["a repeated field", [["v", "REPEATED"]], "ARRAY<INT NOT NULL> NOT NULL"],
  [
    "a list of two levels",
    [
      ["v", "OPTIONAL", 1, "LIST"],
      ["item", "REPEATED"],
    ],
    "ARRAY<INT NOT NULL>",
  ],
  [
    "a list of three",
    [
      ["v", "OPTIONAL", 1, "LIST"],
      ["bag", "REPEATED", 1],
      ["x", "OPTIONAL"],
    ],
    "ARRAY<INT>",
  ],
  [
    "a list of Thrift's rows",
    [
      ["v", "OPTIONAL", 1, "LIST"],
      ["v_tuple", "REPEATED", 1],
      ["x", "OPTIONAL"],
    ],
    "ARRAY<ROW<x INT> NOT NULL>",
  ],
  [
    "a list of rows",
    [
      ["v", "OPTIONAL", 1, "LIST"],
      ["e", "REPEATED", 2],
      ["x", "OPTIONAL"],
      ["y", "OPTIONAL"],
    ],
    "ARRAY<ROW<x INT, y INT> NOT NULL>",
  ],
  [
    "an old list of lists",
    [
      ["v", "OPTIONAL", 1, "LIST"],
      ["array", "REPEATED", 1, "LIST"],
      ["array", "REPEATED"],
    ],
    "ARRAY<ARRAY<INT NOT NULL> NOT NULL>",
  ],
])("Parquet's shape of %s", (_name, elements, type) => {
  const rest = elements.values();
  const next = () => {
    const [name, repetition, count = 0, annotation] = rest.next().value;
    return {
      name,
      repetition,
      annotation,
      children: Array.from({ length: count }, next),
      type: count ? undefined : "INT32",
    };
  };
  expect(fieldOf(partOf(next(), 0)).type).toEqual(parseType(type));
});

function unpacked(codec, bytes, length) {
  const scratch = emptyScratch();
  return scratch.bytes(unpack(CODECS.indexOf(codec), bytes, length, scratch));
}

test.each([
  ["SNAPPY", async () => (await loadCodec("snappy")).compress],
  ["LZ4_RAW", async () => (bytes) => compressSync(bytes).subarray(4)],
  ...[1, 5, 19].map((level) => ["ZSTD", async () => (bytes) => Buffer.from(zstdCompress(bytes, level))]),
])("our %s unpacks what a library packed", async (codec, load) => {
  const compress = await load();
  const random = seededRandom();
  for (let round = 0; round < runs(12).numRuns; round++) {
    // Skewed bytes, runs and repeats, in more than one block.
    const bytes = Buffer.alloc(1 + Math.floor(random() ** 2 * 400_000));
    const [alphabet, repeats] = [[1, 4, 30, 256][round % 4], random() ** 3];
    for (let at = 0; at < bytes.length; ) {
      const from = at - 1 - Math.floor(random() ** 4 * at);
      if (at === 0 || random() > repeats) bytes[at++] = random() ** 2 * alphabet;
      else
        for (let length = random() ** 9 * 900 + 3, next = from; length > 0 && at < bytes.length; length--)
          bytes[at++] = bytes[next++];
    }
    expect(unpacked(codec, compress(bytes), bytes.length).equals(bytes)).toBe(true);
  }
});

test("Parquet's older LZ4 is read with Hadoop's frames and without", async () => {
  const LZ4 = (bytes, length) => unpacked("LZ4", bytes, length);
  const text = Buffer.from("abc".repeat(100));
  const block = compressSync(text).subarray(4);
  const frame = new ByteWriter().int32(text.length).int32(block.length).raw(block).written;
  expect(LZ4(block, text.length)).toEqual(text);
  expect(LZ4(Buffer.concat([frame, frame]), 2 * text.length)).toEqual(Buffer.concat([text, text]));
});
