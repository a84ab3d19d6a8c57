// Finds the imports that cross a boundary or close a circle. Imports of types count too.
import { posix } from "node:path";
import ts from "typescript";
import { BOUNDARIES, LARGEST_CIRCLE } from "./boundaries.js";

type Graph = ReadonlyMap<string, readonly string[]>;

function importsOf(file: string, text: string): string[] {
  return ts
    .preProcessFile(text)
    .importedFiles.map(({ fileName }) =>
      fileName.startsWith(".") ? posix.join(posix.dirname(file), fileName).replace(/\.js$/, ".ts") : fileName,
    );
}

function crossings(graph: Graph): string[] {
  const parts = Object.keys(BOUNDARIES).sort((a, b) => b.length - a.length);
  return [...graph].flatMap(([file, targets]) => {
    const part = parts.find((own) => file.startsWith(own))!;
    const { imports, without = [] } = BOUNDARIES[part]!;
    const isAllowed = (target: string): boolean =>
      target.endsWith(".ts")
        ? [part, ...imports].some((own) => target.startsWith(own))
        : !without.includes(target);
    return targets
      .filter((target) => !isAllowed(target))
      .map((target) => `${file}: ${part} may not import ${target}`);
  });
}

/** The largest sets in which each member reaches every other. */
function circles(graph: Graph): string[][] {
  const reach = new Map<string, Set<string>>();
  for (const [start, targets] of graph) {
    const found = new Set(targets);
    for (const next of found) for (const target of graph.get(next) ?? []) found.add(target);
    reach.set(start, found);
  }
  const sets = [...reach].map(([start, found]) =>
    [...found].filter((own) => reach.get(own)?.has(start)).sort(),
  );
  return [...new Map(sets.filter((set) => set.length > 0).map((set) => [set[0], set])).values()];
}

/** An import joins the two folders, with one parent, at which the paths of its files part. */
function folderGraph(graph: Graph): Graph {
  const folders = new Map<string, string[]>();
  for (const [file, targets] of graph)
    for (const target of targets.filter((own) => graph.has(own))) {
      const [from, to] = [file, target].map((path) => path.split("/").slice(0, -1)) as [string[], string[]];
      const depth = from.findIndex((name, index) => name !== to[index]) + 1;
      if (depth === 0 || depth > to.length) continue;
      const folder = from.slice(0, depth).join("/");
      folders.set(folder, [...(folders.get(folder) ?? []), to.slice(0, depth).join("/")]);
    }
  return folders;
}

/** Takes the text of each source file, by its path from the root. */
export function importFaults(sources: ReadonlyMap<string, string>): string[] {
  const graph = new Map([...sources].map(([file, text]) => [file, importsOf(file, text)]));
  return [
    ...crossings(graph),
    ...circles(folderGraph(graph)).map((set) => `these folders import each other: ${set.join(", ")}`),
    ...circles(graph)
      .filter((set) => set.length > LARGEST_CIRCLE)
      .map((set) => `more than ${LARGEST_CIRCLE} files import each other: ${set.join(", ")}`),
  ];
}
