import fc from "fast-check";
import { expect, test } from "vitest";
import { parseConfig, printConfig } from "../../plan/options/config-file.js";
import { runs } from "../support/sampling.js";

test("any value reads back, with the YAML parser and without", async () => {
  const value = fc.string({ unit: fc.constantFrom(..."ab01~ ./-+:#'\"\\\né"), minLength: 1 });
  await fc.assert(
    fc.asyncProperty(value, async (path) => {
      const options = new Map([["execution.checkpointing.dir", path]]);
      const text = await printConfig(options);
      expect(await parseConfig(text, "config.yaml")).toEqual(options);
      expect(await parseConfig(`---\n${text}`, "config.yaml")).toEqual(options);
    }),
    { ...runs(500), examples: [[" \n"]] },
  );
});

test("nested keys, comments and CRLF", async () => {
  const text = "# note\r\nexecution:\r\n  checkpointing.interval: '10 s' # often\r\n";
  expect(await parseConfig(text, "config.yaml")).toEqual(
    new Map([["execution.checkpointing.interval", "10 s"]]),
  );
  expect(await parseConfig("  # nothing\r\n\r\n", "config.yaml")).toEqual(new Map());
});

test.each([
  ["\nstate.backend.type: disk\n", /config.yaml:2:1: state.backend.type cannot be "disk"/],
  [
    "state.backend.type: hashmap\nstate.backend.type: hashmap\n",
    /config.yaml:2:1: this is not valid YAML: Map keys must be unique/,
  ],
  ["state.backend.type: [hashmap]\n", /config.yaml:1:1: state.backend.type takes no list/],
  ["state.backend.type=hashmap\n", /config.yaml:1:1: expected a line such as/],
])("%j is refused at its line", async (text, message) => {
  await expect(parseConfig(text, "config.yaml")).rejects.toThrow(message);
});
