// Freezes how each operator stores its state: npx tsx test/runtime/checkpoints/write-operator-fixtures.ts CASE…
// A fixture is a conformance case stopped halfway, with what it had printed. Once released, it is never written again.
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launch } from "../../../runtime/engine/launch.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { CORPUS, planPath, recordingOf } from "../../conformance/corpus.js";
import { RecordingHost } from "../../support/in-process.js";

process.chdir(CORPUS);
for (const name of process.argv.slice(2)) {
  const fixture = join(CORPUS, "../fixtures/operators", name.replace("/", "--"));
  if (existsSync(fixture)) throw new Error(`${name} has a fixture already.`);
  const [host, folder] = [new RecordingHost(), mkdtempSync(join(tmpdir(), "millrace-fixture-"))];
  const overrides = new Map(
    Object.entries({ ...recordingOf(name).config, "execution.checkpointing.dir": folder }),
  );
  const { checkpoint } = await (
    await launch(await loadBuiltJob(planPath(name)), { host, overrides, recordLimit: 9 })
  ).done;
  cpSync(checkpoint!, fixture, { recursive: true });
  cpSync(planPath(name), join(fixture, "plan.json"));
  writeFileSync(join(fixture, "printed.txt"), host.stdout);
  rmSync(folder, { recursive: true });
}
