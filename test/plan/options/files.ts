// Configuration files, with the values that Flink reads from them. test:integration asks Flink.
import { readSettings } from "../../../cli/config-layers.js";
import { optionNamed } from "../../../plan/options/registry.js";
import { optionsIn } from "../../../plan/options/settings.js";

export const YAML_FILES: [name: string, text: string, values: Record<string, unknown>][] = [
  [
    "nested",
    "restart-strategy:\n  type: fixed-delay\n  fixed-delay:\n    attempts: 3\n    delay: 2 min\n",
    {
      "restart-strategy.type": "fixed-delay",
      "restart-strategy.fixed-delay.attempts": 3,
      "restart-strategy.fixed-delay.delay": 120_000,
    },
  ],
  [
    "half nested",
    "taskmanager.memory:\n  process.size: 2g\n  segment-size: '32 KB'\n",
    { "taskmanager.memory.process.size": 2 ** 31, "taskmanager.memory.segment-size": 32_768 },
  ],
  [
    "durations",
    "heartbeat.timeout: 1500\nheartbeat.interval: 2000000 µs\nclient.timeout: 1day\nclient.retry-period: PT1M30S\n",
    {
      "heartbeat.timeout": 1500,
      "heartbeat.interval": 2000,
      "client.timeout": 86_400_000,
      "client.retry-period": 90_000,
    },
  ],
  [
    "numbers",
    "parallelism.default: +4\nrest.server.numThreads: 0x10\ntaskmanager.memory.network.fraction: .25\npipeline.name: 1.50\nyarn.tags: 007\n",
    {
      "parallelism.default": 4,
      "rest.server.numThreads": 16,
      "taskmanager.memory.network.fraction": 0.25,
      "pipeline.name": "1.5",
      "yarn.tags": "7",
    },
  ],
  [
    "booleans and choices",
    "pipeline.object-reuse: TRUE\npipeline.name: False\nexecution.runtime-mode: batch\n",
    { "pipeline.object-reuse": true, "pipeline.name": "false", "execution.runtime-mode": "BATCH" },
  ],
  [
    "nulls",
    "pipeline.name:\nyarn.tags: ~\nrest.path: null\nyarn.application.name: 'null'\n",
    { "yarn.application.name": "null" },
  ],
  [
    "comments",
    '# all\npipeline.name: a#b # why\nyarn.tags: "x # y"\n',
    { "pipeline.name": "a#b", "yarn.tags": "x # y" },
  ],
  [
    "lists",
    "pipeline.jars: [a, 'b;c']\npipeline.classpaths:\n  - d e\n  - f\nyarn.ship-files: g;'h;i'\nyarn.ship-archives: '[j, k]'\n",
    {
      "pipeline.jars": ["a", "b;c"],
      "pipeline.classpaths": ["d e", "f"],
      "yarn.ship-files": ["g", "h;i"],
      "yarn.ship-archives": ["j", "k"],
    },
  ],
  [
    "maps",
    "pipeline.global-job-parameters: {a: 1, b: 'x,y:z'}\nkubernetes.jobmanager.labels:\n  app.kind: web\nkubernetes.taskmanager.labels: a:b,c:d\nkubernetes.secrets: '{e: f}'\n",
    {
      "pipeline.global-job-parameters": { a: "1", b: "x,y:z" },
      "kubernetes.jobmanager.labels": { "app.kind": "web" },
      "kubernetes.taskmanager.labels": { a: "b", c: "d" },
      "kubernetes.secrets": { e: "f" },
    },
  ],
  [
    "older names",
    "state.checkpoints.dir: old\nstate.checkpoints.num-retained: 2\nexecution.checkpointing.num-retained: 3\n",
    { "execution.checkpointing.dir": "old", "execution.checkpointing.num-retained": 3 },
  ],
  [
    "an alias",
    "pipeline.name: &name totals\nyarn.application.name: *name\n",
    { "pipeline.name": "totals", "yarn.application.name": "totals" },
  ],
  [
    "a byte-order mark, CRLF and stray spaces",
    "\uFEFFpipeline.name :   totals  \r\n\r\nclient.timeout:  5   s \r\n",
    { "pipeline.name": "totals", "client.timeout": 5000 },
  ],
];

export const BAD_YAML_FILES: [text: string, refusal: RegExp][] = [
  ["pipeline.name: a\npipeline.name: b\n", /config.yaml:2:1: .*unique/],
  ["pipeline.name: a\n\tyarn.tags: b\n", /config.yaml:\d:\d+: this is not valid YAML/],
  ["pipeline.name: a\n yarn.tags: b\n", /config.yaml:\d:\d+: this is not valid YAML/],
  ["\nclient.timeout: 1.5 s\n", /config.yaml:2:1: client.timeout cannot be "1.5 s"/],
  ["parallelism.default: 2.0\n", /config.yaml:1:1: parallelism.default cannot be "2.0"/],
  ["pipeline.object-reuse: yes\n", /config.yaml:1:1: .*true or false/],
  ["pipeline.name=totals\n", /config.yaml:1:1: expected a line/],
];

export const LEGACY_FILES: typeof YAML_FILES = [
  [
    "plain",
    "parallelism.default: 2\nparallelism.default: 3\npipeline.name: 'a'#b\nno pair\nyarn.tags:\n  client.timeout :  5 s\r\n",
    { "parallelism.default": 3, "pipeline.name": "'a'", "client.timeout": 5000 },
  ],
  [
    "collections",
    "pipeline.jars: a;'b;c'\npipeline.global-job-parameters: a:1,b:2\nyarn.tags: 007\n",
    {
      "pipeline.jars": ["a", "b;c"],
      "pipeline.global-job-parameters": { a: "1", b: "2" },
      "yarn.tags": "007",
    },
  ],
];

export async function valuesIn(folder: string) {
  const options = optionsIn(await readSettings(folder, () => undefined));
  const values = [...options].map(([key, text]) => [key, optionNamed(key)!.kind.parse(text)] as const);
  return Object.fromEntries(
    values.map(([key, value]) => [key, value instanceof Map ? Object.fromEntries(value) : value]),
  );
}
