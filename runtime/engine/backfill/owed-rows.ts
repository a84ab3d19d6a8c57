// The rows that a backfill owes to sinks. They are a part of its checkpoint, so each is written as surely as any other.
import { closeSync, openSync, readSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isSink } from "../../../plan/graph.js";
import { tableName } from "../../../plan/tables.js";
import { blocksOf, type Snapshot, type Stretch } from "../../checkpoints/snapshot-format.js";
import type { BlockSink } from "../../checkpoints/state-writer.js";
import type { Dataflow } from "../../dataflow/dataflow.js";
import { attemptIo } from "../../errors.js";
import type { Host } from "../../operators/context.js";
import { Decoder, Encoder } from "../../state/encoding.js";
import { writeAll } from "../../storage/local-files.js";
import { scratchFolder } from "../../storage/scratch.js";
import type { ChangeKind, Row } from "../../values/value.js";

const BLOCK_BYTES = 1 << 18;

export class OwedRows {
  private readonly encoder = new Encoder();
  private readonly folder = scratchFolder("backfill");
  private readonly descriptor = openSync(join(this.folder, "rows"), "w+");
  private readonly lengths: number[] = [];

  /** `row` is text for a line that is to be printed as it is. */
  add(sink: string, kind: ChangeKind, row: Row | string): void {
    for (const value of [sink, kind, row]) this.encoder.value(value);
    if (this.encoder.length >= BLOCK_BYTES) this.spill();
  }

  saveTo(blocks: BlockSink): Stretch {
    this.spill();
    const { offset } = blocks;
    let position = 0;
    for (const length of this.lengths) {
      const block = Buffer.allocUnsafe(length);
      position += readSync(this.descriptor, block, 0, length, position);
      blocks.write(block);
    }
    return { offset, length: blocks.offset - offset };
  }

  close(): void {
    closeSync(this.descriptor);
    rmSync(this.folder, { recursive: true });
  }

  private spill(): void {
    this.lengths.push(this.encoder.length);
    attemptIo(`write to ${this.folder}`, () => writeAll(this.descriptor, this.encoder.take()));
  }
}

export async function writeOwed(snapshot: Snapshot, dataflow: Dataflow, host: Host): Promise<void> {
  const sinks = new Map(
    dataflow.sinks.flatMap(({ node, operator }) =>
      isSink(node) ? [[tableName(node.dynamicTableSink.table), operator] as const] : [],
    ),
  );
  for await (const block of blocksOf(snapshot, snapshot.owed!)) {
    for (const decoder = new Decoder(block); !decoder.isDone; ) {
      const [sink, kind, row] = decoder.values(3) as [string, ChangeKind, Row | string];
      if (typeof row === "string") host.print(row, "stdout");
      else sinks.get(sink)!.writeOwed(kind, row);
    }
    await dataflow.waitForRoom();
  }
}
