import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { FOLLOWED, order, ordersTable, printing } from "../../support/orders.js";
import {
  buildSource,
  committedLines,
  filesIn,
  launchPipeline,
  launchProcess,
  PIPELINE,
  pipeline,
  project,
  RecordingHost,
  until,
  write,
} from "../../support/project.js";
import { ordersText, windowedProject, windowedSource } from "../../support/windowed-job.js";

const STATE = "-Dexecution.checkpointing.dir=state";
const COUNTS = 'orders.groupBy("user").aggregate(() => ({ n: count() }))';

/** Reads some records, and stops with a checkpoint. */
async function step(recordLimit: number) {
  const overrides = new Map([
    ["execution.checkpointing.dir", "state"],
    ["execution.checkpointing.num-retained", "3"],
  ]);
  await (await launch(await loadBuiltJob("plans/job"), { host: new RecordingHost(), overrides, recordLimit }))
    .done;
}

async function countingProject(rows = 3, connector?: string) {
  project({ [connector ? "in/1" : "orders.csv"]: order("ann", 1).repeat(rows) });
  await buildSource(printing(COUNTS, ordersTable(connector)));
}

function flipByte(path: string) {
  const bytes = readFileSync(path);
  bytes[bytes.length - 3]! ^= 1;
  writeFileSync(path, bytes);
}

test("a job resumes in mid-file, says when it has finished, and starts over with --fresh", async () => {
  await countingProject();
  await step(2);
  expect(await pipeline("run", "plans/job", STATE)).toMatchObject({
    status: 0,
    lines: ["-U[ann, 2]", "+U[ann, 3]"],
    stderr: "note: resuming from state/chk-1.\n",
  });
  expect(await pipeline("run", "plans/job", STATE)).toMatchObject({
    status: 0,
    lines: [],
    stderr: expect.stringContaining("already finished"),
  });
  expect((await pipeline("run", "plans/job", STATE, "--fresh")).lines).toHaveLength(5);
  expect(readdirSync("state")).toEqual(["chk-1"]);
});

test("a plan that Flink compiled resumes too, under other node numbers", async () => {
  await countingProject();
  const plan = JSON.parse(readFileSync("plans/job/plan.json", "utf8"));
  const unnamed = (shift: number) => {
    const nodes = plan.nodes.map((node) => ({ ...node, id: node.id + shift, configuration: {} }));
    const edges = plan.edges.map(({ source, target }) => ({
      source: source + shift,
      target: target + shift,
    }));
    write("plans/job/plan.json", JSON.stringify({ ...plan, nodes, edges }));
  };
  unnamed(0);
  await step(2);
  unnamed(5);
  expect((await pipeline("run", "plans/job/plan.json", STATE)).lines).toEqual(["-U[ann, 2]", "+U[ann, 3]"]);
});

describe("a damaged checkpoint", () => {
  const DAMAGE = [
    ["a flipped bit in the state", () => flipByte("state/chk-2/state"), "state fails its checksum"],
    [
      "a flipped bit in the metadata",
      () => flipByte("state/chk-2/_metadata"),
      "_metadata fails its checksum",
    ],
    ["a torn state", () => truncateSync("state/chk-2/state", 3), "state has 3 of its"],
    ["empty metadata", () => truncateSync("state/chk-2/_metadata"), "_metadata fails its checksum"],
    ["a missing file", () => rmSync("state/chk-2/state"), "state/chk-2/state is missing"],
  ] as const;

  test.each(DAMAGE)(
    "with %s is named, and an older one used if nothing was committed",
    async (_title, damage, what) => {
      const unbroken = await windowedProject({ "in/1": ordersText(400, 2) });
      await step(150);
      await step(10);
      damage();
      const { status, stderr } = await pipeline("run", "plans/job", STATE);
      expect({ status, stderr }).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(`state/chk-2 is damaged: ${what}.*goes back to state/chk-1`),
      });
      expect(committedLines("out")).toEqual(unbroken);
    },
  );

  test.each([
    ...DAMAGE,
    ["no folder", () => rmSync("state/chk-2", { recursive: true }), "is missing"] as const,
  ])("with %s is refused if going back would repeat output", async (_title, damage, what) => {
    await windowedProject({ "in/1": ordersText(400, 2) });
    await step(10);
    await step(150);
    const committed = committedLines("out");
    damage();
    const { status, stderr } = await pipeline("run", "plans/job", STATE);
    expect({ status, stderr }).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(`state/chk-2 .*${what}.*would repeat committed output`),
    });
    expect(committedLines("out")).toEqual(committed);
  });

  test("that is the only one is refused, not passed over", async () => {
    await countingProject();
    await step(1);
    flipByte("state/chk-1/state");
    expect(await pipeline("run", "plans/job", STATE)).toMatchObject({ status: 2, stdout: "" });
    expect(await pipeline("check", "--from", "state/chk-1")).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("is damaged"),
    });
  });

  test("from a newer release is refused as that", async () => {
    await countingProject();
    await step(1);
    write(
      "state/chk-1/_metadata",
      readFileSync("state/chk-1/_metadata", "utf8").replace(/snapshot \d+/, "snapshot 99"),
    );
    expect(await pipeline("run", "plans/job", STATE)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("from a newer millrace"),
    });
  });
});

