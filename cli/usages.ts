import type { Usage } from "./arguments.js";

const optionFlags = {
  D: { value: "KEY=VALUE", repeats: true, help: "Sets an option. See docs/reference/options.md." },
  config: { value: "FILE", help: "Reads options from a YAML file, or a Flink configuration folder." },
} as const;

const param = { value: "NAME=VALUE", repeats: true, help: "Sets a parameter of the job's source." } as const;
const catalog = {
  value: "MODULE",
  help: "Takes tables from a module that exports them, or from thrift://METASTORE.",
} as const;
const allow = {
  value: "partial|dropped",
  repeats: true,
  help: "Consents to losing that state after an edit.",
} as const;

const clusterFlags = {
  cluster: {
    value: "URL",
    help: "Flink's address. The default is FLINK_URL, or rest.address and rest.port.",
  },
  header: {
    value: '"NAME: VALUE"',
    repeats: true,
    help: "Sends a header, as FLINK_REST_CLIENT_HEADERS does.",
  },
  ca: { value: "FILE", help: "Trusts that PEM certificate." },
  cert: { value: "FILE", help: "Shows that PEM certificate." },
  key: { value: "FILE", help: "The PEM key of --cert." },
  ...optionFlags,
} as const;

const savepointDir = {
  value: "URI",
  help: "Where the savepoint goes, if not where the cluster puts them.",
} as const;

export const stateFlags = {
  ...optionFlags,
  from: { value: "SAVEPOINT", help: "Starts from a savepoint." },
  strict: { help: "Reads only what Flink would, as a rehearsal for a cluster." },
  backfill: { help: "After an edit, reads the old input again to rebuild the state, and then goes on." },
  standby: { help: "Waits while another process has the checkpoint folder, and then takes over." },
  once: { help: "Reads what the sources have now, takes a checkpoint and exits. Open windows stay open." },
  fresh: { help: "Discards the checkpoints in execution.checkpointing.dir, and starts over." },
  allow,
} as const;

