// A graph as text, and in Mermaid's language.
import { type ExplainedNode, type Graph, placesOf } from "./graph.js";

export function asText({ nodes, dropped }: Omit<Graph, "name">): string {
  const blocks = nodes.map((node) => {
    const { id, title, details, inputs, state, changes, verdict } = node;
    const from = inputs.length > 0 ? ` <- ${inputs.join(", ")}` : "";
    const places = placesOf(node);
    const lines = [
      ...details,
      ...(title === "Sink" ? [`its input ${changes}`] : []),
      ...(state ? [`state ${state.name}: ${state.bounded ? "bounded" : "unbounded"}, ${state.reason}`] : []),
      ...(verdict ? [`${verdict.verdict}: ${verdict.reason}`] : []),
    ];
    return [`${title} ${id}${from}${places && `  (${places})`}`, ...lines.map((line) => `  ${line}`)].join(
      "\n",
    );
  });
  return `${[...blocks, ...dropped.map((state) => `Dropped: ${state}`)].join("\n")}\n`;
}

const LONGEST_LABEL = 60;
const VERDICT_COLOURS = {
  kept: "#1a7f37",
  new: "#0969da",
  partial: "#9a6700",
  incompatible: "#cf222e",
  dropped: "#cf222e",
};

export function shortened(text: string, length: number): string {
  const points = [...text.replace(/\s+/g, " ")];
  return points.length > length ? `${points.slice(0, length - 1).join("")}…` : points.join("");
}

/** Mermaid reads markup in a label, and takes a character by its number. */
function label(lines: readonly string[]): string {
  const escaped = (line: string): string =>
    shortened(line, LONGEST_LABEL).replace(/[^\p{L}\p{N} .,…-]/gu, (mark) => `#${mark.codePointAt(0)};`);
  return `["${lines.filter(Boolean).map(escaped).join("<br>")}"]`;
}

function mermaidNode(node: ExplainedNode): string {
  const { id, title, details, verdict } = node;
  return `n${id}${label([title, ...details.slice(0, 2), placesOf(node), verdict?.verdict ?? ""])}${verdict ? `:::${verdict.verdict}` : ""}`;
}

export function asMermaid({ nodes, dropped }: Graph): string {
  const hasVerdicts = nodes.some(({ verdict }) => verdict);
  const lines = [
    ...nodes.map(mermaidNode),
    ...dropped.map((state, index) => `dropped${index}${label([state, "dropped"])}:::dropped`),
    ...nodes.flatMap(({ id, inputs }) => inputs.map((input) => `n${input} --> n${id}`)),
    ...Object.entries(hasVerdicts ? VERDICT_COLOURS : {}).map(
      ([name, colour]) => `classDef ${name} stroke:${colour},stroke-width:3px`,
    ),
  ];
  return `flowchart TD\n${lines.map((line) => `  ${line}\n`).join("")}`;
}
