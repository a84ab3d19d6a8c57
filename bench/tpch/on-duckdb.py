"""Takes a folder of TPC-H files, and statements as JSON on standard input. Prints each query's rows and time as JSON."""
import csv
import json
import re
import sys
import time
from pathlib import Path

import duckdb

MONEY = re.compile(r"acctbal|price|supplycost|quantity|discount|tax")

database = duckdb.connect()
for path in Path(sys.argv[1]).glob("*.csv"):
    with path.open() as file:
        names = next(csv.reader(file))
    types = {name: "DECIMAL(15, 2)" for name in names if MONEY.search(name)}
    database.read_csv(str(path), header=True, dtype=types).create_view(path.stem)
for path in Path(sys.argv[1]).glob("*.parquet"):
    database.read_parquet(str(path)).create_view(path.stem)

answers = []
for statement in json.load(sys.stdin):
    started = time.perf_counter()
    rows = database.execute(statement).fetchall()
    if not statement.startswith("CREATE"):
        answers.append({"rows": rows, "seconds": time.perf_counter() - started})
json.dump(answers, sys.stdout, default=str)
