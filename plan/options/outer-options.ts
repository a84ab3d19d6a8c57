// How a job's own options meet those from outside it.
import { refuse } from "../diagnostics.js";
import { isSameValue, type JobOptions, readJobOptions } from "./registry.js";
import { type Layer, optionsIn } from "./settings.js";

export interface OuterOptions {
  /** Options that the job's own win over. */
  readonly defaults?: ReadonlyMap<string, string> | undefined;
  /** Options that win over the job's own. */
  readonly overrides?: ReadonlyMap<string, string> | undefined;
}

export function outerOptions(layers: Layers): {
  defaults: Map<string, string>;
  overrides: Map<string, string>;
} {
  return { defaults: optionsIn(...layers.defaults), overrides: optionsIn(...layers.overrides) };
}

export function effectiveOptions(
  own: ReadonlyMap<string, string>,
  { defaults, overrides }: OuterOptions,
): JobOptions {
  return readJobOptions(defaults)
    .with(own)
    .with(overrides ?? []);
}

/** Refuses an option of the job's source where execution.program-config.enabled forbids it. */
export function checkMaySet(inSource: ReadonlyMap<string, string>, outer: OuterOptions): void {
  const outside = effectiveOptions(new Map(), outer);
  if (outside.get("execution.program-config.enabled")) return;
  const allowed = outside.get("execution.program-config.wildcards") ?? [];
  const changed = [...inSource].filter(
    ([key, text]) => !allowed.includes(key) && !isSameValue(key, text, outside.given.get(key)),
  );
  if (changed.length === 0) return;
  const keys = changed.map(([key]) => key).join(", ");
  refuse("bad-option", `the job sets ${keys}, but execution.program-config.enabled is false.`, {
    hint: "Set it outside the job, or list it in execution.program-config.wildcards.",
  });
}

export interface Layers {
  /** FLINK_CONF_DIR, then FLINK_PROPERTIES. A job's own options win over these. */
  readonly defaults: readonly Layer[];
  /** `--config`, then `-D`. These win over a job's own. */
  readonly overrides: readonly Layer[];
}
