// The readers' side of a job's views. It outlasts the restarts of the job, each of which brings a table of its own.

import { holdsTable } from "../../plan/connectors/index.js";
import { quote, refuse, suggest } from "../../plan/diagnostics.js";
import { isSink, type Plan } from "../../plan/graph.js";
import { type CatalogTable, columnIndices, tableName } from "../../plan/tables.js";
import { type Row, type Value, valueKey } from "../values/value.js";
import { type RowChange, Subscription, ViewReset } from "./subscription.js";

export interface ShownTable {
  get(key: Value[]): Row | undefined;
  rows(): Row[];
}

export class View {
  readonly key: readonly number[];
  private table: ShownTable | undefined;
  private hasEnded = false;
  private isKept = false;
  private readonly waiting = new Set<() => void>();
  private readonly subscriptions = new Set<Subscription>();

  constructor(readonly declared: CatalogTable) {
    this.key = columnIndices(declared, declared.primaryKey);
  }

  get isFollowed(): boolean {
    return this.subscriptions.size > 0;
  }

  /** Waits until the table is whole, and then reads it at one moment. */
  async read<T>(work: (table: ShownTable) => T, signal?: AbortSignal): Promise<T> {
    while (!this.table) {
      signal?.throwIfAborted();
      if (this.hasEnded)
        throw new Error(`the view ${tableName(this.declared)} cannot be read, because its job has stopped.`);
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.waiting.delete(wake);
          signal?.removeEventListener("abort", wake);
          resolve();
        };
        this.waiting.add(wake);
        signal?.addEventListener("abort", wake);
      });
    }
    return work(this.table);
  }

  /** Gives the rows of now, and then each set of changes that belong together. It ends with the job, or with the signal. */
  async *follow(signal?: AbortSignal): AsyncGenerator<readonly RowChange[]> {
    const subscription = new Subscription();
    const stop = (): void => subscription.end();
    signal?.addEventListener("abort", stop);
    try {
      yield await this.read((table) => {
        if (this.hasEnded) stop();
        else this.subscriptions.add(subscription);
        return table.rows().map((row) => ({ old: undefined, row }));
      }, signal);
      for (
        let changes = await subscription.next();
        changes && !signal?.aborted;
        changes = await subscription.next()
      )
        yield changes;
    } catch (error) {
      if (!signal?.aborted) throw error;
    } finally {
      signal?.removeEventListener("abort", stop);
      this.subscriptions.delete(subscription);
    }
  }

  show(table: ShownTable, changes: readonly RowChange[]): void {
    this.table = table;
    for (const wake of [...this.waiting]) wake();
    for (const subscription of changes.length > 0 ? this.subscriptions : []) {
      subscription.push(changes);
      if (subscription.hasEnded) this.subscriptions.delete(subscription);
    }
  }

  /** Readers wait until the next `show`. */
  hide(why: string): void {
    if (this.isKept) return;
    this.table = undefined;
    this.endSubscriptions(new ViewReset(why));
  }

  /** A job that has read all its input leaves its last rows to be read. */
  keepLast(): void {
    const rows = new Map(
      this.table?.rows().map((row) => [valueKey(this.key.map((index) => row[index]!)), row]),
    );
    this.table &&= { get: (key) => rows.get(valueKey(key)), rows: () => [...rows.values()] };
    this.isKept = true;
    this.endSubscriptions(undefined);
  }

  end(): void {
    this.hasEnded = true;
    for (const wake of [...this.waiting]) wake();
  }

  private endSubscriptions(error: Error | undefined): void {
    for (const subscription of this.subscriptions) subscription.end(error);
    this.subscriptions.clear();
  }
}

export class Views {
  readonly byName: ReadonlyMap<string, View>;

  /** Copying a view's last rows costs memory, so it is done only if `isReadAfterEnd`. */
  constructor(
    { nodes }: Plan,
    private readonly isReadAfterEnd = false,
  ) {
    const tables = nodes
      .flatMap((node) => (isSink(node) ? node.dynamicTableSink.table : []))
      .filter(holdsTable);
    this.byName = new Map(tables.map((table) => [tableName(table), new View(table)]));
  }

  named(name: string): View {
    const names = [...this.byName.keys()];
    return (
      this.byName.get(name) ??
      refuse("bad-argument", `the job has no view ${quote(String(name))}.`, {
        hint: suggest(String(name), names),
      })
    );
  }

  keepLast(): void {
    for (const view of this.isReadAfterEnd ? this.byName.values() : []) view.keepLast();
  }

  end(): void {
    for (const view of this.byName.values()) view.end();
  }
}
