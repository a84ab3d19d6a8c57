// Compares the engines on random queries: npm run fuzz -- [--from SEED] [--count N] [--keep NAME]
// With --keep, the first query becomes the conformance case fuzz/NAME, which `npm run conformance:record` records.
import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Flink } from "../../tools/flink/driver.js";
import { CORPUS } from "../conformance/corpus.js";
import { compare, scriptOf, writeTables } from "./compare.js";
import { randomQuery } from "./generate.js";

const { values: flags } = parseArgs({
  options: {
    from: { type: "string", default: "1" },
    count: { type: "string", default: "500" },
    keep: { type: "string" },
  },
});

function keep(name: string) {
  const query = randomQuery(Number(flags.from), `data/fuzz-${name}-`);
  writeTables(query, CORPUS);
  appendFileSync(join(CORPUS, "cases/fuzz.sql"), `-- case: ${name}\n${scriptOf(query)}`);
}

async function search() {
  const folder = mkdtempSync(join(tmpdir(), "millrace-fuzz-"));
  process.chdir(folder);
  const flink = new Flink(folder);
  const tally = { compared: 0, withRows: 0, different: 0, skipped: 0 };
  for (let seed = Number(flags.from); tally.compared < Number(flags.count); seed++) {
    const query = randomQuery(seed, "");
    const result = await compare(flink, query, seed % 5 === 0);
    if ("skipped" in result) {
      tally.skipped++;
      console.log(`seed ${seed}: Flink has no answer: ${result.skipped.slice(0, 160)}`);
      continue;
    }
    tally.compared++;
    tally.withRows += Number(result.rows > 0);
    if (result.fault === undefined) continue;
    tally.different++;
    console.log(`seed ${seed}: DIFFERENT: ${result.fault}\n${scriptOf(query)}`);
  }
  await flink.close();
  rmSync(folder, { recursive: true });
  console.log(tally);
  process.exitCode = tally.different > 0 ? 1 : 0;
}

if (flags.keep === undefined) await search();
else keep(flags.keep);
