import { readFileSync, rmSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { order, printing } from "../../support/orders.js";
import { IMPORTS, pipeline, project, write } from "../../support/project.js";
import { BAD_YAML_FILES, LEGACY_FILES, valuesIn, YAML_FILES } from "./files.js";

afterEach(() => vi.unstubAllEnvs());

test.each(YAML_FILES)("config.yaml: %s", async (_name, text, values) => {
  expect(await valuesIn(project({ "config.yaml": text }))).toEqual(values);
});

test.each(BAD_YAML_FILES)("%j is refused at its line", async (text, refusal) => {
  await expect(valuesIn(project({ "config.yaml": text }))).rejects.toThrow(refusal);
});

test("a key that is set both flat and nested is refused", async () => {
  await expect(
    valuesIn(project({ "config.yaml": "pipeline.name: a\npipeline:\n  name: b\n" })),
  ).rejects.toThrow(/:3:3: .*set twice/);
});

test.each(LEGACY_FILES)("flink-conf.yaml, and what it is migrated to: %s", async (_name, text, values) => {
  project({ "conf/flink-conf.yaml": text });
  expect(await valuesIn("conf")).toEqual(values);
  expect((await pipeline("config", "migrate", "conf")).status).toBe(0);
  expect(await pipeline("config", "migrate", "conf")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--force"),
  });
  rmSync("conf/flink-conf.yaml");
  expect(await valuesIn("conf")).toEqual(values);
});

test("migrating renames older keys, and keeps those of plug-ins", async () => {
  project({ "flink-conf.yaml": "state.backend: rocksdb\ngs.endpoint: local\n" });
  expect((await pipeline("config", "migrate")).stderr).toContain("state.backend is now state.backend.type");
  expect(readFileSync("config.yaml", "utf8")).toMatch(/\ngs.endpoint: local\nstate.backend.type: rocksdb\n$/);
});

function builtProject(config: string, files: Record<string, string> = {}) {
  const rows = 'orders.groupBy("user").aggregate(() => ({ n: count() }))';
  project({
    "orders.csv": order("ann", 1),
    "job.pipeline.ts": IMPORTS + printing(rows, undefined, config),
    ...files,
  });
}

test("config show gives each value's origin, in the order of precedence, with secrets masked", async () => {
  const keys = [
    "yarn.application.id",
    "yarn.application.name",
    "yarn.application.queue",
    "yarn.application.type",
    "yarn.tags",
  ];
  const setting = (from: number, value: string) =>
    keys
      .slice(from)
      .map((key) => `${key}: ${value}\n`)
      .join("");
  builtProject(JSON.stringify(Object.fromEntries(keys.slice(2).map((key) => [key, "job"]))), {
    "conf/config.yaml": "pipeline.name: unread\n",
    "conf/flink-conf.yaml": `${setting(0, "folder")}gs.secret-key: hunter2\nstate.backend: hashmap\n`,
    "more.yaml": setting(3, "file"),
  });
  await pipeline("build");
  vi.stubEnv("FLINK_CONF_DIR", "conf");
  vi.stubEnv("FLINK_PROPERTIES", setting(1, "variable"));
  const { lines, stderr } = await pipeline(
    "config",
    "show",
    "plans/job",
    "--config",
    "more.yaml",
    "-Dyarn.tags=flag",
    "-Dtable.exec.mini-batch.size=5",
  );
  expect(stderr).toContain("conf/flink-conf.yaml is read, and conf/config.yaml is not");
  expect(lines).toEqual([
    "pass-through.gs.secret-key: ******  # conf/flink-conf.yaml:6; for Flink only",
    "state.backend.type: hashmap  # conf/flink-conf.yaml:7, as state.backend",
    expect.stringMatching(/^table.exec.mini-batch.size: 5 {2}# -D; node \d+ keeps -1$/),
    "yarn.application.id: folder  # conf/flink-conf.yaml:1; for Flink only",
    "yarn.application.name: variable  # FLINK_PROPERTIES:1; for Flink only",
    "yarn.application.queue: job  # job.pipeline.ts; for Flink only",
    "yarn.application.type: file  # more.yaml:1; for Flink only",
    "yarn.tags: flag  # -D; for Flink only",
  ]);
  expect((await pipeline("config", "show", "--all")).lines).toContain(
    "table.exec.state.ttl: 0 ms  # default",
  );
});

test("a default that shapes the plan is recorded, so that check needs no variable", async () => {
  builtProject("{}");
  vi.stubEnv("FLINK_PROPERTIES", "execution.runtime-mode: BATCH\nrest.port: 1234");
  await pipeline("build");
  vi.unstubAllEnvs();
  expect(readFileSync("plans/job/config.yaml", "utf8")).toMatch(/\nexecution.runtime-mode: BATCH\n$/);
  expect((await pipeline("check")).status).toBe(0);
});

test("a slip in Flink's own settings is refused with its line", async () => {
  builtProject("{}");
  vi.stubEnv("FLINK_PROPERTIES", "\nparalelism.default: 2");
  expect(await pipeline("config", "show")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^FLINK_PROPERTIES:2:1: .*Did you mean "parallelism.default"/s),
  });
});

test("execution.program-config.enabled keeps a job from setting options, bar execution.program-config.wildcards", async () => {
  builtProject('{ "pipeline.name": "mine" }');
  await pipeline("build");
  write("conf/config.yaml", "execution.program-config.enabled: false\n");
  vi.stubEnv("FLINK_CONF_DIR", "conf");
  for (const command of [["build"], ["run", "plans/job"]]) {
    expect(await pipeline(...command)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("the job sets pipeline.name"),
    });
  }
  expect(
    (await pipeline("run", "plans/job", "-Dexecution.program-config.wildcards=[pipeline.name]")).status,
  ).toBe(0);
});
