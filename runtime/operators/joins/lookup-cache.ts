import type { JdbcOptions } from "../../../plan/connectors/jdbc.js";
import type { Clock } from "../../values/time.js";
import type { Row } from "../../values/value.js";

interface Entry {
  readonly rows: readonly Row[];
  readonly writtenAt: number;
  readAt: number;
}

const NEVER = Number.POSITIVE_INFINITY;

/** The answers to lookups. When it is full, the one that was used longest ago goes. */
export class LookupCache {
  /** In the order of their use. */
  private readonly entries = new Map<string, Entry>();
  private weight = 0;
  private readonly maxRows: number;
  private readonly afterWrite: number;
  private readonly afterAccess: number;
  private readonly keepsMisses: boolean;

  constructor(
    options: JdbcOptions,
    private readonly clock: Clock,
  ) {
    this.maxRows = options.get("lookup.partial-cache.max-rows") ?? NEVER;
    this.afterWrite = options.get("lookup.partial-cache.expire-after-write") ?? NEVER;
    this.afterAccess = options.get("lookup.partial-cache.expire-after-access") ?? NEVER;
    this.keepsMisses = options.get("lookup.partial-cache.cache-missing-key");
  }

  get(key: string): readonly Row[] | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    this.remove(key, entry);
    if (this.hasExpired(entry)) return undefined;
    entry.readAt = this.clock.now;
    this.add(key, entry);
    return entry.rows;
  }

  set(key: string, rows: readonly Row[]): void {
    if (rows.length > 0 || this.keepsMisses)
      this.add(key, { rows, writtenAt: this.clock.now, readAt: this.clock.now });
  }

  /** Frees what is over the limit or out of date. */
  trim(): void {
    for (const [key, entry] of this.entries) {
      if (this.weight <= this.maxRows && !this.hasExpired(entry)) return;
      this.remove(key, entry);
    }
  }

  private hasExpired({ writtenAt, readAt }: Entry): boolean {
    return this.clock.now - writtenAt >= this.afterWrite || this.clock.now - readAt >= this.afterAccess;
  }

  private add(key: string, entry: Entry): void {
    this.entries.set(key, entry);
    this.weight += entry.rows.length || 1;
  }

  private remove(key: string, entry: Entry): void {
    this.entries.delete(key);
    this.weight -= entry.rows.length || 1;
  }
}
