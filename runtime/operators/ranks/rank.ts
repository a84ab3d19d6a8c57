// Top-N, and LIMIT with or without ORDER BY.

import { inputColumns } from "../../../plan/graph.js";
import type { RankNode } from "../../../plan/nodes/index.js";
import { retentionOf } from "../../../plan/state/growth.js";
import { BIGINT, isProcessingTime } from "../../../plan/types.js";
import type { Code, Operand } from "../../codegen/code.js";
import { js } from "../../codegen/js.js";
import { compileComparator, keyCodes, keyTypes, passingRow } from "../../codegen/rows.js";
import { canPack, keptRow } from "../../state/kept-row.js";
import { collectionField, firstColumns } from "../../state/row-fields.js";
import { type Entry, held, type KeyedState, plainField, type StateField } from "../../state/state.js";
import {
  type ChangeKind,
  detach,
  INSERT,
  isRetraction,
  type Row,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  type Value,
} from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { coolingRankings, type Rankings } from "./cooling.js";
import { numberedReporter, type Placed, plainReporter, type RankEmitter, Ranking } from "./ranking.js";

export function rank(node: RankNode, context: OperatorContext): Processor {
  const fields = inputColumns(node);
  const { rankRange: range, rankStrategy: strategy } = node;
  const isInArrivalOrder = node.orderBy.every(({ index }) => isProcessingTime(fields[index]!.type));
  if (strategy.type === "AppendFast" && isInArrivalOrder) return firstRows(node, context);
  const isTopOne = range.type === "Constant" && range.start === 1 && range.end === 1;
  return isTopOne && strategy.type === "AppendFast" ? topOne(node, context) : topRows(node, context);
}

function rankEmitter(node: RankNode, { output }: OperatorContext): RankEmitter {
  const emit = output.byPair(inputColumns(node).length);
  const number = [0];
  return (kind, row, place) => {
    if (kind === UPDATE_BEFORE && !node.generateUpdateBefore) return;
    number[0] = place;
    emit(kind, row, number);
  };
}

/** An entry's first field is the last rank that is wanted. Where that varies, the first row of a key decides it. */
class Partitions {
  readonly table: KeyedState;
  /** The number of rows before the range. */
  readonly start: number;

  constructor(
    private readonly node: RankNode,
    fields: readonly StateField[],
    { state }: OperatorContext,
  ) {
    const { rankRange: range } = node;
    this.start = range.type === "Constant" ? Math.max(0, range.start - 1) : 0;
    this.table = state.keyed({
      name: "partitions",
      key: keyTypes(inputColumns(node), node.partition),
      fields: [plainField(js`end`, range.type === "Constant" ? range.end : null), ...fields],
      retention: retentionOf(node),
    });
  }

  operator(step: (entry: Entry, kind: ChangeKind, row: Row) => void, ...extras: Operand[]): Processor {
    const { rankRange: range, partition } = this.node;
    return {
      consume: ({ kind, columns }, code: Code) => {
        const entry = code.local("partition", code.call(this.table.open, ...keyCodes(columns, partition)));
        if (range.type === "Variable")
          code.line(js`${entry}.end ??= Number(${columns[range.endIndex]!.code});`);
        code.line(js`${code.call(step, entry, kind, passingRow([...columns, ...extras]))};`);
      },
    };
  }
}

/** No later row can displace an earlier one, so a count is enough. */
function firstRows(node: RankNode, context: OperatorContext): Processor {
  const emit = rankEmitter(node, context);
  const partitions = new Partitions(node, [plainField(js`count`, 0)], context);
  return partitions.operator((entry, _kind, row) => {
    if (entry.count! >= entry.end!) return;
    const place = ++(entry.count as number);
    if (place > partitions.start) emit(INSERT, row, place);
  });
}

/** For an input that only appends. */
function topOne(node: RankNode, context: OperatorContext): Processor {
  const emit = rankEmitter(node, context);
  const compare = compileComparator(node.orderBy, inputColumns(node));
  const kept = keptRow(js`best`, inputColumns(node), canPack(retentionOf(node)));
  const sortKeysOf = kept.columnsOf(node.orderBy.map(({ index }) => index));
  return new Partitions(node, [kept.field], context).operator((entry, _kind, row) => {
    const held = entry.best as Value;
    if (held !== null && compare(row, sortKeysOf(held)) >= 0) return;
    const best = held === null ? null : kept.rowOf(held);
    kept.keep(entry, row);
    if (best) emit(UPDATE_BEFORE, best, 1);
    emit(best ? UPDATE_AFTER : INSERT, row, 1);
  });
}

/**
 * Of an input that only appends, it keeps the rows up to the end of the range, and of any other, all. Flink keeps few
 * where it believes that rows only rise, but it believes that of counts over an outer join too.
 */
function topRows(node: RankNode, context: OperatorContext): Processor {
  const fields = inputColumns(node);
  const { rankStrategy: strategy } = node;
  const keepsAll = strategy.type !== "AppendFast";
  const identity =
    strategy.type === "UpdateFast"
      ? strategy.primaryKeys
      : keepsAll
        ? firstColumns(fields.length)
        : undefined;
  const arrival = fields.length;
  const compare = compileComparator(node.orderBy, fields, arrival);
  const report = (node.outputRowNumber ? numberedReporter : plainReporter)(rankEmitter(node, context));
  const arrivals = context.state.record({ count: 0 });
  const create = (): Ranking => new Ranking(compare, identity);
  const rankings: Rankings =
    !keepsAll && canPack(retentionOf(node))
      ? coolingRankings([...fields.map(({ type }) => type), BIGINT], create)
      : {
          field: collectionField(js`rows`, create, (ranking, row) => ranking.add(row)),
          of: (entry) => held<Ranking>(entry.rows),
        };
  const partitions = new Partitions(node, [rankings.field], context);

  function step(entry: Entry, kind: ChangeKind, row: Row): void {
    const end = entry.end as number;
    const ranking = rankings.of(entry);
    const { sorted } = ranking;
    const old = isRetraction(kind) || strategy.type === "UpdateFast" ? ranking.stored?.take(row) : undefined;
    const left: Placed | undefined = old && { row: old, position: sorted.remove(old, end) };
    // An update that leaves the sort keys alone keeps its place among its ties.
    row[arrival] = old?.[arrival] ?? 0;
    if (!old || compare(old, row) !== 0) row[arrival] = ++arrivals.count;
    const isNeeded = keepsAll || sorted.size < end || (end > 0 && compare(row, sorted.last()!) < 0);
    const added = isNeeded && !isRetraction(kind) ? detach(row) : undefined;
    const came: Placed | undefined = added && { row: added, position: ranking.add(added, end) };
    if (left || came) report(sorted, partitions.start, end, left, came);
    if (!keepsAll) ranking.trim(end);
    if (sorted.size === 0 && node.rankRange.type === "Constant") partitions.table.remove(entry);
  }

  return partitions.operator(step, { code: js`0`, type: BIGINT, nullable: false });
}
