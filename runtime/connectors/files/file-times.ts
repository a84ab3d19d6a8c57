// Finds where in event time a file starts, without giving out its rows.

import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { type Expression, inputsOf } from "../../../plan/expressions.js";
import { isChangelog } from "../../../plan/formats/index.js";
import { consumersOf, type Plan } from "../../../plan/graph.js";
import type { PlanNode, ScanNode } from "../../../plan/nodes/index.js";
import { scannedColumns } from "../../../plan/nodes/table-nodes.js";
import { nodeOptions, zoneName } from "../../../plan/options/registry.js";
import { Code, type Operand } from "../../codegen/code.js";
import { ExpressionCode } from "../../codegen/expressions.js";
import { js } from "../../codegen/js.js";
import { DataError } from "../../errors.js";
import { withoutColumns } from "../../formats/folder-columns.js";
import { newCursor } from "../../formats/format.js";
import type { OperatorContext } from "../../operators/context.js";
import { ROWS_TO_CONFIRM } from "../../operators/time/marks.js";
import { isUnheard, watermarkMillis } from "../../operators/watermark-assigner.js";
import type { InputFile } from "../../storage/table-files.js";
import { START_OF_TIME } from "../../values/time.js";
import { Zone } from "../../values/zones.js";
import { type FileProgress, fileOpener } from "./file-reading.js";
import { Folders } from "./folder-values.js";

const PEEK_BYTES = 1 << 13;

export interface FileStart {
  /** The lowest watermark that its first few rows allow. */
  readonly time: number;
  /** Whether it has enough rows to confirm that. */
  readonly isConfirmed: boolean;
}

export type StartFinder = (file: InputFile, progress: FileProgress) => Promise<FileStart>;

/** The steps from a scan to one that makes its watermarks, unless mini-batches by the clock swallow those. */
function stepsToWatermark(scan: ScanNode, plan: Plan): PlanNode[] | undefined {
  const consumers = consumersOf(plan.nodes);
  const from = (node: PlanNode): PlanNode[] | undefined => {
    if (node.type === "stream-exec-watermark-assigner_1") return isUnheard(node, plan) ? undefined : [node];
    if (node !== scan && !/-(calc|mini-batch-assigner)_/.test(node.type)) return undefined;
    const rest = consumers.get(node)!.map(from).find(Boolean);
    return rest && [node, ...rest];
  };
  return from(scan)?.slice(1);
}

/** For each step, the positions of the values of its own that the watermark needs, and first those of the scan. */
function neededBy(steps: readonly PlanNode[], watermark: Expression): number[][] {
  const needed = [[...inputsOf([watermark])]];
  for (const step of steps.toReversed())
    needed.unshift(
      "projection" in step ? [...inputsOf(needed[0]!.map((index) => step.projection[index]!))] : needed[0]!,
    );
  return needed;
}

/** Undefined for a table whose files are read in the order of their names. */
export function startFinder(
  scan: ScanNode,
  connector: FilesystemSpec,
  context: OperatorContext,
  mayGrow: boolean,
): StartFinder | undefined {
  const steps = isChangelog(connector.format) ? undefined : stepsToWatermark(scan, context.plan);
  const maker = steps?.pop();
  if (!steps || maker?.type !== "stream-exec-watermark-assigner_1") return undefined;
  const needed = neededBy(steps, maker.watermarkExpr);
  const settingOf = ({ configuration }: PlanNode): OperatorContext => {
    const options = nodeOptions(context.options, configuration);
    return { ...context, options, zone: Zone.named(zoneName(options)) };
  };
  const times: number[] = [];
  const code = new Code("timeOfRow");
  const { columns, partitionKeys } = scan.scanTableSource.table;
  const scanned = scannedColumns(scan.scanTableSource);
  const operands: Operand[] = [];
  for (const index of needed[0]!)
    operands[index] = { code: js`column${index}`, type: columns[scanned[index]!]!.type, nullable: true };
  const row = steps.reduce((inputs, step, place) => {
    if (!("projection" in step)) return inputs;
    const [expressions, outputs] = [new ExpressionCode(code, inputs, settingOf(step)), [] as Operand[]];
    for (const index of needed[place + 1]!) outputs[index] = expressions.generate(step.projection[index]!);
    return outputs;
  }, operands);
  const millis = watermarkMillis(maker.watermarkExpr, { columns: row }, code, settingOf(maker));
  code.line(js`if (${millis} !== null) ${code.constant(times)}.push(${millis});`);

  const folders = new Folders(connector.options.get("partition.default-name"));
  const cursor = newCursor();
  const pass = (): void => {};
  const reading = {
    columns,
    projection: needed[0]!.map((index) => scanned[index]!),
    emit: code.compile<() => void>([js`kind`, ...needed[0]!.map((index) => js`column${index}`)]),
    folders,
    cursor,
    isStrict: false,
    unseen: new Set<string>(),
    ...{ note: pass, forgive: pass, skip: pass, reject: pass },
  };
  const open = fileOpener(connector, withoutColumns(reading, partitionKeys), undefined, {
    isSeenAgain: false,
    mayGrow,
  });

  return async (file, known) => {
    const progress = structuredClone(known);
    times.length = 0;
    folders.enter(file.partition ?? file.path);
    try {
      const rows = await open(file, progress, PEEK_BYTES);
      try {
        while (times.length < ROWS_TO_CONFIRM && !rows.isSpent())
          await rows.read(ROWS_TO_CONFIRM - times.length);
      } finally {
        await rows.close();
      }
    } catch (error) {
      // The file is then read first, and its reader says what is wrong.
      if (error instanceof DataError) return { time: START_OF_TIME, isConfirmed: true };
      throw error;
    }
    // A line of JSON may hold any number of rows.
    const first = times.slice(0, ROWS_TO_CONFIRM);
    return {
      time: first.length > 0 ? Math.min(...first) : START_OF_TIME,
      isConfirmed: first.length === ROWS_TO_CONFIRM,
    };
  };
}