describe("an input file", () => {
  test.each([
    ["is emptied", () => write("orders.csv", ""), /orders.csv changed .* now has/],
    [
      "is rewritten at the same size",
      () => write("orders.csv", order("bob", 1).repeat(3)),
      /orders.csv changed .* it was modified/,
    ],
  ])("that %s between runs fails the job", async (_title, change, message) => {
    await countingProject();
    await step(1);
    change();
    expect(await pipeline("run", "plans/job", STATE)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });

  test("that is gone before it was read to its end fails the job", async () => {
    await countingProject(3, 'path: "in"');
    await step(1);
    rmSync("in/1");
    expect(await pipeline("run", "plans/job", STATE)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("in/1 is gone"),
    });
  });

  test("that was only touched, in a folder that was moved, is read on", async () => {
    await countingProject(3, 'path: "in"');
    await step(2);
    utimesSync("in/1", 1, 1);
    renameSync("in", "moved");
    await buildSource(printing(COUNTS, ordersTable('path: "moved"')));
    expect((await pipeline("run", "plans/job", STATE)).lines).toEqual(["-U[ann, 2]", "+U[ann, 3]"]);
  });

  test("that changes in a followed folder fails the job", async () => {
    await countingProject(1, FOLLOWED);
    const { output, exited } = launchPipeline(["run", "plans/job"]);
    await until(() => output.stdout);
    write("in/1", order("bob", 1));
    expect(await exited).toMatchObject({ status: 1, stderr: expect.stringContaining("in/1 changed") });
  });
});

describe("signals", () => {
  test.each(["SIGINT", "SIGTERM"] as const)(
    "%s takes a last checkpoint and a savepoint, and exits 0",
    async (signal) => {
      await countingProject(2, FOLLOWED);
      const { child, output, exited } = launchPipeline([
        "run",
        "plans/job",
        STATE,
        "-Dexecution.checkpointing.savepoint-dir=saved",
      ]);
      await until(() => output.stdout.includes("+U[ann, 2]"));
      child.kill(signal);
      const { status, stderr } = await exited;
      expect({ status, stderr }).toMatchObject({
        status: 0,
        stderr: expect.stringContaining("Stopped at state/chk-1."),
      });

      write("in/2", order("ann", 1));
      for (const flags of [[STATE], ["--from", /Savepoint: (.*)/.exec(stderr)![1]!]]) {
        const again = launchPipeline(["run", "plans/job", ...flags]);
        await until(() => again.output.stdout.includes("+U"));
        again.child.kill(signal);
        expect(await again.exited).toMatchObject({ status: 0, stdout: "-U[ann, 2]\n+U[ann, 3]\n" });
      }
    },
  );

  test("a job that could never resume commits nothing when it is interrupted", async () => {
    project(
      Object.fromEntries(
        Array.from({ length: 60 }, (_, index) => [`in/${100 + index}`, ordersText(5000, 1, index * 5000)]),
      ),
    );
    await buildSource(windowedSource());
    const { child, exited } = launchPipeline(["run", "plans/job"]);
    await until(() => existsSync("out/json") && readdirSync("out/json").length > 0);
    child.kill("SIGINT");
    expect(await exited).toMatchObject({ status: 130 });
    expect(filesIn("out")).toEqual([]);
  });
});

test("the same command with --from does not rewind a job that has gone on", async () => {
  await countingProject(4);
  await step(1);
  renameSync("state/chk-1", "saved");
  expect((await pipeline("run", "plans/job", STATE, "--from", "saved")).lines).toHaveLength(6);
  expect(await pipeline("run", "plans/job", STATE, "--from", "saved")).toMatchObject({
    lines: [],
    stderr: expect.stringContaining("add --fresh"),
  });
  expect((await pipeline("run", "plans/job", STATE, "--from", "saved", "--fresh")).lines).toHaveLength(6);
  expect(await pipeline("run", "plans/job", "--from", "nowhere")).toMatchObject({ status: 2 });
});

