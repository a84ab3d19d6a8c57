// The files that the Flink Kubernetes Operator needs for a job.

import { readFileSync } from "node:fs";
import { stringify } from "yaml";
import { targetOf } from "../plan/flink-releases.js";
import { jarsFor } from "../plan/jars.js";
import { namesBucket } from "../runtime/storage/paths.js";
import type { JobRecord } from "./job-record.js";
import { callsJavaScript } from "./job-record.js";
import { tablesIn } from "./plan-tables.js";
import { versionOf } from "./portability.js";
import {
  flinkOptions,
  RUNNER_CLASS,
  RUNNER_JAR,
  runnerJarPath,
  unfilledSubmission,
  variablesIn,
} from "./submission.js";

export const NODE_IMAGE = "node:22-bookworm-slim";
const JOB_FOLDER = "/opt/flink/usrlib";
const RESOURCES = { resource: { memory: "2048m", cpu: 1 } };

/** As Kubernetes and Docker allow, and within the operator's 45 characters. */
export function resourceName(name: string): string {
  const plain = name
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^(?![a-z])-?/, "job-");
  return plain.slice(0, 45).replace(/-$/, "");
}

function dockerfile(job: JobRecord): string {
  const target = targetOf(versionOf(job));
  const jars = jarsFor(tablesIn(job.plan), target);
  const fetching = [
    "FROM maven:3-eclipse-temurin-17 AS jars",
    ...jars.map((jar) => `RUN mvn --batch-mode dependency:copy -DoutputDirectory=/jars -Dartifact=${jar}`),
    "",
  ];
  return [
    ...(jars.length > 0 ? fetching : []),
    `FROM flink:${target}-java17`,
    ...(jars.length > 0 ? ["COPY --from=jars /jars/ /opt/flink/lib/"] : []),
    ...(mayUseBuckets(job) ? ["RUN mkdir -p plugins/s3 && cp opt/flink-s3-fs-hadoop-*.jar plugins/s3/"] : []),
    ...(!callsJavaScript(job) ? [] : [`COPY --from=${NODE_IMAGE} /usr/local/bin/node /usr/local/bin/node`]),
    `COPY ${RUNNER_JAR} submission.json ${JOB_FOLDER}/`,
    "",
  ].join("\n");
}

/** From a ConfigMap and a Secret with the job's name. */
export function containerVariables(job: JobRecord): object[] {
  const [name, secrets] = [resourceName(job.name), variablesIn(job, "secret")];
  return variablesIn(job).map((key) => ({
    name: key,
    valueFrom: { [secrets.includes(key) ? "secretKeyRef" : "configMapKeyRef"]: { name, key } },
  }));
}

/** Kubernetes reads YAML 1.1, where a bare "on" or "yes" is no text. */
export function manifestText(resource: object): string {
  return stringify(resource, { version: "1.1", aliasDuplicateObjects: false });
}

/** A path that is left to a variable may be in one. */
export function mayUseBuckets({ plan, options }: JobRecord): boolean {
  const paths = tablesIn(plan).flatMap((table) =>
    [...table.options].flatMap(([key, text]) => (key.endsWith("path") ? text : [])),
  );
  return [...paths, ...Object.values(options)].some((text) => namesBucket(text) || /^\$\{/.test(text));
}

function deployment(job: JobRecord, image: string): object {
  const name = resourceName(job.name);
  const {
    "parallelism.default": parallelism = "1",
    "execution.state-recovery.path": savepoint,
    ...options
  } = flinkOptions(job);
  const env = containerVariables(job);
  const keepsState =
    "execution.checkpointing.dir" in options && "execution.checkpointing.savepoint-dir" in options;
  return {
    apiVersion: "flink.apache.org/v1beta1",
    kind: "FlinkDeployment",
    metadata: { name },
    spec: {
      image,
      flinkVersion: `v${targetOf(versionOf(job)).replace(".", "_")}`,
      flinkConfiguration: options,
      serviceAccount: "flink",
      // Only the job manager runs the runner, so only it needs the variables.
      jobManager: {
        ...RESOURCES,
        ...(env.length > 0 && {
          podTemplate: { spec: { containers: [{ name: "flink-main-container", env }] } },
        }),
      },
      taskManager: RESOURCES,
      job: {
        jarURI: `local://${JOB_FOLDER}/${RUNNER_JAR}`,
        entryClass: RUNNER_CLASS,
        args: [`${JOB_FOLDER}/submission.json`],
        parallelism: Number(parallelism),
        upgradeMode: keepsState ? "savepoint" : "stateless",
        ...(savepoint && { initialSavepointPath: savepoint }),
      },
    },
  };
}

export function kubernetesFiles(job: JobRecord, image: string): Record<string, string | Buffer> {
  return {
    Dockerfile: dockerfile(job),
    "deployment.yaml": manifestText(deployment(job, image)),
    "submission.json": JSON.stringify(unfilledSubmission(job)),
    [RUNNER_JAR]: readFileSync(runnerJarPath()),
  };
}
