// However rows are dealt into files, a stream ends at the answer of one sorted file and of batch mode.
import { expect, onTestFinished, test } from "vitest";
import { finalTable } from "../../conformance/corpus.js";
import { job, printed } from "../../support/jobs.js";
import { compileSource, project } from "../../support/project.js";
import { isFull, SEED, seededRandom } from "../../support/sampling.js";
import { runInSplits } from "../../support/stepping.js";
import { anyEvents, anyJob, Dice, dealt, writeFiles, ZONES } from "./dealing.js";

const [JOBS, DEALS] = isFull ? [250, 8] : [16, 3];

test.each(Array.from({ length: JOBS }, (_, index) => SEED + index))("the job of seed %i", async (seed) => {
  project();
  const machineZone = process.env.TZ;
  onTestFinished(
    () =>
      void (machineZone === undefined
        ? delete process.env.TZ
        : Object.assign(process.env, { TZ: machineZone })),
  );
  const dice = new Dice(seededRandom(Math.imul(seed, 2_654_435_761)));
  const { tables, rows, isInBatch, isJson } = anyJob(dice);
  const config = dice.chance(0.6) ? { "table.local-time-zone": dice.pick(ZONES) } : {};
  const compiled = async (mode: string) =>
    (await compileSource(job(printed(rows), tables, { ...config, "execution.runtime-mode": mode }))).job;
  const [streaming, batch] = [await compiled("STREAMING"), isInBatch && (await compiled("BATCH"))];
  const answer = async (built, threads = 1, splitBytes = 1 << 20) => {
    const { status, stderr, lines } = await runInSplits(
      built,
      { "parallelism.default": String(threads) },
      splitBytes,
    );
    expect(status, `${rows}\n${stderr}`).toBe(0);
    return finalTable(lines);
  };

  for (let deal = 0; deal < DEALS; deal++) {
    const events = Object.entries(anyEvents(dice)).map(([index, own]) => ["ab"[index], own] as const);
    for (const [name, own] of events) writeFiles(name, new Map([["sorted", own]]), isJson);
    const expected = await answer(streaming);
    if (batch)
      expect(await answer(batch), `in batch mode, ${rows} ${JSON.stringify(config)}`).toEqual(expected);

    for (const [name, own] of events) writeFiles(name, dealt(own, dice), isJson);
    process.env.TZ = dice.pick(ZONES);
    expect(await answer(streaming, dice.pick([1, 1, 2, 4]), dice.pick([200, 700, 1 << 20])), rows).toEqual(
      expected,
    );
  }
});
