// User functions in built folders. What they compute is tested in test/testkit.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { check, compile } from "../../cli/api.js";
import {
  buildSource,
  committedLines,
  filesIn,
  IMPORTS,
  launchPipeline,
  launchProcess,
  pipeline,
  project,
  refusalOf,
  until,
  write,
} from "../support/project.js";
import { BACKENDS, runStepwise } from "../support/stepping.js";

const WORDS =
  'const words = table("words", { columns: { word: t.string() }, connector: filesystem({ path: "in", format: csv() }) });';
const jobOf = (prelude: string, rows: string) =>
  `${prelude}\n${WORDS}\nexport default pipeline("job", { sinks: [${rows}.sink("out", { connector: print() })] });`;

const SHOUTING = jobOf(
  `import { shout } from "shout"; const mark = param("mark", t.string(), { default: "" });
   const loud = udf("loud", { args: [t.string()], returns: t.string() }, (word) => shout(word) + mark + (jobParameter("tail") ?? ""));`,
  "words.select((w) => ({ loud: loud(w.word) }))",
);
const SHOUT = {
  "package.json": "{}",
  "node_modules/shout/index.js":
    'const { format } = require("node:util"); exports.shout = (text) => format("%s", text.toUpperCase());',
  "node_modules/shout/index.d.ts": "export function shout(text: string): string;",
  "in/a.csv": "hi\n",
};

test("a built folder carries its functions, their packages and the build's parameters", async () => {
  project({ ...SHOUT, "job.pipeline.ts": `${IMPORTS} ${SHOUTING}` });
  expect(await pipeline("build", "--standalone", "--param", "mark=!")).toMatchObject({ status: 0 });
  expect(await pipeline("run", "job.pipeline.ts")).toMatchObject({ lines: ["+I[HI]"] });
  expect(await pipeline("check")).toMatchObject({ status: 0 });
  for (const path of ["node_modules", "job.pipeline.ts"]) rmSync(path, { recursive: true });
  const tail = "-Dpipeline.global-job-parameters={tail: '?'}";
  expect(await launchPipeline(["run", "plans/job", tail]).exited).toMatchObject({
    status: 0,
    stdout: "+I[HI!?]\n",
  });
  expect(await launchProcess(process.execPath, ["plans/job/standalone.mjs"]).exited).toMatchObject({
    stdout: "+I[HI!]\n",
  });
  expect((await pipeline("explain", "plans/job")).stdout).toContain("js:loud(word)");
  expect(await pipeline("run", "plans/job/plan.json")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("the code of the function loud is missing"),
  });
});

test("functions.mjs is the same in any folder, and goes when the last function does", async () => {
  project(SHOUT);
  const { files } = await buildSource(SHOUTING);
  project(SHOUT);
  expect((await buildSource(SHOUTING)).files).toEqual(files);
  expect(files["functions.mjs"]).not.toContain("millrace-test-");
  await buildSource(jobOf("", "words"));
  expect(existsSync("plans/job/functions.mjs")).toBe(false);
});

test("a throw names the file, the line, the function and its step", async () => {
  project({ "in/a.csv": "1\nx\n" });
  await buildSource(
    jobOf(
      'const big = udf("big", { args: [t.string()], returns: t.bigint() }, (word) => BigInt(word));',
      "words.select((w) => ({ n: big(w.word) }))",
    ),
  );
  const { status, stderr } = await pipeline("run", "plans/job");
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /a\.csv:2: the function big, given \('x'\), threw: Cannot convert x to a BigInt\. The step is at .*job\.pipeline\.ts:3/,
  );
});

test("code that is not the plan's is refused before the job starts", async () => {
  project(SHOUT);
  await buildSource(SHOUTING);
  write(
    "plans/job/functions.mjs",
    readFileSync("plans/job/functions.mjs", "utf8").replace(/(returns: [\w.]+)string/, "$1int"),
  );
  expect(await pipeline("run", "plans/job")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("but it is declared as scalar (STRING) to INT"),
  });
  const namesakes =
    'const make = () => udf("same", { args: [], returns: t.int() }, () => 1); make(); make();';
  expect(await refusalOf(jobOf(namesakes, "words"))).toMatch(/there are two functions named "same"/);
});

