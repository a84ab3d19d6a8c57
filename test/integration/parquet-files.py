"""Writes seeded Parquet files in many ways, and for each the rows that pyarrow reads back, as JSON lines."""
import base64
import datetime
import decimal
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq

decimal.getcontext().prec = 60
EPOCH = datetime.datetime(1970, 1, 1)
WORDS = ["", "a", "billing", "é", "日本語", "😀", "the same long phrase, again and again, " * 3]


def makers(rng):
    def whole(bits):
        return lambda: rng.choice([rng.randint(-5, 5), rng.randint(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1), -(2 ** (bits - 1))])

    def scaled(digits, scale):
        return lambda: decimal.Decimal(rng.randint(-(10 ** rng.randint(1, digits)) + 1, 10**digits - 1) // rng.choice([1, 10 ** (digits - 1)])).scaleb(-scale)

    def text():
        return rng.choice(WORDS) + str(rng.randint(0, 300))

    def maybe(make):
        return lambda: None if rng.random() < 0.2 else make()

    def some(make):
        return lambda: [make() for _ in range(rng.randint(0, 3))]

    def moment():
        return EPOCH + datetime.timedelta(microseconds=rng.randint(-(10**15), 4 * 10**15))

    def point():
        return {"n": maybe(whole(32))(), "tags": maybe(some(maybe(text)))()}

    point_type = pa.struct([("n", pa.int32()), ("tags", pa.list_(pa.string()))])
    return {
        "flag": (pa.bool_(), lambda: rng.random() < 0.5),
        "tiny": (pa.int8(), whole(8)),
        "n": (pa.int32(), whole(32)),
        "big": (pa.int64(), whole(64)),
        "unsigned": (pa.uint32(), lambda: rng.randint(0, 2**32 - 1)),
        "huge": (pa.uint64(), lambda: rng.randint(0, 2**64 - 1)),
        "half": (pa.float16(), lambda: rng.randint(-2048, 2048) / 64),
        "single": (pa.float32(), lambda: rng.randint(-(2**20), 2**20) / 128),
        "x": (pa.float64(), lambda: rng.uniform(-1, 1) * 10 ** rng.randint(-20, 20)),
        "price": (pa.decimal128(9, 2), scaled(9, 2)),
        "amount": (pa.decimal128(18, 4), scaled(18, 4)),
        "wide": (pa.decimal128(38, 10), scaled(38, 10)),
        "day": (pa.date32(), lambda: moment().date()),
        "seen": (pa.timestamp("us"), moment),
        "fine": (pa.timestamp("ns"), moment),
        "word": (pa.string(), lambda: rng.choice(["air", "rail", "ship"])),
        "note": (pa.string(), text),
        "raw": (pa.binary(), lambda: rng.randbytes(rng.randint(0, 40))),
        "fixed": (pa.binary(5), lambda: rng.randbytes(5)),
        "nested": (pa.list_(pa.list_(pa.int64())), some(maybe(some(maybe(whole(64)))))),
        "point": (point_type, point),
        "points": (pa.map_(pa.string(), point_type), lambda: [(f"k{index}", maybe(point)()) for index in range(rng.randint(0, 3))]),
    }


ENCODINGS = [
    {"use_dictionary": True},
    {"use_dictionary": True, "dictionary_pagesize_limit": 300},
    {"use_dictionary": False},
    {
        "use_dictionary": False,
        "column_encoding": {
            **dict.fromkeys(["tiny", "n", "big", "huge", "day", "nested.list.element.list.element"], "DELTA_BINARY_PACKED"),
            **dict.fromkeys(["note", "fixed", "wide"], "DELTA_BYTE_ARRAY"),
            **dict.fromkeys(["word", "raw"], "DELTA_LENGTH_BYTE_ARRAY"),
            "flag": "RLE",
        },
    },
    {
        "use_dictionary": False,
        "column_encoding": dict.fromkeys(["n", "big", "half", "single", "x", "wide", "fixed"], "BYTE_STREAM_SPLIT"),
    },
]
CODECS = [("none", None), ("snappy", None), ("gzip", None), ("brotli", 1), ("lz4", None), ("zstd", 1), ("zstd", 19)]


def spelt(value):
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return str(value)


def write(seed, count, most_rows, has_checksums):
    """The files go through every pair of an encoding and a codec."""
    for index in range(count):
        rng = random.Random(seed + index)
        rows = rng.randint(most_rows // 3, most_rows)
        fields, arrays = [pa.field("id", pa.int32(), False)], [pa.array(range(rows), pa.int32())]
        for name, (kind, make) in makers(rng).items():
            nulls = rng.choice([0, 0, 0.1, 0.9, 1])
            fields.append(pa.field(name, kind, nulls > 0))
            values = [None if rng.random() < nulls else make() for _ in range(rows)]
            arrays.append(pa.array(values, pa.float32()).cast(kind) if name == "half" else pa.array(values, kind))
        codec, level = CODECS[(seed + index) % len(CODECS)]
        pq.write_table(
            pa.Table.from_arrays(arrays, schema=pa.schema(fields)),
            f"{index}.parquet",
            compression=codec,
            compression_level=level,
            data_page_version=rng.choice(["1.0", "2.0"]),
            data_page_size=rng.choice([100, 5000, 1 << 20]),
            write_batch_size=rng.choice([7, 1024]),
            row_group_size=rng.choice([most_rows // 4, most_rows]),
            store_decimal_as_integer=rng.random() < 0.5,
            use_deprecated_int96_timestamps=rng.random() < 0.3,
            write_page_index=True,
            write_page_checksum=has_checksums,
            **ENCODINGS[(seed + index) % len(ENCODINGS)],
        )
        table = pq.read_table(f"{index}.parquet")
        table = table.set_column(table.schema.get_field_index("half"), "half", table["half"].cast(pa.float32()))
        with open(f"{index}.json", "w") as file:
            for row in table.to_pylist():
                row["points"] = row["points"] if row["points"] is None else dict(row["points"])
                print(json.dumps(row, default=spelt), file=file)
