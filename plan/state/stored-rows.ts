// When the rows that an operator has stored still serve, though their columns have changed.
import type { StateDescription } from "./description.js";
import type { Meaning } from "./lineage.js";

const INTEGERS = ["TINYINT", "SMALLINT", "INT", "BIGINT"];

/** Whether every value of one type is a value of the other, and is stored alike. */
export function widens(from: string, to: string): boolean {
  if (INTEGERS.includes(from)) return INTEGERS.indexOf(to) >= INTEGERS.indexOf(from);
  if (from === to) return true;
  if (/^VARCHAR\(/.test(from) && to === "STRING") return true;
  const [was, is] = [from, to].map((type) => /^(DECIMAL|VARCHAR|VARBINARY)\((\d+)(.*)$/.exec(type));
  return Boolean(was && is && was[1] === is[1] && was[3] === is[3] && Number(was[2]) <= Number(is[2]));
}

/**
 * For each new column, the old one whose values it takes. One that has none must be read by nothing.
 * Undefined for an operator that cannot do so, as when rows are taken back by all their columns.
 */
export function columnSources(
  before: StateDescription,
  after: StateDescription,
  same: (before: Meaning, after: Meaning) => boolean,
): (number | undefined)[] | undefined {
  const { unread, feeds = [] } = after;
  if (!unread || feeds.some(Boolean)) return undefined;
  const sources = after.columns.map((column) => {
    const index = before.columns.findIndex((old) => same(old, column));
    return index < 0 ? undefined : index;
  });
  const isBlank = (source: number): boolean => before.blank?.includes(before.columns[source]!.text) ?? false;
  return sources.every(
    (source, index) => (source !== undefined && !isBlank(source)) || unread.includes(index),
  )
    ? sources
    : undefined;
}
