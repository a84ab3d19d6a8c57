// Compiles each operator's consumers into its own code, and puts a node's name to what goes wrong in it.

import { amendRefusals, type Diagnostic } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import { locationsOf } from "../../plan/manifest.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { declarationOf } from "../../plan/plan-json.js";
import { Code, codesOf, type Operand } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import { passingRow } from "../codegen/rows.js";
import { DataError } from "../errors.js";
import type { Output } from "../operators/context.js";
import type { Processor, RowCode } from "../operators/roles.js";
import type { LateHandler } from "../operators/time/late-handler.js";
import { END_OF_TIME, START_OF_TIME } from "../values/time.js";
import type { Row } from "../values/value.js";
import type { RunnableJob } from "./runnable-job.js";
import type { WatermarkValve } from "./watermark-valve.js";

/** What has left a node. */
export interface Gauge {
  /** False for a node that passes on every row, whose count is that of its input. */
  readonly isCounted: boolean;
  rows: number;
  watermark: number;
  /** No later watermark is sent on, except the one that ends the input. */
  highest: number;
  isIdle: boolean;
  waitedMillis: number;
}

export function newGauge(node: PlanNode): Gauge {
  const passesAll =
    /-(exchange|assigner|sink)_/.test(node.type) || (node.type === "stream-exec-calc_1" && !node.condition);
  return {
    isCounted: !passesAll,
    rows: 0,
    watermark: START_OF_TIME,
    highest: END_OF_TIME,
    isIdle: false,
    waitedMillis: 0,
  };
}

/** One input of an operator. */
interface Inlet {
  readonly node: PlanNode;
  readonly operator: Processor;
  readonly valve: WatermarkValve;
  readonly input: number;
}

export class Wiring {
  private readonly attributed = new WeakSet<Diagnostic>();

  /** The row that each node's code is being written for. */
  private readonly consumed = new Map<PlanNode, { readonly row: RowCode; readonly input: number }>();

  /** The steps that pass each row on to the versions of a temporal join. */
  private readonly leadToVersions = new Set<PlanNode>();
  private isWritingVersion = false;

  constructor(private readonly job: RunnableJob) {}

  lateCode(node: PlanNode, handler: LateHandler, code: Code, isDropped: boolean): Js {
    const { row, input } = this.consumed.get(node)!;
    const columns = columnsOf(node.inputs[input]!);
    const report = (values: Row): void => handler.take({ columns, row: values, isDropped }, handler.trace());
    return js`${code.call(report, passingRow(row.columns))};`;
  }

  outputTo(node: PlanNode, consumers: readonly Inlet[], gauge: Gauge): Output {
    const columnsNamed = (name: (index: number) => Js): Operand[] =>
      columnsOf(node).map(({ type }, index) => ({ code: name(index), type, nullable: true }));
    const { options } = this.job;
    const longest = options.get("pipeline.operator-chaining.enabled")
      ? options.get("table.generated-code.max-length")
      : 0;
    const toVersions = consumers.filter(({ node: next, input }) =>
      next.type === "stream-exec-temporal-join_1" ? input === 1 : this.leadToVersions.has(next),
    );
    if (toVersions.length > 0 && /-(calc|exchange|drop-update-before)_/.test(node.type))
      this.leadToVersions.add(node);
    const inline = (row: RowCode, code: Code): void => {
      if (gauge.isCounted && !this.isWritingVersion) code.line(js`${code.constant(gauge)}.rows++;`);
      for (const consumer of this.isWritingVersion ? toVersions : consumers) {
        if (code.length <= longest) this.consumeIn(consumer, row, code);
        else this.consumeApart(consumer, row, code);
      }
    };
    const byParts = <F extends (...args: never[]) => void>(parts: Js[], read: (index: number) => Js): F => {
      const code = new Code("emitRow");
      inline({ kind: js`kind`, columns: columnsNamed((index) => code.local("column", read(index))) }, code);
      return code.compile([js`kind`, ...parts]);
    };
    return {
      inline,
      inlineAsVersion: (row, code) => {
        this.isWritingVersion = true;
        inline(row, code);
        this.isWritingVersion = false;
        return toVersions.length > 0;
      },
      byColumns() {
        const code = new Code("emitColumns");
        const columns = columnsNamed(() => code.name("column"));
        inline({ kind: js`kind`, columns }, code);
        return code.compile([js`kind`, ...codesOf(columns)]);
      },
      passOver(count) {
        gauge.rows += count;
      },
      byRow: () => byParts([js`row`], (index) => js`row[${index}]`),
      byPair: (width) =>
        byParts([js`left`, js`right`], (index) =>
          index < width ? js`left[${index}]` : js`right[${index - width}]`,
        ),
      watermark: (given) => {
        const time = given === END_OF_TIME ? given : Math.min(given, gauge.highest);
        if (time <= gauge.watermark) return;
        gauge.watermark = time;
        for (const { node: consumer, operator, valve, input } of consumers) {
          try {
            if (time === END_OF_TIME) operator.inputEnded?.(input);
            valve.advance(input, time);
          } catch (error) {
            throw this.blame(consumer, error);
          }
        }
      },
      setIdle(isIdle) {
        gauge.isIdle = isIdle;
        for (const { valve, input } of consumers) valve.setIdle(input, isIdle);
      },
    };
  }

