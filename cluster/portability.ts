// What keeps a job from running on Flink, found before anything is sent.

import { integer, text } from "../plan/codec.js";
import { metastoreKey } from "../plan/connectors/filesystem.js";
import { traitsOf } from "../plan/connectors/index.js";
import { runtimeOnlyParts } from "../plan/connectors/runtime-only.js";
import { type Diagnostic, Refusal, refuse } from "../plan/diagnostics.js";
import { compareVersions, targetOf } from "../plan/flink-releases.js";
import { type JsonObject, printJson } from "../plan/json.js";
import { mapLikes } from "../plan/like-escapes.js";
import { locationsOf, readManifest } from "../plan/manifest.js";
import { CLOCK_TIMERS } from "../plan/nodes/process-nodes.js";
import { runtimeOnlyWindow, windowing } from "../plan/nodes/windows.js";
import { SINK_MODE } from "../plan/sink-modes.js";
import type { JobRecord } from "./job-record.js";
import { nodesIn, planMember, tablesIn } from "./plan-tables.js";

const OLDEST_VERSION = "1.20";

const hasPartitions = (node: JsonObject): boolean => printJson(node).includes('"partitionKeys":["');

/** Flink overwrites only in a batch, and only the partitions that it writes. */
function overwritesOnlyHere(node: JsonObject): boolean {
  const configuration = node.get("configuration");
  const mode = configuration instanceof Map ? configuration.get(SINK_MODE) : undefined;
  if (mode === undefined || mode === "append") return false;

  return String(node.get("type")).startsWith("stream-") || (mode === "overwrite" && hasPartitions(node));
}

export function checkPortable(job: JobRecord): void {
  const { plan, manifest } = job;
  const built = manifest === undefined ? undefined : readManifest(manifest);
  const obstacle = (node: JsonObject, what: string, hint: string): Diagnostic => ({
    severity: "error",
    code: "runtime-only",
    message: `Flink cannot run this job, because it lacks ${what}.`,
    location: locationsOf(built, integer.read(node.get("id"), "id"))[0],
    hint,
  });
  const obstacles = [
    ...tablesIn(plan).flatMap((use) =>
      runtimeOnlyParts(use).map((part) =>
        obstacle(
          use.node,
          part.includes(" ") ? part : `the option ${part}`,
          "Do without it, or give the cluster another table with --catalog.",
        ),
      ),
    ),
    ...nodesIn(plan)
      .filter((node) => String(node.get("type")).includes("async-calc") && built)
      .map((node) => obstacle(node, "asyncUdf", "Use a lookupJoin, or a udf.")),
    ...nodesIn(plan).flatMap((node) => {
      if (!String(node.get("type")).includes("process-table-function") || !built) return [];
      if (printJson(node.get("configuration") ?? null).includes(CLOCK_TIMERS))
        return obstacle(
          node,
          "timers by the clock in a processUdf",
          "Put the watermark's column in args, and use { at }.",
        );
      return compareVersions(versionOf(job), "2.2") < 0
        ? obstacle(node, `processUdf in version ${versionOf(job)}`, "Build the job with --flink 2.2.")
        : [];
    }),
    ...nodesIn(plan).flatMap((node) => {
      const lacking =
        node.has("windowing") && runtimeOnlyWindow(windowing.read(node.get("windowing"), "windowing").window);
      return lacking
        ? obstacle(node, lacking, "Group by a column that you compute from the time, or use another size.")
        : [];
    }),
    ...tablesIn(plan)
      .filter((use) => use.node.has("lookupKeys") && traitsOf(use).isFiles)
      .map(({ node }) =>
        obstacle(node, "lookups in a file", "Use an ordinary join, or put the table in a database."),
      ),
    ...tablesIn(plan)
      .filter(
        ({ node, options }) =>
          node.has("dynamicTableSink") && options.has(metastoreKey(options)) && hasPartitions(node),
      )
      .map(({ node }) =>
        obstacle(
          node,
          "a way to register Hive partitions from a file table",
          "Take metastore out, and run MSCK REPAIR TABLE in Hive after it.",
        ),
      ),
    ...nodesIn(plan)
      .filter(overwritesOnlyHere)
      .map((node) =>
        obstacle(
          node,
          "this way of overwriting",
          'Use batch mode, and "overwrite-partitions" if the table has partitions.',
        ),
      ),
  ];
  if (obstacles.length > 0) throw new Refusal(obstacles);
}

export function versionOf({ plan }: JobRecord): string {
  return text.read(planMember(plan, "flinkVersion"), "flinkVersion");
}

export function checkVersion(job: JobRecord, flink: string): void {
  if (targetOf(flink) === "2.3" && targetOf(versionOf(job)) !== "2.3")
    mapLikes([...nodesIn(job.plan)], () =>
      refuse(
        "flink-version",
        `a backslash in the pattern of a LIKE means something else on Flink ${flink} than in this plan.`,
        {
          hint: "Build the job with --flink 2.3, or give the LIKE an ESCAPE.",
        },
      ),
    );
  if (compareVersions(flink, versionOf(job)) >= 0) return;
  const isTooOld = compareVersions(flink, OLDEST_VERSION) < 0;
  refuse("flink-version", `Flink ${flink} cannot run a plan for Flink ${versionOf(job)}.`, {
    hint: isTooOld
      ? `Upgrade it to ${OLDEST_VERSION} or later.`
      : `Build the job with --flink ${compareVersions(flink, "2.2") < 0 ? OLDEST_VERSION : "2.2"}.`,
  });
}

/** Warnings about things that will run on a cluster, but probably not as the user meant. */
export function doubtsAbout({ plan }: JobRecord): string[] {
  const paths = tablesIn(plan).flatMap(
    ({ options }) => (traitsOf({ options }).isFiles && options.get("path")) || [],
  );
  const ofHive = tablesIn(plan).filter(
    ({ node, options }) => options.has(metastoreKey(options)) && hasPartitions(node),
  );
  return [
    ...[...new Set(paths)]
      .filter((path) => !/^(\/|\$\{|[a-z][\w+.-]+:)/i.test(path))
      .map((path) => `the path ${path} starts from the working directory of each of Flink's processes.`),
    ...ofHive.map(
      ({ options }) =>
        `Flink reads the partitions that are below ${options.get("path")}, and not those that Hive has registered.`,
    ),
  ];
}
