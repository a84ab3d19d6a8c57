// Joins two bounded inputs: one is built into a table, and the other probes it. A nested loop is the same, with no keys.

import { inputColumns } from "../../../plan/graph.js";
import { keylessJoin } from "../../../plan/nodes/batch-nodes.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import type { Code, Operand } from "../../codegen/code.js";
import { ExpressionCode } from "../../codegen/expressions.js";
import { js } from "../../codegen/js.js";
import { columnsIn, compileByKey, keyTypes, ownedRow, passingRow } from "../../codegen/rows.js";
import { compileKeyHash } from "../../state/entry-code.js";
import { heapBytes } from "../../state/heap-size.js";
import type { Spool } from "../../state/state.js";
import { detach, INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import { JoinParts } from "../joins/join-parts.js";
import type { Processor } from "../roles.js";
import { atEnd } from "./groups.js";
import { HeldRows, NO_ROW } from "./held-rows.js";
import { matchingOf } from "./join-matching.js";

const MOST_PARTS = 1024;

function* inChunks(rows: Iterable<Row>, capacity: number): Iterable<Row[]> {
  let [chunk, bytes]: [Row[], number] = [[], 0];
  for (const row of rows) {
    if (bytes > capacity) {
      yield chunk;
      [chunk, bytes] = [[], 0];
    }
    chunk.push(row);
    bytes += heapBytes(row);
  }
  yield chunk;
}

type JoinNode = NodeOf<"batch-exec-join_1" | "batch-exec-nested-loop-join_1">;

export function hashJoin(node: JoinNode, context: OperatorContext): Processor {
  const spec = "joinSpec" in node ? node.joinSpec : keylessJoin(node);
  const parts = new JoinParts(node, spec, context);
  const buildInput = node.leftIsBuild ? 0 : 1;
  const probeInput = 1 - buildInput;
  const held = new HeldRows(parts, buildInput);

  const [buildRows, probeRows] = [
    context.state.spool({ name: "build" }),
    context.state.spool({ name: "probe" }),
  ];
  const witnesses = context.state.spool({ name: "witnesses", mayBeAbsent: true });
  const matching = matchingOf(spec, held, witnesses);
  const progress = { isBuilt: false };

  function probeAtOnce(row: Row): void {
    if (matching.probeAtOnce(row)) probeRows.add(detach(row));
  }

  /** An inner join is fused with what follows it. For the others, a row is made only if it may be needed. */
  function writeProbe(columns: readonly Operand[], code: Code): void {
    const [index, at] = [
      code.constant(held),
      code.variable("at", code.call(held.find, ...parts.keyOf(columns, probeInput))),
    ];
    if (spec.joinType !== "INNER") {
      code.line(
        js`if (${at} !== ${NO_ROW} || ${parts.keepsUnmatched(probeInput)}) ${code.call(probeAtOnce, passingRow(columns))};`,
      );
      return;
    }
    code.block(js`for (; ${at} !== ${NO_ROW}; ${at} = ${index}.next[${at}])`, () => {
      const row = code.local("held", js`${index}.rows[${at}]`);
      const own = columnsIn(row, inputColumns(node, buildInput)).map((column) => ({
        ...column,
        code: code.local("column", column.code),
      }));
      const both = buildInput === 0 ? [...own, ...columns] : [...columns, ...own];
      const { nonEquiCondition: condition } = spec;
      const holds = condition && new ExpressionCode(code, both, context, [condition]).generate(condition);
      code.block(js`if (${holds ? holds.code : true} === true)`, () =>
        context.output.inline({ kind: js`${INSERT}`, columns: both }, code),
      );
    });
  }

  function joinAll(builds: Spool, probes: Spool): void {
    matching.joinAll(inChunks(builds.rows(), buildRows.capacity()), probes);
  }

  function split(rows: Spool, input: number, count: number): Spool[] {
    const { key } = parts.sides[input]!;
    const hashOf = compileByKey(compileKeyHash(keyTypes(inputColumns(node, input), key)), key);
    // The index goes by the low bits of the same hash.
    return rows.split(count, (row) => Math.floor(((hashOf(row) >>> 0) / 2 ** 32) * count));
  }

  function finish(): void {
    if (buildRows.hasSpilled && parts.keyTypes.length > 0) {
      const count = Math.min(MOST_PARTS, Math.ceil((2 * buildRows.bytes) / buildRows.capacity()));
      const probes = split(probeRows, probeInput, count);
      for (const [part, builds] of split(buildRows, buildInput, count).entries())
        joinAll(builds, probes[part]!);
    } else if (!progress.isBuilt || matching.waitsForEnd) joinAll(buildRows, probeRows);
    else if (parts.sides[buildInput]!.isOuter) held.conclude();
    for (const spool of [buildRows, probeRows, witnesses]) spool.clear();
    held.replace([]);
  }

  return {
    consume({ columns }, code, input) {
      const side = parts.sides[input]!;
      code.block(js`if (${parts.cannotMatch(columns, input)})`, () => {
        if (parts.keepsUnmatched(input)) code.line(js`${code.call(side.pad, INSERT, passingRow(columns))};`);
      });
      if (input === probeInput)
        code.block(js`else if (${code.constant(progress)}.isBuilt)`, () => writeProbe(columns, code));
      code.line(
        js`else ${code.constant(input === probeInput ? probeRows : buildRows)}.add(${ownedRow(columns, code)});`,
      );
    },
    // Once a build side that fits in memory is whole, probe rows need not wait.
    inputEnded(input) {
      if (input !== buildInput || buildRows.hasSpilled) return;
      const rows = [...buildRows.rows()];
      context.keyFilters.publish(node, rows);
      matching.hold(rows);
      progress.isBuilt = true;
      if (matching.waitsForEnd) return;
      for (const row of probeRows.rows()) probeAtOnce(row);
      probeRows.clear();
    },
    watermark: atEnd(context, finish),
  };
}
