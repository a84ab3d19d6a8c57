// The end of one thread's copy of a region. It packs the rows for whichever thread has the next step.

import { Code, codesOf, type Operand } from "../codegen/code.js";
import { js } from "../codegen/js.js";
import type { RowEncoder } from "../connectors/connector.js";
import { encoderOf } from "../connectors/index.js";
import { RecentRows } from "../connectors/recent-rows.js";
import { withConstraints } from "../connectors/sink-constraints.js";
import type { OperatorContext } from "../operators/context.js";
import type { Processor, RowCode } from "../operators/roles.js";
import { type ChangeKind, INSERT, type Row } from "../values/value.js";
import { type Batch, BatchWriter, PARTIAL, writeRow } from "./batch.js";
import { laneCode } from "./key-groups.js";
import { type PagePool, release } from "./pages.js";
import { PartialGroups } from "./partial-groups.js";
import { Ranks } from "./positions.js";
import type { Exit } from "./regions.js";

/** What a thread has made of a split or a round. Each row has the position of the record or watermark that caused it. */
export interface Parcel {
  /** For the job's own thread: watermarks, and whatever is for no lane. */
  readonly batch: Batch;
  /** For each lane of the next step, if that is divided. */
  readonly routed: readonly Batch[];
  /** The positions at which several rows are routed, as `Ranks` gives them. */
  readonly crowded: Uint32Array;
  /** Whether it has partial groups. */
  readonly isAddedUp: boolean;
  /** The last few changes of a sink. */
  readonly recent: readonly string[];
}

/** For a parcel that nobody will read. */
export function discard({ batch, routed }: Parcel): void {
  for (const page of [batch, ...routed].flat()) release(page);
}

export class Outlet implements Processor {
  readonly consume: Processor["consume"];
  private readonly writer: BatchWriter;
  private readonly lanes: BatchWriter[];
  private readonly groups: PartialGroups | undefined;
  private readonly recent: RecentRows | undefined;
  private readonly ranks = new Ranks();
  private isAddedUp = false;

  /** The line of `cursor` is the position of what is being handled. */
  constructor(
    private readonly exit: Exit,
    private readonly cursor: { readonly line: number },
    pool: PagePool,
    context: OperatorContext,
  ) {
    const { aggregate, keyed, sink } = exit;
    this.writer = new BatchWriter(pool);
    this.lanes = Array.from({ length: keyed?.region.lanes ?? 0 }, () => new BatchWriter(pool));
    const input = keyed?.input ?? 0;
    const key = keyed?.region.keys[input] ?? [];
    const pass = ({ kind, columns }: RowCode, code: Code): void =>
      this.write(
        { kind, columns },
        input,
        key.map((index) => columns[index]!),
        code,
      );
    const groups =
      aggregate &&
      new PartialGroups(aggregate, context, (own, fields, code) =>
        this.write({ kind: js`${INSERT}`, columns: [...own, ...fields] }, PARTIAL, own, code),
      );
    this.groups = groups;
    this.recent = sink && new RecentRows(sink.dynamicTableSink.table.columns);
    if (sink) this.consume = withConstraints(sink, context, this.encoding(encoderOf(sink, context.options)!));
    else this.consume = groups ? (row, code) => groups.addOr(row, code, () => pass(row, code)) : pass;
  }

  stopAddingUp(): void {
    if (this.groups) this.groups.isOn = false;
  }

  watermark(time: number): void {
    this.flushGroups();
    this.writer.addWatermark(this.cursor.line, time);
  }

  take(): Parcel {
    this.flushGroups();
    const { isAddedUp } = this;
    this.isAddedUp = false;
    return {
      batch: this.writer.take(),
      routed: this.lanes.map((lane) => lane.take()),
      crowded: this.ranks.take(),
      isAddedUp,
      recent: this.recent?.take() ?? [],
    };
  }

  private flushGroups(): void {
    if (this.groups?.flush()) this.isAddedUp = true;
  }

  private write(row: RowCode, input: number, key: readonly Operand[], code: Code): void {
    const region = this.exit.keyed?.region;
    const writer = region
      ? code.local("writer", js`${code.constant(this.lanes)}[${laneCode(region, codesOf(key), code)}]`)
      : code.constant(this.writer);
    const position = js`${code.constant(this.cursor)}.line`;
    // The order of a batch job's rows means nothing here.
    const rank = region && !region.isBatch ? js`${code.constant(this.ranks)}.next(${position})` : undefined;
    writeRow(writer, { input, position, rank }, row, code);
  }

  private encoding({ types, encode }: RowEncoder): (kind: ChangeKind, row: Row) => void {
    const code = new Code("writeEncodedRow");
    code.line(js`${code.constant(this.recent)}.add(kind, row);`);
    const encoded = code.local("encoded", code.call(encode, js`kind`, js`row`));
    const columns = types.map((type, index) => ({
      code: code.local("part", js`${encoded}[${index}]`),
      type,
      nullable: true,
    }));
    this.write({ kind: js`kind`, columns }, 0, [], code);
    return code.compile([js`kind`, js`row`]);
  }
}
