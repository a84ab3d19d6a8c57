import { blackhole, csv, filesystem, pipeline, t, table } from "millrace";

const log = (name: string) =>
  table(name, {
    columns: { key: t.int(), amount: t.int(), at: t.timestamp(3) },
    watermark: { column: "at", delay: "1 s" },
    connector: filesystem({ path: `${name}.csv`, format: csv() }),
  });

const pairs = log("dense").intervalJoin(log("sparse"), {
  times: ["at", "at"],
  within: ["0 s", "1 s"],
  on: (a, b) => a.key === b.key,
  select: (a, b) => ({ total: a.amount + b.amount }),
});

export default pipeline("unequal", { sinks: [pairs.sink("out", { connector: blackhole() })] });
