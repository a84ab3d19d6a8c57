// The files of an image that runs a job on Node alone.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { traitsOf } from "../plan/connectors/index.js";
import { isSink, type Plan, tablesOf } from "../plan/graph.js";
import { packagesFor } from "../runtime/connectors/index.js";
import { packageRoot } from "../runtime/storage/package-root.js";
import { NODE_IMAGE } from "./kubernetes.js";

/** What is read may be packed with any of these. */
const CODECS = ["@cloudpss/zstd", "lz4-napi", "snappyjs", "unbzip2-stream"];

function dependenciesOf(plan: Plan): Record<string, string> {
  const versions = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")).optionalDependencies;
  const names = plan.nodes.flatMap((node) =>
    tablesOf({ ...plan, nodes: [node] }).flatMap((table) => {
      const mayBePacked = !isSink(node) && traitsOf(table).source?.mayBeCompressed;
      return [...packagesFor(table, isSink(node)), ...(mayBePacked ? CODECS : [])];
    }),
  );
  return Object.fromEntries(names.sort().map((name) => [name, versions[name]]));
}

export function nodeImageFiles(plan: Plan, standalone: string): Record<string, string> {
  const dockerfile = [
    `FROM ${NODE_IMAGE}`,
    "WORKDIR /job",
    "COPY package.json ./",
    "RUN npm install && mkdir /data && chown node /data",
    "COPY standalone.mjs ./",
    "USER node",
    "# Relative paths start here, so checkpoints outlive the container if this is mounted.",
    "WORKDIR /data",
    "VOLUME /data",
    'ENTRYPOINT ["node", "/job/standalone.mjs"]',
  ];
  return {
    Dockerfile: `${dockerfile.join("\n")}\n`,
    "package.json": `${JSON.stringify({ private: true, dependencies: dependenciesOf(plan) }, null, 2)}\n`,
    "standalone.mjs": standalone,
  };
}
