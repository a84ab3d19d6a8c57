import type { Usage } from "./arguments.js";

const optionFlags = {
  D: { value: "KEY=VALUE", repeats: true, help: "Sets an option. See docs/options.md." },
  config: { value: "FILE", help: "Reads options from a YAML file, or a Flink configuration folder." },
} as const;

const param = { value: "NAME=VALUE", repeats: true, help: "Sets a parameter of the job's source." } as const;
const catalog = { value: "MODULE", help: "Takes tables from a module that exports them." } as const;
const allow = {
  value: "partial|dropped",
  repeats: true,
  help: "Consents to losing that state after an edit.",
} as const;

export const stateFlags = {
  ...optionFlags,
  from: { value: "SAVEPOINT", help: "Starts from a savepoint." },
  strict: { help: "Reads only what Flink would, as a rehearsal for a cluster." },
  fresh: { help: "Discards the checkpoints in execution.checkpointing.dir, and starts over." },
  allow,
} as const;

export const usages = {
  build: {
    name: "pipeline build",
    operands: "[FILE…]",
    count: [0, Number.POSITIVE_INFINITY],
    summary: "Type-checks and compiles jobs into plans/NAME. With no file, every *.pipeline.ts.",
    flags: {
      out: { value: "DIR", help: "Writes to DIR/NAME instead." },
      force: { help: "Replaces a plan that differs." },
      "if-not-exists": { help: "Keeps a plan that differs." },
      standalone: { help: "Also writes standalone.mjs, which runs the job with only Node." },
      param,
      catalog,
      ...optionFlags,
    },
  },
  run: {
    name: "pipeline run",
    operands: "TARGET",
    count: [1, 1],
    summary: "Runs a job.",
    flags: { ...stateFlags, param, catalog },
  },
  explain: {
    name: "pipeline explain",
    operands: "TARGET",
    count: [1, 1],
    summary: "Shows a plan, with its source lines and its state.",
    flags: {
      format: { value: "text|json", help: "The default is text." },
      rules: { help: "Also shows the plan before the optimizer, and the rules that changed it." },
      param,
      catalog,
      ...optionFlags,
    },
  },
  check: {
    name: "pipeline check",
    operands: "[TARGET]",
    count: [0, 1],
    summary: "For CI: checks that built plans restore and match their source, and what edits do to state.",
    flags: {
      against: { value: "FOLDER|GIT-REF", help: "Judges the state against the plans there." },
      from: { value: "SAVEPOINT", help: "Loads that state, without touching a source or sink." },
      allow,
      catalog: { ...catalog, help: "Also restores each built plan with that module's tables." },
      json: { help: "Prints the report as JSON." },
      out: { value: "DIR", help: "Looks for built plans in DIR instead of plans." },
    },
  },
  tables: {
    name: "pipeline tables",
    operands: "[NAME]",
    count: [0, 1],
    summary: "Lists the tables of every *.pipeline.ts, or describes one.",
    flags: {
      catalog: { ...catalog, help: "Looks in that module instead." },
      json: { help: "Prints them in full, as JSON." },
      param,
    },
  },
  "config show": {
    name: "pipeline config show",
    operands: "[TARGET]",
    count: [0, 1],
    summary: "Prints each option in effect, and where it came from.",
    flags: {
      all: { help: "Adds the options that are at their defaults." },
      json: { help: "Prints them as JSON." },
      param,
      catalog,
      ...optionFlags,
    },
  },
  "config migrate": {
    name: "pipeline config migrate",
    operands: "[FILE|DIR]",
    count: [0, 1],
    summary: "Writes config.yaml from flink-conf.yaml, by default in FLINK_CONF_DIR or here.",
    flags: { force: { help: "Replaces a config.yaml that is there." } },
  },
} as const satisfies Record<string, Usage>;