function lettersJob(weight: string, state = "t.int()") {
  const prelude = `const weight = (word: string) => ${weight};
    const letters = aggregateUdf("letters", { args: [t.string()], state: ${state}, returns: t.int() },
      { create: () => 0, add: (total, word) => total + weight(word), result: (total) => total });`;
  return `${IMPORTS} ${jobOf(prelude, "words.aggregate((w) => ({ letters: letters(w.word) }))")}`;
}

test("check reports changed code behind a state, and a changed type of state", async () => {
  project({ "job.pipeline.ts": lettersJob("word.length") });
  await pipeline("build");
  cpSync("plans", "released", { recursive: true });
  const aggregateAfter = async (source: string) => {
    write("job.pipeline.ts", source);
    return (await check("job.pipeline.ts", { against: "released" })).jobs[0]!.operators.at(-1);
  };
  expect(await aggregateAfter(lettersJob("/* as before */ word.length"))).toMatchObject({ verdict: "kept" });
  expect(await aggregateAfter(lettersJob("2 * word.length"))).toMatchObject({
    verdict: "partial",
    reason: expect.stringContaining("The function letters changed"),
  });
  expect((await pipeline("check")).stdout).toContain("~ the code in functions.mjs");
  expect(await aggregateAfter(lettersJob("word.length", "t.double()"))).toMatchObject({
    verdict: "partial",
    ok: false,
  });
});

test("compile gives the files that build writes, and rejects with each mistake's place", async () => {
  project({ "job.pipeline.ts": lettersJob("word.length"), "bad.ts": lettersJob("word.size") });
  await pipeline("build", "job.pipeline.ts");
  const { name, files } = await compile("job.pipeline.ts");
  for (const [file, text] of Object.entries(files))
    expect(readFileSync(`plans/${name}/${file}`, "utf8")).toBe(text);
  expect(Object.keys(files)).toHaveLength(4);
  await expect(compile("bad.ts")).rejects.toMatchObject({
    diagnostics: [{ location: { line: 1 }, message: expect.stringContaining("'size' does not exist") }],
  });
});

test("asynchronous calls overlap up to their capacity, keep their order, and are exactly once through a kill", async () => {
  const numbers = Array.from({ length: 3000 }, (_, index) => String(index));
  project({ "in/a.csv": `${numbers.join("\n")}\n` });
  await buildSource(`${WORDS} let active = 0;
    const slow = asyncUdf("slow", { args: [t.string()], returns: t.int(), capacity: 7 }, async (word) => {
      const busy = ++active;
      await new Promise((done) => setTimeout(done, Number(word) % 4));
      active--;
      return busy;
    });
    export default pipeline("job", {
      config: { "execution.checkpointing.dir": "state", "execution.checkpointing.interval": "50 ms" },
      sinks: [words.extend((w) => ({ busy: slow(w.word) })).sink("out", { connector: filesystem({ path: "out", format: csv(), rollingPolicy: { fileSize: "2 kb" } }) })],
    });`);
  const { child, exited } = launchPipeline(["run", "plans/job"]);
  await until(() => existsSync("out") && readdirSync("out").some((name) => !name.startsWith(".")));
  child.kill("SIGKILL");
  await exited;
  expect(await launchPipeline(["run", "plans/job"]).exited).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("resuming"),
  });
  const cells = committedLines("out").map((line) => line.split(","));
  expect(cells.map(([word]) => word).sort()).toEqual(numbers.toSorted());
  expect(Math.max(...cells.map(([, busy]) => Number(busy)))).toBe(7);
  for (const path of filesIn("out")) {
    const written = readFileSync(path, "utf8")
      .split("\n")
      .filter(Boolean)
      .map((line) => Number.parseInt(line, 10));
    expect(written).toEqual(written.toSorted((a, b) => a - b));
  }
});

test("an asynchronous call is restored at every record", async () => {
  project({ "in/a.csv": "a\nbb\nccc\n" });
  const { job } = await buildSource(`${WORDS}
    const size = asyncUdf("size", { args: [t.string()], returns: t.int() }, async (word) => word.length);
    export default pipeline("job", { sinks: [words.select((w) => ({ size: size(w.word) })).sink("out", { connector: print() })] });`);
  expect(job.plan.nodes.map(({ type }) => type)).toContain("stream-exec-async-calc_1");
  const run = await runStepwise(job, {}, Object.values(BACKENDS));
  expect(run.lines).toEqual(["+I[1]", "+I[2]", "+I[3]"]);
  expect(run.steps).toBeGreaterThan(2);
});
