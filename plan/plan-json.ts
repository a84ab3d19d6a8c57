// Reads and writes plan.json: Flink's compiled-plan format.

import { type Restoring, restoredTable, withTable } from "./catalog-objects.js";
import {
  asObject,
  type Codec,
  damaged,
  defaulted,
  dictionary,
  integer,
  list,
  object,
  optional,
  parseDocument,
  text,
} from "./codec.js";
import { concerning, quote, refuse } from "./diagnostics.js";
import { targetOf } from "./flink-releases.js";
import { columnsOf, consumersOf, isBatch, isBatchNode, isSink, type Plan } from "./graph.js";
import { type Json, type JsonObject, jsonObject, prettyJson } from "./json.js";
import { mapLikes, withNewerMeaning, withOlderMeaning } from "./like-escapes.js";
import type { NodeDeclaration } from "./nodes/declaration.js";
import { distribution, type NodeType, nodeDeclarations, type PlanNode } from "./nodes/index.js";
import { rowType } from "./type-json.js";

const READABLE_VERSIONS = ["1.18", "1.19", "1.20", "2.0", "2.1", "2.2", "2.3"];

/** Flink 2.3 wires these two differently inside, and gives the same rows. It still runs the first versions, which we write. */
const LATER_VERSIONS: ReadonlyMap<string, NodeType> = new Map([
  ["stream-exec-sink_2", "stream-exec-sink_1"],
  ["stream-exec-table-source-scan_2", "stream-exec-table-source-scan_1"],
]);
export const MAX_NODES = 2000;

const rawObject: Codec<JsonObject> = { read: asObject, write: (value) => value };

const planJson = object({
  flinkVersion: text,
  nodes: list(rawObject),
  edges: list(object({ source: integer, target: integer })),
});

const nodeHead = object({ id: integer, type: text });

const commonFields = object({
  configuration: defaulted(dictionary(text), new Map<string, string>()),
  inputProperties: optional(list(object({ requiredDistribution: distribution }))),
  outputType: rowType,
  description: text,
});

export function declarationOf(type: NodeType): NodeDeclaration {
  return nodeDeclarations[type];
}

/** Parses and checks a plan. Whatever is damaged or unsupported is refused by name. */
export function readPlan(source: string, restoring: Restoring = {}): Plan {
  const document = asObject(parseDocument(source), "the plan");
  const unknownMember = [...document.keys()].find((key) => !["flinkVersion", "nodes", "edges"].includes(key));
  if (unknownMember !== undefined) damaged(`a compiled plan has no member ${quote(unknownMember)}.`);
  const { flinkVersion, nodes, edges } = planJson.read(document, "");
  if (!READABLE_VERSIONS.includes(flinkVersion)) {
    refuse("unsupported", `plans from Flink ${quote(flinkVersion)} are not supported.`, {
      hint: `Supported: ${READABLE_VERSIONS.join(", ")}.`,
    });
  }
  if (nodes.length > MAX_NODES)
    refuse("limit", `the plan has ${nodes.length} nodes. The limit is ${MAX_NODES}.`);

  const unread = new Map<number, JsonObject>();
  nodes.forEach((json, index) => {
    const { id } = nodeHead.read(json, `nodes[${index}]`);
    if (unread.has(id)) damaged(`two nodes have the id ${id}.`);
    unread.set(id, targetOf(flinkVersion) === "2.3" ? mapLikes(json, withNewerMeaning) : json);
  });
  const strayEnd = edges.flatMap(({ source, target }) => [source, target]).find((id) => !unread.has(id));
  if (strayEnd !== undefined) damaged(`an edge names node ${strayEnd}, which is not in the plan.`);

  const read = new Map<number, PlanNode>();
  const resolve = (id: number): PlanNode => {
    const known = read.get(id);
    if (known) return known;
    const json = unread.get(id) ?? damaged(`node ${id} feeds itself.`);
    unread.delete(id);
    const inputs = edges.filter((edge) => edge.target === id).map((edge) => resolve(edge.source));
    const node = readNode(json, inputs, restoring);
    read.set(id, node);
    return node;
  };
  for (const id of [...unread.keys()]) resolve(id);

  const plan = { flinkVersion, nodes: [...read.values()] };
  checkEndsInSinks(plan);
  if (plan.nodes.some((node) => isBatchNode(node) !== isBatch(plan)))
    damaged("it mixes batch and streaming nodes.");
  return plan;
}

