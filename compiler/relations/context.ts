import type { Diagnostic } from "../../plan/diagnostics.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { UID_FORMAT, uidFormat } from "../../plan/state-names.js";

export interface PlanningContext {
  readonly options: JobOptions;
  readonly isBatch: boolean;
  /** Collects what is worth saying of a job that builds. */
  readonly warnings: Diagnostic[];
}

/** What `.id()` and `.ttl()` say of the stateful step before them. */
export interface Pins {
  readonly id?: string | number | undefined;
  readonly retention?: number | undefined;
  /** For each input of a join, where they differ. */
  readonly retentions?: readonly (number | undefined)[] | undefined;
}

/** The option that carries an `.id()` until the pass that names all state completes it. */
export function pinnedName({ id }: Pins): [string, string][] {
  return id === undefined ? [] : [[UID_FORMAT, uidFormat(String(id), undefined)]];
}

/** How long each of a node's states keeps an idle key. */
export function retainedState(
  pins: Pins,
  { options }: PlanningContext,
  ...names: string[]
): { index: number; ttl: number; name: string }[] {
  return names.map((name, index) => ({
    index,
    ttl: pins.retentions?.[index] ?? pins.retention ?? options.get("table.exec.state.ttl"),
    name,
  }));
}
