// Freezes today's formats: npx tsx test/runtime/checkpoints/write-fixture.ts test/fixtures/format-N
// The folder starts with job.pipeline.ts and in/. Once a fixture is released, it is never written again.
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { compile, writeBuiltFolder } from "../../../compiler/index.js";
import { launch } from "../../../runtime/engine/launch.js";

process.chdir(process.argv[2]!);
if (existsSync("state")) throw new Error("This fixture has been written already.");
const { files, job } = await compile("job.pipeline.ts");
writeBuiltFolder("plans/job", files);

async function run(recordLimit?: number) {
  let printed = "";
  const print = (text: string) => {
    printed += text;
  };
  await (
    await launch(job, {
      host: { print, note() {}, now: Date.now },
      fresh: true,
      recordLimit,
      overrides: new Map([["millrace.on-late", "drop"]]),
    })
  ).done;
  return printed;
}

// The expected rows come from a run with no restore in it.
const unbroken = await run();
renameSync("out", "expected-out");
rmSync("state", { recursive: true });
writeFileSync("expected-print.txt", unbroken.slice((await run(7)).length));

// As if the job had been killed between its checkpoint and its commit.
const { operators } = JSON.parse(readFileSync("state/chk-1/_metadata", "utf8").split("\n")[1]!);
for (const { path, hiddenPath } of operators.flatMap(({ record }) => record?.pending ?? []))
  renameSync(path, hiddenPath);
