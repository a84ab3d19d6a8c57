import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { start } from "../../../runtime/index.js";
import { job, printed } from "../../support/jobs.js";
import {
  buildSource,
  committedLines,
  launchPipeline,
  launchProcess,
  PIPELINE,
  pipeline,
  project,
  until,
} from "../../support/project.js";

describe("standard input", () => {
  async function launch(options: string) {
    project();
    await buildSource(
      job(
        printed("piped"),
        `const piped = table("piped", { columns: { n: t.int(), name: t.string() }, connector: stdin({ ${options} }) });`,
      ),
    );
    return launchPipeline(["run", "plans/job"]);
  }

  test("each line is handled as it comes", async () => {
    const { child, output, exited } = await launch("format: json()");
    child.stdin.write('{"n":1,"name":"a"}\n{"n":2,');
    await until(() => output.stdout === "+I[1, a]\n");
    child.stdin.end('"name":"b"}');
    expect(await exited).toMatchObject({ status: 0, stdout: "+I[1, a]\n+I[2, b]\n", stderr: "" });
  });

  test("a stop processes every whole line that has left the pipe", async () => {
    project({ lines: Array.from({ length: 2_000_000 }, (_, n) => `${n},a\n`).join("") });
    await buildSource(
      job(
        printed("piped"),
        'const piped = table("piped", { columns: { n: t.int(), name: t.string() }, connector: stdin({ format: csv() }) });',
      ),
    );
    const script = `cat lines | { sh -c 'echo $$ > pid; exec "$@"' job "$@"; cat > unread; }`;
    const command = [process.execPath, PIPELINE, "run", "plans/job", "-Dexecution.checkpointing.dir=state"];
    const { child, exited } = launchProcess("sh", ["-c", script, "shell", ...command]);
    child.stdout.once("data", () => process.kill(Number(readFileSync("pid", "utf8")), "SIGTERM"));
    const printedRows = (await exited).stdout.split("\n").length - 1;
    const unread = readFileSync("unread", "utf8").split("\n").length - 1;
    expect(unread).toBeGreaterThan(0);
    expect(printedRows + unread).toBe(2_000_000);
  });

  test.each([
    ["format: csv({ header: true })", "\ufeffname;n\r\na;1\r\n"],
    ["format: json()", '[\n  {\n    "n": 1,\n    "name": "a"\n  }\n]\n'],
    ["format: csv(), skipLines: 1", "title\n1,a"],
  ])("%s, a byte at a time", async (options, text) => {
    const { child, exited } = await launch(options);
    await sleep(400);
    for (const byte of Buffer.from(text)) await sleep(3, child.stdin.write(Buffer.from([byte])));
    child.stdin.end();
    expect(await exited).toMatchObject({ status: 0, stdout: "+I[1, a]\n" });
  });

  test("a bad line is named, or kept", async () => {
    const lines = Array.from({ length: 50_000 }, (_, index) =>
      index === 40_000 ? "x,a\n" : `${index},a\n`,
    ).join("");
    const failing = await launch("format: csv()");
    failing.child.stdin.on("error", () => {}).end(lines);
    expect(await failing.exited).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("standard input:40001: column 1 (n)"),
    });
    const keeping = await launch('format: csv(), onBadRecord: { deadLetter: "bad" }');
    keeping.child.stdin.end(lines);
    expect((await keeping.exited).stdout.split("\n")).toHaveLength(50_000);
    expect(committedLines("bad").map((line) => JSON.parse(line))).toMatchObject([
      { file: "standard input", line: 40_001 },
    ]);
  });
});

