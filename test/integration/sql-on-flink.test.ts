// The plans that we compile from the cases' SQL, on Flink.

import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { compile } from "../../compiler/index.js";
import { Flink, QUICK_START } from "../../tools/flink/driver.js";
import { VERSIONS } from "../../tools/flink/install.js";
import { CORPUS, faultIn, finalTable, recordingOf, scriptOf, writtenCases } from "../conformance/corpus.js";
import { SQL_DIFFERENCES } from "../conformance/differences.js";
import { project, write } from "../support/project.js";
import { sample } from "../support/sampling.js";
import { fileTable, jsonLines } from "../support/sql.js";

const flinks = new Map<string, Flink>();
function flinkOf(release) {
  if (!flinks.has(release)) flinks.set(release, new Flink(CORPUS, QUICK_START, VERSIONS[release]));
  return flinks.get(release)!;
}
afterAll(() => Promise.all([...flinks.values()].map((flink) => flink.close())));

test.each(sample(writtenCases(), 12))(
  "Flink gives the recorded rows from our plan of $name",
  async (written) => {
    const file = join(project(), "case.sql");
    write(file, scriptOf(written));
    process.chdir(CORPUS);
    const { files, job } = await compile(file);
    const { lines, error } = await flinkOf(job.plan.flinkVersion).run(
      files["plan.json"],
      Object.fromEntries(job.config),
    );

    const recording = recordingOf(written.name, { asOnFlink: true });
    if (!recording.changelog) return expect(error?.split(":")[0]).toBe(recording.fails!.split(":")[0]);
    const run = { status: error === undefined ? 0 : 1, stdout: lines.join("\n"), stderr: error ?? "" };
    const { rows } = SQL_DIFFERENCES[written.name] ?? {};
    const changelog = recording.changelog.map((line) => (rows ? line.replace(...rows) : line));
    expect(faultIn(run, { ...recording, changelog })).toBeUndefined();
  },
);

test.each(["ASC", "DESC", "DESC, id"])(
  "our plan of a top-1 by price %s takes its old rows back on Flink",
  async (order) => {
    const folder = project({
      bids: jsonLines({ id: 1, price: 5 }, { id: 2, price: 9 }, { id: 3, price: 1 }, { id: 4, price: 9 }),
    });
    const best = `SELECT id FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY price ${order}) AS place FROM bids) WHERE place <= 1`;
    write(
      "top.sql",
      `${fileTable("bids", "id INT, price INT").replace("='bids'", `='${folder}/bids'`)} SELECT COUNT(*), SUM(id) FROM (${best})`,
    );
    const { lines } = await flinkOf("2.2").run((await compile("top.sql")).files["plan.json"]);
    expect(finalTable(lines)).toEqual([order === "ASC" ? "[1, 3]" : "[1, 2]"]);
  },
);
