// A job's figures in Prometheus's text format, under the names that Flink's own reporter gives them.

import type { NodeFigures } from "../../runtime/engine/monitor.js";
import type { Graph } from "./graph.js";
import type { RunReport } from "./page.js";

type Metrics<Subject> = Readonly<Record<string, (subject: Subject) => number | undefined>>;

const JOB_METRICS: Metrics<RunReport> = {
  flink_jobmanager_job_runningTime: ({ now, startedAt }) => now - startedAt,
  flink_jobmanager_job_numRestarts: ({ restarts }) => restarts,
  flink_jobmanager_job_numberOfCompletedCheckpoints: ({ checkpoints }) => checkpoints.completed,
  flink_jobmanager_job_numberOfFailedCheckpoints: ({ checkpoints }) => checkpoints.failed,
  flink_jobmanager_job_lastCheckpointDuration: ({ checkpoints }) => checkpoints.last?.millis,
  flink_jobmanager_job_lastCheckpointSize: ({ checkpoints }) => checkpoints.last?.bytes,
  flink_taskmanager_job_task_operator_numLateRecordsDropped: ({ counters }) => counters.late,
  millrace_job_numRecordsSkipped: ({ counters }) => counters.skipped,
};

const NODE_METRICS: Metrics<NodeFigures> = {
  flink_taskmanager_job_task_operator_numRecordsIn: ({ rowsIn }) => rowsIn,
  flink_taskmanager_job_task_operator_numRecordsOut: ({ rowsOut }) => rowsOut,
  flink_taskmanager_job_task_operator_currentInputWatermark: ({ watermarkIn }) => watermarkIn,
  flink_taskmanager_job_task_operator_currentOutputWatermark: ({ watermarkOut }) => watermarkOut,
  flink_taskmanager_job_task_accumulateBackPressuredTimeMs: ({ waitedMillis }) => waitedMillis,
  millrace_source_slotLagBytes: ({ slotLagBytes }) => slotLagBytes,
  millrace_operator_numStateEntries: ({ entries }) => entries,
  millrace_operator_storedStateBytes: ({ storedBytes }) => storedBytes,
  millrace_operator_memoryStateBytes: ({ memoryBytes }) => memoryBytes,
};

type Labels = Readonly<Record<string, string | number>>;

function families<Subject>(
  metrics: Metrics<Subject>,
  subjects: readonly (readonly [Subject, Labels])[],
): string[] {
  const quoted = (text: string | number): string =>
    `"${String(text).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  return Object.entries(metrics).flatMap(([name, valueIn]) => {
    const samples = subjects.flatMap(([subject, labels]) => {
      const value = valueIn(subject);
      const pairs = Object.entries(labels).map(([key, text]) => `${key}=${quoted(text)}`);
      return value === undefined ? [] : `${name}{${pairs.join(",")}} ${value}\n`;
    });
    // Flink reports its counters as gauges too.
    return samples.length > 0 ? [`# TYPE ${name} gauge\n`, ...samples] : [];
  });
}

export function asMetrics({ name, nodes }: Graph, id: string, figures: RunReport): string {
  const job = { job_id: id, job_name: name };
  const labelsOf = (own: NodeFigures): Labels => {
    const { title } = nodes.find((node) => node.id === own.id)!;
    return { ...job, operator_id: own.id, operator_name: `${title}_${own.id}_`, subtask_index: 0 };
  };
  const operators = figures.nodes.map((own) => [own, labelsOf(own)] as const);
  return [...families(JOB_METRICS, [[figures, job]]), ...families(NODE_METRICS, operators)].join("");
}
