import type { Readers } from "../load/tag-registry.js";
import type { Abstract } from "./values.js";

/** A local variable. Its value is in the `Store`, which differs from branch to branch. */
export interface Binding {
  readonly name: string;
}

export type Store = ReadonlyMap<Binding, Abstract>;

export class Scope {
  private readonly bindings = new Map<string, Binding>();

  /** `outer` is the enclosing scope or, at the top of a function from the project, what it captured. */
  constructor(private readonly outer: Scope | Readers) {}

  declare(name: string): Binding {
    const binding = this.bindings.get(name) ?? { name };
    this.bindings.set(name, binding);
    return binding;
  }

  own(): Iterable<Binding> {
    return this.bindings.values();
  }

  find(name: string): Binding | (() => unknown) | undefined {
    return (
      this.bindings.get(name) ?? (this.outer instanceof Scope ? this.outer.find(name) : this.outer.get(name))
    );
  }
}
