import { rmSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { committedLines, filesIn, launchProcess, PIPELINE, ROOT } from "../../support/project.js";
import { isFull, seededRandom } from "../../support/sampling.js";
import { ordersText, windowedProject } from "../../support/windowed-job.js";

/** Of each kind. The time goes with its square, so for more kills run it with more seeds. */
const KILLS = isFull ? 50 : 6;
const HOOK = pathToFileURL(join(ROOT, "test/support/kill-hook.mjs")).href;
const MOMENTS = { commit: 7, publish: 5, write: 40, sync: 25, remove: 5, clock: 150 };

test.each([
  ["hashmap", [], []],
  ["rocksdb", ["-Dstate.backend.type=rocksdb", "-Dstate.backend.rocksdb.writebuffer.size=20kb"], []],
  ["another number of threads each time", [], [4, 2, 3, 4, 1]],
  [
    "threads whose state is on disk",
    ["-Dstate.backend.type=rocksdb", "-Dstate.backend.rocksdb.writebuffer.size=2kb"],
    [4, 3, 4, 4, 1],
  ],
])(
  "killed again and again on %s, a job commits the rows of an unbroken run",
  { timeout: 20_000 * KILLS + 600_000 },
  async (_name, backend, scales) => {
    const scaleOf = (run: number) =>
      scales.length > 0 ? [`-Dparallelism.default=${scales[run % scales.length]}`] : [];
    const rowsPerFile = 4000;
    const input = Array.from({ length: 5 * KILLS }, (_, index) => [
      `in/${1000 + index}`,
      ordersText(rowsPerFile, 20, index * 200),
    ]);
    const unbroken = await windowedProject(Object.fromEntries(input), '{ fileSize: "40 kb" }');
    const rows = new Set(unbroken);
    const flags = [
      "run",
      "plans/job",
      "-Dexecution.checkpointing.dir=state",
      "-Dexecution.checkpointing.interval=1ms",
      ...backend,
    ];
    const random = seededRandom();
    const progress = new Set<number>();

    const runUntil = (moment: string, count: number, run: number) => {
      const hook = moment === "clock" ? [] : ["--import", HOOK];
      const { child, exited } = launchProcess(
        process.execPath,
        [...hook, PIPELINE, ...flags, ...scaleOf(run)],
        { KILL_AT: `${moment}:${count}` },
      );
      if (moment === "clock") child.stderr.once("data", () => setTimeout(() => child.kill("SIGKILL"), count));
      return exited;
    };
    const expectWholeOutput = () => {
      expect(committedLines("out")).toEqual(unbroken);
      expect(filesIn("out").filter((path) => basename(path).startsWith("."))).toEqual([]);
    };

    for (let kill = 0; kill < KILLS; kill++) {
      const [moment, range] = Object.entries(MOMENTS)[kill % Object.keys(MOMENTS).length]!;
      const count = 1 + Math.floor(random() * range);
      let ended = await runUntil(moment, count, kill);
      // How far a run gets depends on the machine. A job that has outrun its kill is judged, and begun again.
      if (ended.status === 0) {
        expectWholeOutput();
        for (const folder of ["state", "out"]) rmSync(folder, { recursive: true });
        ended = await runUntil("commit", 1, kill);
      }
      expect(ended, `kill ${kill}, at ${moment} ${count}`).toMatchObject({ signal: "SIGKILL" });
      const committed = committedLines("out");
      expect(
        committed.filter(
          (line, index) => !rows.has(line) || (line.startsWith("{") && line === committed[index - 1]),
        ),
      ).toEqual([]);
      progress.add(committed.length);
    }

    expect(await launchProcess(process.execPath, [PIPELINE, ...flags, ...scaleOf(0)]).exited).toMatchObject({
      status: 0,
    });
    expectWholeOutput();
    expect(progress.size, "the kills are spread through the job").toBeGreaterThan(KILLS / 4);
  },
);
