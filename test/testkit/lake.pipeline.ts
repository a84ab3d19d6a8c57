import { connector, param, pipeline, print, t, table } from "millrace";

const lake = table("lake", {
  columns: { id: t.int() },
  connector: connector("iceberg", { "catalog-type": param("catalog", t.string()) }),
});

export default pipeline("lake", { sinks: [lake.sink("rows", { connector: print() })] });
