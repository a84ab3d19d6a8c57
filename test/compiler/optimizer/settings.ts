import { RULES } from "../../../compiler/index.js";

type Config = Record<string, string>;

/** The rules that are off unless they are asked for. */
const ASKED_FOR: Record<string, Config> = {
  "split-distinct": {
    "table.optimizer.distinct-agg.split.enabled": "true",
    "table.optimizer.distinct-agg.split.bucket-num": "3",
  },

  "mini-batch": {
    "table.exec.mini-batch.enabled": "true",
    "table.exec.mini-batch.allow-latency": "1 s",
    "table.exec.mini-batch.size": "3",
  },
};
ASKED_FOR["local-global"] = { ...ASKED_FOR["mini-batch"], "table.optimizer.agg-phase-strategy": "TWO_PHASE" };

export const ALL_ON: Config = Object.assign({}, ...Object.values(ASKED_FOR));
export const ALL_OFF: Config = Object.fromEntries(RULES.map(({ option, off }) => [option, off]));

/** Each rule on and off: the way that it is by default is what the other tests run. */
export const RULE_SETTINGS: [name: string, config: Config][] = [
  ...Object.entries(ASKED_FOR).map(([name, config]): [string, Config] => [`${name} on`, config]),
  ...RULES.map(({ name, option, off }): [string, Config] => [`${name} off`, { ...ALL_ON, [option]: off }]),
  ["all on", ALL_ON],
  ["all off", ALL_OFF],
];
