"""Takes a folder and a scale factor. Writes TPC-DS's tables there as CSV, and in `about.json` their columns, the queries and DuckDB's answers."""
import json
import sys
import time
from pathlib import Path

import duckdb
import duckdb_extension_tpcds

folder, scale = Path(sys.argv[1]), float(sys.argv[2])
folder.mkdir(parents=True, exist_ok=True)
extension = next(Path(duckdb_extension_tpcds.__file__).parent.rglob("tpcds.duckdb_extension"))
database = duckdb.connect()
database.load_extension(str(extension))
# Where a query does not say, Flink sorts null as the least value.
database.execute("SET default_null_order = 'nulls_first_on_asc_last_on_desc'")
database.execute("CALL dsdgen(sf = ?)", [scale])

tables = {}
for (name,) in database.execute("SHOW TABLES").fetchall():
    tables[name] = [row[:2] for row in database.execute(f"DESCRIBE {name}").fetchall()]
    database.table(name).write_csv(str(folder / f"{name}.csv"), header=False, na_rep="\\N")

queries = []
for (text,) in database.execute("SELECT query FROM tpcds_queries() ORDER BY query_nr").fetchall():
    started = time.perf_counter()
    rows = database.execute(text).fetchall()
    queries.append({"text": text, "rows": rows, "seconds": time.perf_counter() - started})
(folder / "about.json").write_text(json.dumps({"tables": tables, "queries": queries}, default=str))
