// The files of an image that runs a job on Node alone.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { traitsOf } from "../plan/connectors/index.js";
import { isSink, type Plan, tablesOf } from "../plan/graph.js";
import { packagesFor } from "../runtime/connectors/index.js";
import { packageRoot } from "../runtime/storage/package-root.js";
import { namesBucket } from "../runtime/storage/paths.js";
import type { JobRecord } from "./job-record.js";
import { containerVariables, manifestText, mayUseBuckets, NODE_IMAGE, resourceName } from "./kubernetes.js";

const PORT = 8081;

/** What is read may be packed with any of these. */
const CODECS = ["@cloudpss/zstd", "lz4-napi", "snappyjs", "unbzip2-stream"];

function dependenciesOf(job: JobRecord, plan: Plan): Record<string, string> {
  const versions = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")).optionalDependencies;
  const names = plan.nodes.flatMap((node) =>
    tablesOf({ ...plan, nodes: [node] }).flatMap((table) => {
      const mayBePacked = !isSink(node) && traitsOf(table).source?.mayBeCompressed;
      return [...packagesFor(table, isSink(node)), ...(mayBePacked ? CODECS : [])];
    }),
  );
  if (mayUseBuckets(job)) names.push("@aws-sdk/client-s3");
  return Object.fromEntries(names.sort().map((name) => [name, versions[name]]));
}

/** A new pod stands by until the old one has gone, and is not healthy before that, so the old one must go first. */
function deployment(job: JobRecord, image: string): object {
  const name = resourceName(job.name);
  const httpGet = { path: "/health", port: PORT };
  const container = {
    name,
    image,
    args: ["--standby", "--host", "0.0.0.0", "--port", String(PORT)],
    ports: [{ name: "metrics", containerPort: PORT }],
    env: containerVariables(job),
    envFrom: [{ secretRef: { name: `${name}-aws`, optional: true } }],
    startupProbe: { httpGet, periodSeconds: 5, failureThreshold: 720 },
    livenessProbe: { httpGet, periodSeconds: 30, failureThreshold: 10 },
  };
  const annotations = { "prometheus.io/scrape": "true", "prometheus.io/port": String(PORT) };
  return {
    apiVersion: "apps/v1",
    kind: "Deployment",
    metadata: { name },
    spec: {
      replicas: 1,
      strategy: { type: "Recreate" },
      selector: { matchLabels: { app: name } },
      template: {
        metadata: { labels: { app: name }, annotations },
        spec: { terminationGracePeriodSeconds: 120, containers: [container] },
      },
    },
  };
}

export function nodeImageFiles(
  job: JobRecord,
  plan: Plan,
  standalone: string,
  image: string,
): Record<string, string> {
  const needsNoVolume = namesBucket(job.options["execution.checkpointing.dir"] ?? "");
  const dockerfile = [
    `FROM ${NODE_IMAGE}`,
    "WORKDIR /job",
    "COPY package.json ./",
    "RUN npm install && mkdir /data && chown node /data",
    "COPY standalone.mjs ./",
    "USER node",
    "# Relative paths start here, so checkpoints outlive the container if this is mounted.",
    "WORKDIR /data",
    ...(needsNoVolume ? [] : ["VOLUME /data"]),
    'ENTRYPOINT ["node", "/job/standalone.mjs"]',
  ];
  return {
    Dockerfile: `${dockerfile.join("\n")}\n`,
    "package.json": `${JSON.stringify({ private: true, dependencies: dependenciesOf(job, plan) }, null, 2)}\n`,
    "standalone.mjs": standalone,
    ...(needsNoVolume && { "deployment.yaml": manifestText(deployment(job, image)) }),
  };
}
