// Which parts of a plan depend on a time zone, and which zone that is.
import type { FilesystemSpec } from "./connectors/filesystem.js";
import { type Call, type Expression, operandsOf } from "./expressions.js";
import type { PlanNode } from "./nodes/index.js";
import { type JobOptions, zoneName } from "./options/registry.js";
import { childTypes, type DataType } from "./types.js";

export const ZONE = "table.local-time-zone";
/** Marks a node whose zone is UTC only because the job names none. */
export const ZONE_IS_DEFAULT = "millrace.zone-is-default";

/** For a node with no zone of its own, which takes that of the job. */
export const JOB_ZONE = "default";
export const BY_DEFAULT = " by default";

const READS_WALL_CLOCK = /^(FROM_UNIXTIME|UNIX_TIMESTAMP|CURRENT_(DATE|TIME)|LOCALTIME(STAMP)?)$/;
const TAKES_INSTANTS_AS_THEY_ARE =
  /^([<>=]+|[-+]|IS .*|SEARCH|CASE|IF|IFNULL|COALESCE|GREATEST|LEAST|REINTERPRET|ROW|ARRAY|MAP|ITEM|TO_TIMESTAMP_LTZ|PROCTIME.*|NOW|CURRENT_\w+)$/;

export function hasInstants(type: DataType): boolean {
  return type.kind === "TIMESTAMP_LTZ" || childTypes(type).some(hasInstants);
}

function anyDependsOnZone(part: Expression): boolean {
  return (part.kind === "CALL" && dependsOnZone(part)) || operandsOf(part).some(anyDependsOnZone);
}

/** Whether the call itself gives another result in another zone. */
export function dependsOnZone({ name, user, lambda, operands, type }: Call): boolean {
  if (lambda) return anyDependsOnZone(lambda.body);
  if (READS_WALL_CLOCK.test(name)) return true;
  if (user || TAKES_INSTANTS_AS_THEY_ARE.test(name)) return false;
  const takesInstants = operands.some((operand) => hasInstants(operand.type));
  return name.endsWith("CAST") ? takesInstants !== hasInstants(type) : takesInstants;
}

/** Whether the node has windows that follow the wall clock. */
export function windowsInstants(node: PlanNode): boolean {
  const windowing =
    "windowing" in node ? node.windowing : "leftWindowing" in node ? node.leftWindowing : undefined;
  return windowing !== undefined && hasInstants(windowing.timeAttributeType);
}

/** A node's time zone, in the form that a state's description stores. */
export function zoneOf({ configuration }: PlanNode): string {
  return (configuration.get(ZONE) ?? JOB_ZONE) + (configuration.has(ZONE_IS_DEFAULT) ? BY_DEFAULT : "");
}

/** Parquet may hold a wall-clock time as an instant. Flink takes the machine's zone for that, and we take the job's. */
export function inJobZone(connector: FilesystemSpec, options: JobOptions): FilesystemSpec {
  const { format } = connector;
  return format.name === "parquet"
    ? { ...connector, format: { ...format, zone: zoneName(options) } }
    : connector;
}
