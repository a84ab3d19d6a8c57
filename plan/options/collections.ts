// Lists and maps as options, in Flink's two syntaxes: YAML's `[a, b]` and `{k: v}`, and the older `a;b` and `k:v,l:w`.
import type { OptionKind } from "./kinds.js";

const QUOTED = /^\s*(?:'((?:[^']|'')*)'|"((?:[^"]|"")*)")\s*/;

/** Splits where a separator is outside quotes. A quoted part gives its text. Undefined if a quote is left open. */
function split(text: string, separator: string): string[] | undefined {
  const parts: string[] = [];
  for (let rest = text; rest.trim() !== ""; ) {
    const quoted = QUOTED.exec(rest);
    if (!quoted && /^\s*['"]/.test(rest)) return undefined;
    const end = quoted ? quoted[0].length : (rest + separator).indexOf(separator);
    if (end < rest.length && rest[end] !== separator) return undefined;
    parts.push(
      quoted
        ? (quoted[1]?.replaceAll("''", "'") ?? quoted[2]!.replaceAll('""', '"'))
        : rest.slice(0, end).trim(),
    );
    rest = rest.slice(end + 1);
  }
  return parts;
}

function quotedIfNeeded(text: string, separator: string): string {
  return /^$|^\s|\s$|['"]|^[[{]/.test(text) || text.includes(separator)
    ? `'${text.replaceAll("'", "''")}'`
    : text;
}

const SCALAR = String.raw`\s*(?:'((?:[^']|'')*)'|("(?:[^"\\]|\\.)*")|((?:[^,:'"[\]{}]|:(?![\s,]|$))(?:[^,:[\]{}]|:(?![\s,]|$))*))\s*([,:]|$)`;

/** The scalars of a flat collection in YAML's flow style, each with the mark after it. */
function flowScalars(body: string): [string, string][] | undefined {
  const pattern = new RegExp(SCALAR, "y");
  const found: [string, string][] = [];
  while (body.slice(pattern.lastIndex).trim() !== "") {
    const [, single, double, bare, mark] = pattern.exec(body) ?? [];
    if (mark === undefined) return undefined;
    try {
      found.push([single?.replaceAll("''", "'") ?? (double ? JSON.parse(double) : bare!.trim()), mark]);
    } catch {
      return undefined;
    }
  }
  return found;
}

function parseList(text: string): string[] | undefined {
  const [, body] = /^\s*\[(.*)\]\s*$/s.exec(text) ?? [];
  if (body === undefined) return split(text, ";");
  const scalars = flowScalars(body);
  return scalars?.every(([, mark]) => mark !== ":") ? scalars.map(([value]) => value) : undefined;
}

function parseMap(text: string): Map<string, string> | undefined {
  const [, body] = /^\s*\{(.*)\}\s*$/s.exec(text) ?? [];
  if (body === undefined) {
    const pairs = split(text, ",")?.map((pair) => split(pair, ":"));
    return pairs?.every((pair) => pair?.length === 2) ? new Map(pairs as [string, string][]) : undefined;
  }
  const scalars = flowScalars(body);
  const alternates = scalars?.every(([, mark], index) => (mark === ":") === (index % 2 === 0));
  if (!scalars || !alternates || scalars.length % 2 === 1) return undefined;
  return new Map(scalars.flatMap(([key], index) => (index % 2 === 0 ? [[key, scalars[index + 1]![0]]] : [])));
}

export const listKind: OptionKind<readonly string[], readonly string[]> = {
  expects: "a list, such as [a, b] or a;b",
  parse: parseList,
  collection: "list",
};

/** One text with commas in it, which is how Flink takes a few of its lists. */
export function commaListKind<Item>(item: OptionKind<Item, unknown>): OptionKind<readonly Item[], string> {
  return {
    expects: `${item.expects}, or several with commas between`,
    parse(text) {
      const items = text
        .split(",")
        .filter((part) => part.trim() !== "")
        .map((part) => item.parse(part.trim()));
      return items.includes(undefined) ? undefined : (items as Item[]);
    },
  };
}

export const mapKind: OptionKind<
  ReadonlyMap<string, string>,
  Readonly<Record<string, string | number | boolean>>
> = {
  expects: "a map, such as {region: eu, tier: gold} or region:eu,tier:gold",
  parse: parseMap,
  collection: "map",
};

/** An option's value as text, in the syntax that every release of Flink reads. */
export function optionText(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => quotedIfNeeded(String(item), ";")).join(";");
  if (typeof value !== "object" || value === null) return String(value);
  const pairs = Object.entries(value).map((pair) =>
    pair.map((part) => quotedIfNeeded(String(part), ":")).join(":"),
  );
  return pairs.map((pair) => quotedIfNeeded(pair, ",")).join(",");
}

/** The options of a TypeScript object. One that is undefined is not set. */
export function optionTexts(options: object = {}): Map<string, string> {
  return new Map(
    Object.entries(options).flatMap(([key, value]) =>
      value === undefined ? [] : [[key, optionText(value)]],
    ),
  );
}
