import { quote } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import { inputColumns, type Plan } from "../../plan/graph.js";
import type { PlanNode, WatermarkNode } from "../../plan/nodes/index.js";
import { isTimestamp } from "../../plan/types.js";
import type { Code } from "../codegen/code.js";
import type { Setting } from "../codegen/expression-context.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { convert } from "../codegen/generators/casts.js";
import { type Js, js } from "../codegen/js.js";
import { DataError } from "../errors.js";
import { END_OF_TIME, START_OF_TIME } from "../values/time.js";
import type { OperatorContext } from "./context.js";
import type { Processor, RowCode } from "./roles.js";
import { advanceCode, beginWith, newMark, weigh } from "./time/marks.js";
import { type SpanFollower, type SpanRecorder, spanFollower } from "./time/span.js";

export function missingTime(which: string): never {
  throw new DataError(
    `the event time ${which} is null.`,
    "Give every row a time, with a computed column if need be.",
  );
}

/** Code for the watermark that a row allows. */
export function watermarkMillis(
  watermark: Expression,
  { columns }: Pick<RowCode, "columns">,
  code: Code,
  setting: Setting,
): Js {
  const expressions = new ExpressionCode(code, columns, setting);
  const mark = expressions.generate(watermark);
  return (isTimestamp(mark.type) ? convert(mark, { ...mark.type, precision: 3 }, expressions) : mark).code;
}

/** A watermark says that its own millisecond is over, and a row that is just `delay` behind may still have that time. */
export function justBefore(mark: number): number {
  return Math.max(mark - 1, START_OF_TIME);
}

/** Whether mini-batches by the clock swallow all its watermarks. */
export function isUnheard(node: PlanNode, { nodes }: Plan): boolean {
  const consumers = nodes.filter(({ inputs }) => inputs.includes(node));
  return consumers.every((own) => "miniBatchInterval" in own && own.miniBatchInterval.mode === "ProcTime");
}

function checkTime(node: WatermarkNode, { columns }: RowCode, code: Code): void {
  const name = quote(inputColumns(node)[node.rowtimeFieldIndex]!.name);
  code.line(
    js`if (${columns[node.rowtimeFieldIndex]!.code} === null) ${code.call(missingTime, code.constant(name))};`,
  );
}

/** For a thread that reads splits. It makes no watermarks, and only notes the times. */
export function spanningAssigner(
  node: WatermarkNode,
  span: SpanRecorder,
  context: OperatorContext,
): Processor {
  return {
    consume(row, code) {
      checkTime(node, row, code);
      const millis = watermarkMillis(node.watermarkExpr, row, code, context);
      code.block(js`if (${millis} !== null)`, () => span.note(millis, code));
      context.output.inline(row, code);
    },
  };
}

export interface WatermarkAssigner extends Processor {
  /** Takes the times of rows that other threads have read and passed on. */
  readonly follower?: SpanFollower;
}

/**
 * The watermark is sent after a row that takes it more than one interval past the last. The clock sends it only
 * when rows stop coming, so which rows are late depends on the data alone.
 */
export function watermarkAssigner(node: WatermarkNode, context: OperatorContext): WatermarkAssigner {
  const { output, options, clock, origin } = context;
  const interval = options.get("pipeline.auto-watermark-interval");
  const idleTimeout = options.get("table.exec.source.idle-timeout");
  const progress = context.state.record({ ...newMark(), sent: START_OF_TIME });
  const activity = { sawRow: false, lastRowAt: clock.now, isIdle: false };
  /** What the rows now move, and the earliest watermark of the source's other files. */
  const run = { mark: progress as ReturnType<typeof newMark>, floor: END_OF_TIME };

  function send(least = 0): void {
    const time = Math.min(run.mark.highest, run.floor);
    if (time - progress.sent <= least) return;
    origin.sent = progress.sent = time;
    output.watermark(justBefore(time));
  }

  function setIdle(isIdle: boolean): void {
    activity.isIdle = isIdle;
    output.setIdle(isIdle);
  }

  function rest(): void {
    origin.nameLeaps(beginWith(progress, origin.elsewhere));
    send();
  }

  function wake(): void {
    activity.sawRow = true;
    if (activity.isIdle) setIdle(false);
  }

  const doubt = (millis: number): void => origin.nameLeaps(weigh(run.mark, origin.leapOf(millis)));

  if (isUnheard(node, context.plan))
    return {
      consume(row, code) {
        checkTime(node, row, code);
        output.inline(row, code);
      },
    };

  origin.options = options;
  origin.makers.push({
    follow(mark = progress, floor) {
      progress.highest = Math.max(progress.highest, run.mark.highest);
      Object.assign(run, { mark, floor });
      origin.behind = 0;
      send(interval);
    },
    rest,
  });

  return {
    follower: spanFollower(
      node.watermarkExpr,
      origin,
      () => run.mark,
      () => {
        wake();
        send(interval);
      },
    ),
    consume(row, code) {
      checkTime(node, row, code);
      code.line(js`if (!${code.constant(activity)}.sawRow) ${code.call(wake)};`);
      const millis = watermarkMillis(node.watermarkExpr, row, code, context);
      const mark = code.local("mark", js`${code.constant(run)}.mark`);
      code.block(js`if (${millis} !== null)`, () => {
        code.line(...advanceCode(mark, millis, js`${code.call(doubt, millis)};`));
        origin.noteDisorder(js`${mark}.highest`, millis, code);
      });
      output.inline(row, code);
      const next = js`${code.constant(progress)}.sent + ${interval}`;
      code.line(
        js`if (${mark}.highest > ${next} && ${code.constant(run)}.floor > ${next}) ${code.call(send)};`,
      );
    },
    open() {
      activity.lastRowAt = clock.now;
      // In format 1 a watermark that had not begun was at 1970.
      if (progress.highest === 0 && progress.sent === 0)
        Object.assign(progress, newMark(), { sent: START_OF_TIME });
      origin.sent = progress.sent;
      output.watermark(justBefore(progress.sent));
    },
    watermark(time) {
      if (time !== END_OF_TIME) return;
      if (activity.isIdle) setIdle(false);
      if (progress.highest !== START_OF_TIME) origin.nameLeaps(progress.leaps);
      output.watermark(time);
    },
    tick() {
      if (activity.sawRow || origin.isBusy) activity.lastRowAt = clock.now;
      activity.sawRow = false;
      const quietFor = clock.now - activity.lastRowAt;
      const turnsIdle = idleTimeout > 0 && quietFor >= idleTimeout && !activity.isIdle;
      if (!origin.isBusy && (quietFor >= interval || turnsIdle)) rest();
      if (turnsIdle) setIdle(true);
    },
  };
}
