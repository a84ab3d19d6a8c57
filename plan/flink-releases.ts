// The releases of Flink that a plan can be built for.

export const FLINK_TARGETS = ["2.2", "2.3", "1.20"] as const;
export type FlinkTarget = (typeof FLINK_TARGETS)[number];

/** The versions of Flink, and of the connectors that are released apart from it. */
export interface FlinkRelease {
  readonly flink: string;
  readonly kafka: string;
  readonly jdbc: string;
}

export const RELEASES: Readonly<Record<FlinkTarget, FlinkRelease>> = {
  // The connectors have no release for 2.3 yet.
  "2.3": { flink: "2.3.0", kafka: "5.0.0-2.2", jdbc: "4.1.0-2.2" },
  "2.2": { flink: "2.2.0", kafka: "5.0.0-2.2", jdbc: "4.1.0-2.2" },
  "1.20": { flink: "1.20.1", kafka: "3.4.0-1.20", jdbc: "3.3.0-1.20" },
};

export function targetOf(flinkVersion: string): FlinkTarget {
  return flinkVersion.startsWith("1.") ? "1.20" : compareVersions(flinkVersion, "2.3") < 0 ? "2.2" : "2.3";
}

/** Negative if the first is the older. Patch releases count as equal. */
export function compareVersions(first: string, second: string): number {
  const [a, b] = [first, second].map((version) => version.split(/\D/).map(Number));
  return a![0]! - b![0]! || a![1]! - b![1]!;
}

export function flinkJar(name: string, version: string): string {
  return `org.apache.flink:flink-${name}:${version}`;
}