function readNode(json: JsonObject, inputs: readonly PlanNode[], restoring: Restoring): PlanNode {
  const { id, type: written } = nodeHead.read(json, "");
  const type = LATER_VERSIONS.get(written) ?? written;
  if (!Object.hasOwn(nodeDeclarations, type)) {
    refuse("unsupported", `node ${id} is a ${quote(type)}, which is not supported.`, {
      hint: "Run this plan on a Flink cluster.",
    });
  }
  return concerning(`node ${id} (${written})`, () => {
    const { inputProperties, ...common } = commonFields.read(json, "");
    const own = object(declarationOf(type as NodeType).fields).read(
      withTable(json, (table) => restoredTable(table, restoring)),
      "",
    );
    const spread = inputProperties?.[0]?.requiredDistribution;
    const node = { ...own, ...common, id, type, inputs, distribution: spread } as PlanNode;
    checkNode(node);
    return node;
  });
}

export function checkNode(node: PlanNode): void {
  const declared = declarationOf(node.type);
  const count = node.inputs.length;
  if (declared.inputs === "many" ? count < 2 : count !== declared.inputs) {
    damaged(`it has ${count} inputs, but takes ${declared.inputs}.`);
  }
  declared.check({ ...node }, node.inputs.map(columnsOf), columnsOf(node));
}

function checkEndsInSinks({ nodes }: Plan): void {
  if (nodes.length === 0) damaged("the plan has no nodes.");
  for (const [node, consumers] of consumersOf(nodes)) {
    if (isSink(node) && consumers.length > 0)
      damaged(`node ${node.id} is a sink, yet it feeds another node.`);
    if (!isSink(node) && consumers.length === 0) damaged(`node ${node.id} (${node.type}) feeds no sink.`);
  }
}

/** Flink 1.20 demands the list, though the plan has its watermarks elsewhere. */
function withWatermarkList(table: JsonObject): JsonObject {
  const resolved = asObject(table.get("resolvedTable"), "resolvedTable");
  const schema = new Map([...asObject(resolved.get("schema"), "schema"), ["watermarkSpecs", []]]);
  return new Map([...table, ["resolvedTable", new Map([...resolved, ["schema", schema]])]]);
}

/** The same plan always gives the same bytes. */
export function writePlan(
  { flinkVersion, nodes }: Plan,
  disclose = (table: JsonObject): Json => table,
): string {
  const edges = nodes.flatMap((node) =>
    node.inputs.map((input) =>
      jsonObject({
        source: input.id,
        target: node.id,
        shuffle: jsonObject({ type: "FORWARD" }),
        shuffleMode: "PIPELINED",
      }),
    ),
  );
  const written = nodes.map((node) =>
    withTable(writeNode(node), (table) =>
      disclose(flinkVersion === "1.20" ? withWatermarkList(table) : table),
    ),
  );
  const spelt = targetOf(flinkVersion) === "2.3" ? mapLikes(written, withOlderMeaning) : written;
  return `${prettyJson(jsonObject({ flinkVersion, nodes: spelt, edges }))}\n`;
}

export function writeNode(node: PlanNode): JsonObject {
  const inputProperties = node.inputs.map(() =>
    jsonObject({
      requiredDistribution: distribution.write(node.distribution ?? { type: "UNKNOWN" }),
      damBehavior: "PIPELINED",
      priority: 0,
    }),
  );
  const head = jsonObject({
    id: node.id,
    type: node.type,
    description: node.description,
    configuration: node.configuration.size > 0 ? dictionary(text).write(node.configuration) : undefined,
  });
  const own = asObject(object(declarationOf(node.type).fields).write({ ...node }), "");
  const tail = jsonObject({
    inputProperties: inputProperties.length > 0 ? inputProperties : undefined,
    outputType: rowType.write(node.outputType),
  });
  return new Map([...head, ...own, ...tail]);
}
