import { join } from "node:path";
import { expect, test } from "vitest";
import { flinkKeys } from "../../plan/options/flink-keys.js";
import { isSameValue, jobOptions } from "../../plan/options/registry.js";
import { LONG_TERM_VERSION } from "../../tools/flink/install.js";
import { keyTableModule } from "../../tools/flink/key-table.js";
import { valuesOnFlink } from "../../tools/flink/options.js";
import { BAD_YAML_FILES, LEGACY_FILES, YAML_FILES } from "../plan/options/files.js";
import { project, ROOT } from "../support/project.js";

function readByFlink(file: string, texts: readonly string[], version?: string) {
  const root = project(Object.fromEntries(texts.map((text, index) => [`${index}/${file}`, text])));
  return valuesOnFlink(
    texts.map((_, index) => join(root, String(index))),
    version,
  );
}

// With --update, this is what writes the file.
test("flink-keys.ts has Flink's own options", async () => {
  await expect(keyTableModule()).toMatchFileSnapshot(join(ROOT, "plan/options/flink-keys.ts"));
});

test("an option has Flink's default, or says that it has not", () => {
  const differing = Object.entries(jobOptions).filter(([key, option]) => {
    const theirs = flinkKeys[key as keyof typeof flinkKeys]?.[1];
    return (
      "default" in option &&
      theirs !== undefined &&
      !isSameValue(key, option.default, theirs) &&
      !option.summary?.includes("Flink's default")
    );
  });
  expect(differing.map(([key]) => key)).toEqual([]);
});

test("Flink reads the same values from each config.yaml", () => {
  const read = readByFlink(
    "config.yaml",
    YAML_FILES.map(([, text]) => text),
  );
  // Flink fails on a null value, which its manual allows.
  expect(read).toEqual(
    YAML_FILES.map(([name, , values]) => (name === "nulls" ? { error: expect.any(String) } : { values })),
  );
});

test("Flink refuses the files that we refuse", () => {
  const read = readByFlink(
    "config.yaml",
    BAD_YAML_FILES.map(([text]) => text),
  );
  expect(read).toEqual(BAD_YAML_FILES.map(() => ({ error: expect.any(String) })));
});

test("Flink 1.20 reads the same values from each flink-conf.yaml", () => {
  const read = readByFlink(
    "flink-conf.yaml",
    LEGACY_FILES.map(([, text]) => text),
    LONG_TERM_VERSION,
  );
  expect(read).toEqual(LEGACY_FILES.map(([, , values]) => ({ values })));
});