describe("custom tables", () => {
  async function build(rows = "numbers", options = "") {
    project();
    const numbers = `const numbers = table("numbers", { columns: { n: t.int() }, connector: custom(${options}) });`;
    await buildSource(job(`${rows}.sink("out", { connector: custom() })`, numbers));
  }

  async function changesOf(numbers: unknown) {
    const changes: unknown[] = [];
    const out = { write: (batch: readonly unknown[]) => void changes.push(...batch) };
    await (await start("plans/job", { sources: { numbers: numbers as never }, sinks: { out } })).done;
    return changes;
  }

  test("any iterable feeds a job, and a sink sees its changes", async () => {
    await build("numbers.aggregate((r) => ({ total: sum(r.n) }))");
    const rows = [{ n: 1 }, { n: 2 }];
    for (const source of [rows, Readable.from(rows)])
      expect(await changesOf(source)).toEqual([
        { kind: "insert", row: { total: 1n } },
        { kind: "update-before", row: { total: 1n } },
        { kind: "update-after", row: { total: 3n } },
      ]);
  });

  test("a stop loses none of the rows that were taken ahead", async () => {
    await build();
    let [taken, written] = [0, 0];
    function* endless() {
      for (;;) yield { n: taken++ };
    }
    const out = {
      async write(changes: readonly unknown[]) {
        await sleep(5);
        written += changes.length;
      },
    };
    const running = await start("plans/job", { sources: { numbers: endless() }, sinks: { out } });
    await until(() => written > 0);
    await running.stop();
    expect(written).toBe(taken);
  });

  test("a source may change rows only if its table says so", async () => {
    const source = {
      async *read() {
        yield { row: { n: 1 }, position: 1 };
        yield { row: { n: 1 }, position: 2, kind: "delete" };
      },
    };
    await build("numbers", "{ updates: true }");
    expect(await changesOf(source)).toMatchObject([{ kind: "insert" }, { kind: "delete" }]);
    await build();
    await expect(changesOf(source)).rejects.toThrow("gave the change 'delete'");
  });

  test("a slow sink holds its source back", async () => {
    await build();
    let [given, release] = [0, () => {}];
    const stall = new Promise<void>((resolve) => {
      release = resolve;
    });
    function* endless() {
      for (;;) yield { n: given++ };
    }
    const running = await start("plans/job", {
      sources: { numbers: endless() },
      sinks: { out: { write: () => stall } },
    });
    await sleep(200);
    expect(given).toBeLessThan(5000);
    release();
    await running.stop();
  });

  test("with positions and receipts each row arrives once, whichever call fails", async () => {
    await build();
    const [visible, prepared, calls] = [
      [] as number[],
      new Map<string, number[]>(),
      new Map<string, number>(),
    ];
    let [open, committedUpTo] = [[] as number[], -1];
    const failsOnce = (name: string, at: number) => {
      if (calls.set(name, (calls.get(name) ?? 0) + 1).get(name) === at) throw new Error(`${name} broke`);
    };
    const numbers = {
      async *read(after = -1) {
        for (let n = after + 1; n < 300; n++) {
          failsOnce("read", 150);
          yield await sleep(2, { row: { n }, position: n });
        }
      },
      commit(position: number) {
        committedUpTo = position;
      },
    };
    const out = {
      open() {
        open = [];
      },
      write(changes: readonly { row: { n: number } }[]) {
        open.push(...changes.map(({ row }) => row.n));
        failsOnce("write", 20);
      },
      prepare() {
        failsOnce("prepare", 3);
        const receipt = `receipt ${prepared.size}`;
        prepared.set(receipt, open.splice(0));
        return receipt;
      },
      commit(receipt: string) {
        failsOnce("before commit", 4);
        visible.push(...prepared.get(receipt)!.splice(0));
        failsOnce("after commit", 6);
      },
    };
    const config = {
      "execution.checkpointing.interval": "20 ms",
      "restart-strategy.exponential-delay.initial-backoff": "1 ms",
    } as const;
    await (await start("plans/job", { sources: { numbers }, sinks: { out }, checkpoints: "state", config }))
      .done;
    expect(visible).toEqual([...Array(300).keys()]);
    expect(committedUpTo).toBe(299);
    expect(calls.get("after commit")).toBeGreaterThan(6);
  });

  test("mistakes are named", async () => {
    await build();
    const out = { write() {} };
    expect((await pipeline("run", "plans/job")).stderr).toContain(
      "the table numbers is custom, and no code was given for it",
    );
    await expect(start("plans/job", { sources: { number: [] }, sinks: { out } })).rejects.toThrow(
      'sources has "number"',
    );
    await expect(start("plans/job", { sources: { numbers: 5 as never }, sinks: { out } })).rejects.toThrow(
      "neither an iterable",
    );
    await expect(
      start("plans/job", { sources: { numbers: [] }, sinks: { out: { ...out, commit() {} } } }),
    ).rejects.toThrow("prepare and commit");
    await expect(changesOf([{ n: "x" }])).rejects.toThrow("the source of numbers gave { n: 'x' }: n ");
    const dated = {
      async *read() {
        yield { row: { n: 1 }, position: new Date() };
      },
    };
    await expect(changesOf(dated)).rejects.toThrow("which a checkpoint cannot hold");
  });

  test("a job does not restart on rows that cannot be read again", async () => {
    await build();
    const config = {
      "execution.checkpointing.interval": "1 h",
      "restart-strategy.exponential-delay.initial-backoff": "1 ms",
    } as const;
    const out = { write: () => Promise.reject(new Error("down")) };
    const running = await start("plans/job", {
      sources: { numbers: Readable.from([{ n: 1 }]) },
      sinks: { out },
      config,
    });
    await expect(running.done).rejects.toThrow("the source of numbers cannot be read again");
  });
});
