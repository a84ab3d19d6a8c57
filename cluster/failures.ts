// Turns one of Flink's stack traces into a sentence with the remedy.
import type { FlinkTarget } from "../plan/flink-releases.js";
import { jarsOf } from "../plan/jars.js";
import { JobFailure } from "../runtime/errors.js";

type Explanation = (found: RegExpExecArray, target: FlinkTarget) => readonly [message: string, hint?: string];

const MAX_REASON = 400;

function addJars(factory: string, target: FlinkTarget): string {
  const jars = jarsOf(factory, target);
  return `Put ${jars.length > 0 ? jars.join(", ") : "its jar"} in Flink's lib folder, and restart Flink.`;
}

const KNOWN: readonly (readonly [RegExp, Explanation])[] = [
  [
    /Could not find any (format )?factory for identifier '([^']+)'/,
    ([, isFormat, name], target) => [
      `Flink has no ${isFormat ? "format" : "connector"} ${name}.`,
      addJars(name!, target),
    ],
  ],
  [
    /Could not find any jdbc (?:dialect )?factor|ClassNotFoundException: (?:org\.postgresql|io\.openlineage)/,
    (_, target) => ["Flink lacks a part of the jdbc connector.", addJars("jdbc", target)],
  ],
  [
    /Could not find a file system implementation for scheme '([^']+)'/,
    ([, scheme]) => [`Flink has no file system ${scheme}://.`, "Put its plug-in in Flink's plugins folder."],
  ],
  [
    /Cannot map checkpoint\/savepoint state/,
    () => [
      "the savepoint has state that no operator of this job has.",
      "`pipeline check --against` the old plan says which. To drop it, pass --allow dropped.",
    ],
  ],
  [
    /StateMigrationException/,
    () => [
      "an operator cannot read its state from the savepoint.",
      'Undo the edit, or give the operator a new .id("…") and pass --allow dropped.',
    ],
  ],
  [
    /Cannot find (?:checkpoint or savepoint file\/directory|meta data file '_metadata' in directory) '([^']+)'/,
    ([, path]) => [
      `Flink finds no savepoint at ${path}.`,
      "The path must be one that the job manager can read.",
    ],
  ],
  [
    /Encountered unexpected magic number|Unexpected magic number/i,
    () => ["that savepoint is not Flink's.", "Each engine restores only its own."],
  ],
  [
    /NoResourceAvailableException/,
    () => ["the cluster has too few free slots.", "Add task managers, or lower parallelism.default."],
  ],
  [
    /millrace: (cannot start .*)/,
    ([, reason]) => [
      reason!,
      "Install Node 20 or later on each task manager: on the PATH, or where MILLRACE_NODE says.",
    ],
  ],
  [/millrace: (.*)/, ([, reason]) => [reason!]],
  [
    /(?:Config key|Property) \[[\w.-]*savepoint[\w.-]*\] is not set/,
    () => ["the cluster has no folder for savepoints.", "Give --savepoint-dir."],
  ],
];

/** `doing` completes "cannot …". */
export function flinkFailure(doing: string, trace: string, target: FlinkTarget): JobFailure {
  for (const [pattern, explain] of KNOWN) {
    const found = pattern.exec(trace);
    if (!found) continue;
    const [message, hint] = explain(found, target);
    return new JobFailure(`cannot ${doing}: ${message}`, hint);
  }
  // The innermost cause says the most, and the lines after its first may list a table's options.
  const cause = trace
    .split(/^Caused by: /m)
    .at(-1)!
    .trim()
    .split("\n")[0]!;
  return new JobFailure(
    `cannot ${doing}: ${cause.replace(/^(?:\w+\.)+(?=[A-Z])/, "").slice(0, MAX_REASON)}`,
    "Flink's log has the whole trace.",
  );
}