test.each(["state", "deep/".repeat(30)])(
  "two processes cannot share %s, and a killed one leaves no lock",
  async (folder) => {
    await countingProject(1, FOLLOWED);
    const command = ["run", "plans/job", `-Dexecution.checkpointing.dir=${folder}`];
    const first = launchPipeline(command);
    await until(() => first.output.stdout);
    expect(await pipeline(...command, "--fresh")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`in use by process ${first.child.pid}`),
    });
    first.child.kill("SIGKILL");
    await first.exited;
    const second = launchPipeline(command);
    await until(() => second.output.stdout || second.child.exitCode !== null);
    expect(second.output).toEqual({ stdout: "+I[ann, 1]\n", stderr: "" });
  },
);

test("a disk that cannot take a checkpoint fails the checkpoint, and not the data", async () => {
  const manyUsers = Array.from({ length: 20_000 }, (_, index) => order(`u${index}`, 1, 200)).join("");
  const unbroken = await windowedProject({
    "in/1": ordersText(400, 2),
    "in/2": manyUsers,
    "in/3": ordersText(100, 1, 300),
  });
  await step(300);
  const committed = committedLines("out");
  await buildSource(windowedSource('path: "in", monitorInterval: "1 s"'));
  renameSync("in/3", "later");
  const flags = `${STATE} -Dexecution.checkpointing.interval=300ms -Drestart-strategy.type=none -Dexecution.checkpointing.tolerable-failed-checkpoints=2`;
  // A limit on the size of files fails a write just as a full disk does.
  const { status, stderr } = await launchProcess("sh", [
    "-c",
    `ulimit -f 200; exec "$0" "$1" run plans/job ${flags}`,
    process.execPath,
    PIPELINE,
  ]).exited;
  expect(status).toBe(1);
  expect(stderr.match(/a checkpoint failed/g)).toHaveLength(2);
  expect(stderr).toMatch(/error: cannot write state\/chk-4: file too large/);
  expect(committedLines("out")).toEqual(committed);
  expect(readdirSync("state").sort()).toEqual(["chk-1", "committed-1"]);

  renameSync("later", "in/3");
  await buildSource(windowedSource());
  expect((await pipeline("run", "plans/job", STATE)).status).toBe(0);
  expect(committedLines("out")).toEqual(unbroken);
});

describe("the filesystem sink", () => {
  async function follow(rolling: string) {
    project({ "in/1": order("ann", 1) + order("ann", 1, 60) });
    await buildSource(windowedSource(FOLLOWED, rolling));
    return launchPipeline(["run", "plans/job", STATE, "-Dexecution.checkpointing.interval=20ms"]);
  }
  const namesIn = (folder: string) => (existsSync(folder) ? readdirSync(folder) : []);

  test("commits CSV at each checkpoint, and keeps JSON hidden until it rolls", async () => {
    const { child, exited } = await follow("{}");
    await until(() => namesIn("out/csv/city=Oslo").some((name) => name.startsWith("part-")));
    expect(namesIn("out/json")).toEqual([
      expect.stringMatching(/^\.part-\d+-[\da-f-]{36}-0\.json\.inprogress\.[\da-f-]{36}$/),
    ]);
    child.kill("SIGTERM");
    await exited;
    expect(namesIn("out/json")).toEqual([expect.stringMatching(/^part-\d+-[\da-f-]{36}-0\.json$/)]);
  });

  test.each(['rolloverInterval: "50 ms"', 'inactivityInterval: "50 ms"', 'fileSize: "1 b"'])(
    "rolls by %s",
    async (policy) => {
      await follow(`{ ${policy}, checkInterval: "10 ms" }`);
      await until(() => namesIn("out/json").some((name) => name.startsWith("part-")));
      expect(committedLines("out/json")).toHaveLength(1);
    },
  );

  test("keeps a partition's value inside its folder", async () => {
    await windowedProject({ "in/1": order("ann", 1, 0, "../../x") });
    expect(filesIn("unbroken/csv").map((path) => path.replace(basename(path), ""))).toEqual([
      "unbroken/csv/city=..%2F..%2Fx/",
    ]);
  });

  test("leaves nothing behind when a job without checkpoints fails", async () => {
    project({ "in/1": `${ordersText(40_000, 1)}oops\n` });
    await buildSource(windowedSource());
    mkdirSync("out");
    expect((await pipeline("run", "plans/job")).status).toBe(1);
    expect(filesIn("out")).toEqual([]);
  });
});
