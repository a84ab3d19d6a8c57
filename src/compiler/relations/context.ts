import type { JobOptions } from "../../plan/options/registry.js";
import { UID_FORMAT, uidFormat } from "../../plan/state/names.js";
import type { Catalog } from "./catalog.js";

export interface PlanningContext {
  readonly options: JobOptions;
  readonly catalog: Catalog;
}

/** What `.id()` and `.ttl()` say of the stateful step before them. */
export interface Pins {
  readonly id?: string | number | undefined;
  readonly retention?: number | undefined;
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
    ttl: pins.retention ?? options.get("table.exec.state.ttl"),
    name,
  }));
}