  /** V8 does not optimise a function that is very long. */
  private consumeApart(consumer: Inlet, row: RowCode, caller: Code): void {
    const code = new Code(`consumeInNode${Math.abs(consumer.node.id)}`);
    const columns = row.columns.map((column) => ({ ...column, code: code.name("column") }));
    this.consumeIn(consumer, { kind: js`kind`, columns }, code);
    const consume = code.compile([js`kind`, ...codesOf(columns)]);
    caller.line(js`${caller.call(consume, row.kind, ...codesOf(row.columns))};`);
  }

  /** The innermost operator to see a failure in fused code puts its name to it. */
  private consumeIn({ node, operator, input }: Inlet, row: RowCode, code: Code): void {
    const blame = (thrown: unknown): unknown => this.blame(node, thrown);
    this.consumed.set(node, { row, input });
    code.block(js`try`, () => this.concerning(node, () => operator.consume(row, code, input)));
    code.block(js`catch (error)`, () => code.line(js`throw ${code.call(blame, js`error`)};`));
  }

  private blame(node: PlanNode, thrown: unknown): unknown {
    const isTooLarge =
      thrown instanceof RangeError && /Invalid string length|maximum size/.test(thrown.message);
    const error = isTooLarge
      ? new DataError("a value, or one key's state, is larger than Node can hold.")
      : thrown;
    if (error instanceof DataError) error.step ??= this.describe(node);
    return error;
  }

  /** For what an operator does when no row drives it, such as closing a window. */
  inStep(node: PlanNode, work: () => void): void {
    try {
      work();
    } catch (error) {
      throw this.blame(node, error);
    }
  }

  describe(node: PlanNode): string {
    const places = new Set(
      locationsOf(this.job.manifest, node.id).map(({ file, line }) => `${file}:${line}`),
    );
    const name =
      places.size > 0 ? [...places].join(", ") : `node ${node.id} (${declarationOf(node.type).title})`;
    return this.job.options.get("table.exec.simplify-operator-name-enabled")
      ? name
      : `${name}: ${node.description}`;
  }

  concerning<T>(node: PlanNode, work: () => T): T {
    return amendRefusals((diagnostic) => {
      if (this.attributed.has(diagnostic)) return diagnostic;
      const [location] = locationsOf(this.job.manifest, node.id);
      const amended = {
        ...diagnostic,
        location,
        message: location ? diagnostic.message : `node ${node.id} (${node.type}): ${diagnostic.message}`,
      };
      this.attributed.add(amended);
      return amended;
    }, work);
  }
}
