// Flink 2.3, as a cluster and as a compiler of plans.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Flink, QUICK_START } from "../../tools/flink/driver.js";
import { NEWEST_VERSION } from "../../tools/flink/install.js";
import { FlinkService } from "../../tools/services/flink.js";
import { finalTable } from "../conformance/corpus.js";
import { job } from "../support/jobs.js";
import { buildSource, committedLines, pipeline, project, write } from "../support/project.js";
import { fileTable, jsonLines } from "../support/sql.js";

const inFolder = (name, columns) =>
  fileTable(name, columns).replace(`'path'='${name}'`, `'path'='${resolve(name)}'`);

test("submit runs jobs on a Flink 2.3 cluster, and upgrades one that was built for 2.2", async () => {
  const flink = new FlinkService(
    join(project({ hosts: jsonLines({ ip: "10.0.0.1" }, { ip: "a_b" }) }), "flink"),
    1,
    NEWEST_VERSION,
  );
  onTestFinished(() => flink.stop());
  await flink.start();
  vi.stubEnv("FLINK_URL", flink.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  const succeeds = async (...args) => {
    const result = await pipeline(...args);
    expect(result.status, result.stderr).toBe(0);
    return result.lines[0];
  };

  const insert = (value) =>
    `${inFolder("hosts", "ip STRING")}${inFolder("out", "n BIGINT").replace("TABLE out", "TABLE `out`")}INSERT INTO \`out\` SELECT ${value} FROM hosts`;
  write("once.sql", insert("INET_ATON(ip)"));
  await succeeds("submit", "once.sql", "-Dtable.dml-sync=true");
  expect(committedLines("out")).toEqual(['{"n":167772161}', '{"n":null}']);
  write("once.sql", insert("IF(ip LIKE 'a\\_b', 1, 0)"));
  expect((await pipeline("submit", "once.sql")).stderr).toContain("means something else on Flink 2.3");

  const counts = job(
    `table("ticks", { columns: { n: t.int() }, connector: connector("datagen", { "rows-per-second": 20 }) })
      .groupBy((r) => ({ key: odd(r.n) })).aggregate(() => ({ seen: count() })).sink("counts", { connector: blackhole() })`,
    'const odd = udf("odd", { args: [t.int()], returns: t.boolean() }, (n) => n % 2 !== 0);',
  );
  await buildSource(counts);
  const first = await succeeds("submit", "plans/job");
  await succeeds("build", "job.pipeline.ts", "--flink", "2.3", "--force");
  expect(readFileSync("plans/job/plan.json", "utf8")).toContain('"flinkVersion": "2.3"');
  const second = await succeeds("submit", "plans/job", "--upgrade", first, "--trial", "2 s");
  expect(await succeeds("stop", second)).toContain("savepoint");
});

test("we run 2.3's plan of a variance, which it cannot restore itself", async () => {
  const flink = new Flink(
    project({
      sizes: jsonLines(...[1, 3, 8, 8].map((n, id) => ({ id: id % 3, n: 1e9 + n })), { id: 5, n: null }),
    }),
    QUICK_START,
    NEWEST_VERSION,
  );
  onTestFinished(() => flink.close());
  const table = fileTable("sizes", "id INT, n DOUBLE").replace(";", "");
  const run = async (query) => {
    write("plan.json", await flink.compile([table, query]));
    return finalTable((await pipeline("run", "plan.json")).lines);
  };
  expect(await run("SELECT ROUND(VAR_POP(n), 4) FROM sizes")).toEqual(["[9.5]"]);
  // The first group's 1 is taken back when its 8 comes.
  expect(await run("SELECT ROUND(VAR_SAMP(n), 4) FROM (SELECT MAX(n) AS n FROM sizes GROUP BY id)")).toEqual([
    "[8.3333]",
  ]);
});