export const usages = {
  init: {
    name: "pipeline init",
    operands: "[DIR]",
    count: [0, 1],
    summary: "Makes a project with a job, its data, a test and a CI workflow.",
    flags: {
      from: {
        value: "FILE",
        help: "Takes its table from a CSV, JSON or Parquet file, or its tables from a Flink plan.",
      },
    },
  },
  build: {
    name: "pipeline build",
    operands: "[FILE…]",
    count: [0, Number.POSITIVE_INFINITY],
    summary: "Type-checks and compiles jobs into plans/NAME. With no file, every *.pipeline.ts and .sql.",
    flags: {
      out: { value: "DIR", help: "Writes to DIR/NAME instead." },
      force: { help: "Replaces a plan that differs." },
      "if-not-exists": { help: "Keeps a plan that differs." },
      flink: {
        value: "2.2|2.3|1.20",
        help: "The release of Flink that the plans are for. The default is 2.2.",
      },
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
    flags: {
      ...stateFlags,
      param,
      catalog,
      watch: { help: "Runs a source file again whenever it is saved." },
      format: { value: "print|table|json|csv", help: "How the rows of print sinks are shown." },
      "escape-formulas": { help: "In CSV, puts ' before text that a spreadsheet would run." },
      ui: { help: "Serves the job's page, metrics and health." },
      host: { value: "ADDRESS", help: "For --ui. The default is 127.0.0.1. In a container, give 0.0.0.0." },
      port: { value: "N", help: "For --ui. The default is 8081 if it is free." },
      summary: { value: "FILE", help: "Saves the job's last figures, as .html or .json." },
      "log-format": { value: "text|json", help: "How messages on standard error are written." },
      "write-code": { value: "FILE", help: "Saves the JavaScript that is generated for the job." },
      engine: { value: "node|flink", help: "With flink, runs it on the Flink in FLINK_HOME." },
    },
  },
  sql: {
    name: "pipeline sql",
    operands: "",
    count: [0, 0],
    summary: "Opens a Flink SQL shell, or runs a script's statements one after another.",
    flags: {
      e: { value: "TEXT", help: "Runs these statements." },
      f: { value: "FILE", help: "Runs the statements in a file." },
      catalog,
      param,
      format: {
        value: "print|table|json|csv",
        help: "How rows are shown. The default is table at a terminal.",
      },
      "escape-formulas": { help: "In CSV, puts ' before text that a spreadsheet would run." },
      fresh: { help: "Discards each INSERT's checkpoints, and starts it over." },
      ...optionFlags,
    },
  },
  convert: {
    name: "pipeline convert",
    operands: "FILE.sql",
    count: [1, 1],
    summary: "Writes a SQL job in TypeScript, as NAME.pipeline.ts.",
    flags: {
      out: { value: "FILE", help: "Writes it there instead." },
      force: { help: "Replaces a file that is there." },
    },
  },
  explain: {
    name: "pipeline explain",
    operands: "TARGET",
    count: [1, 1],
    summary: "Shows a plan, with its source lines and its state.",
    flags: {
      format: { value: "text|json|mermaid|html", help: "The default is text." },
      against: { value: "FOLDER|GIT-REF", help: "Shows what becomes of the state of the plan there." },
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
      allow: {
        ...allow,
        value: "partial,dropped,backfill",
        help: "Consents to losing that state, or passes what a backfill would settle.",
      },
      catalog: { ...catalog, help: "Also restores each built plan with that module's tables." },
      json: { help: "Prints the report as JSON." },
      out: { value: "DIR", help: "Looks for built plans in DIR instead of plans." },
    },
  },
  submit: {
    name: "pipeline submit",
    operands: "TARGET",
    count: [1, 1],
    summary: "Starts a job on a Flink cluster, and prints its id.",
    flags: {
      from: { value: "SAVEPOINT", help: "Starts from one of Flink's savepoints." },
      upgrade: {
        value: "JOB",
        help: "Replaces a running job, keeping its state, and goes back if the new one fails.",
      },
      allow: { ...allow, value: "dropped" },
      "savepoint-dir": savepointDir,
      timeout: { value: "DURATION", help: "How long the job may take to start. The default is 5 min." },
      trial: {
        value: "DURATION",
        help: "How long it must then run, short of a checkpoint. For an upgrade the default is 10 s.",
      },
      param,
      catalog,
      ...clusterFlags,
    },
  },
  status: {
    name: "pipeline status",
    operands: "[JOB]",
    count: [0, 1],
    summary: "Lists a cluster's jobs, or describes one, by its id or name.",
    flags: { json: { help: "Prints it as JSON." }, ...clusterFlags },
  },
  stop: {
    name: "pipeline stop",
    operands: "JOB",
    count: [1, 1],
    summary: "Stops a job on a cluster with a savepoint, and prints where that is.",
    flags: {
      "savepoint-dir": savepointDir,
      drain: { help: "Closes every window first, for a job that will not go on." },
      cancel: { help: "Takes no savepoint." },
      ...clusterFlags,
    },
  },
  package: {
    name: "pipeline package",
    operands: "TARGET",
    count: [1, 1],
    summary: "Writes Dockerfiles for Flink and for Node, and a FlinkDeployment, into deploy/NAME.",
    flags: {
      out: { value: "DIR", help: "Writes to DIR/NAME instead." },
      image: { value: "NAME", help: "What the deployments call their image." },
      param,
      catalog,
      ...optionFlags,
    },
  },
  state: {
    name: "pipeline state",
    operands: "PATH [NAME]",
    count: [1, 2],
    summary: "Lists the operators of a checkpoint or savepoint, or prints the rows of one.",
    flags: {
      format: { value: "table|json|csv", help: "How to show it. The default is a table." },
      key: { value: "VALUE", repeats: true, help: "Only the rows whose key has this value." },
      "escape-formulas": { help: "In CSV, puts ' before text that a spreadsheet would run." },
    },
  },
  pull: {
    name: "pipeline pull",
    operands: "URL [NAME…]",
    count: [1, Number.POSITIVE_INFINITY],
    summary: "Writes typed tables from PostgreSQL, a schema registry or a Hive metastore.",
    flags: {
      out: { value: "FILE", help: "The default is tables.ts." },
      check: { help: "Writes nothing, and fails if the file is out of date." },
    },
  },
  tables: {
    name: "pipeline tables",
    operands: "[NAME]",
    count: [0, 1],
    summary: "Lists the tables of every *.pipeline.ts and .sql, or describes one.",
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
