// Reads records from standard input as they come. It cannot be read again, so a checkpoint holds no position.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { StdinSpec } from "../../../plan/connectors/stdin.js";
import type { ScanNode } from "../../../plan/nodes/index.js";
import { scannedColumns } from "../../../plan/nodes/table-nodes.js";
import { DataError, ioFailure } from "../../errors.js";
import { NEWLINE, newCursor, READ_PADDING } from "../../formats/format.js";
import type { RecordReader } from "../../formats/record-reader.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Source, SourceStatus } from "../../operators/roles.js";
import type { Chunks } from "../files/chunk-reader.js";
import { irregularities, unseenColumns } from "../files/irregular-records.js";
import { rowKeeper } from "../files/kept-rows.js";
import { lineFinder } from "../files/line-finder.js";
import { LINE_PLACE, TextInput } from "../files/text-input.js";
import { Inbox } from "../inbox.js";

const NAME = "standard input";
const PIECES_AHEAD = 16;

/** A refill takes what has come, and does not wait for more. */
class ArrivingChunks implements Chunks {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  isEndOfFile = false;
  readonly offset = 0;

  private readonly inbox: Inbox<Buffer>;
  private lastPieces: Buffer[] | undefined;

  constructor(wake: () => void) {
    this.inbox = new Inbox<Buffer>(process.stdin, PIECES_AHEAD, wake);
  }

  /** Leaves for the refills all that has left the pipe, which no other process can now read. */
  async stopTaking(): Promise<void> {
    if (this.lastPieces) return;
    // A piece may be on its way from Node's stream to the inbox.
    await nextTurn();
    const buffered: Buffer | null = process.stdin.read();
    process.stdin.destroy();
    this.inbox.close();
    this.lastPieces = [...this.inbox.take(PIECES_AHEAD), ...(buffered ? [buffered] : [])];
  }

  async refill(): Promise<void> {
    const pieces = this.lastPieces?.splice(0) ?? this.inbox.take(PIECES_AHEAD);
    this.isEndOfFile = this.inbox.hasEnded;
    if (pieces.length === 0) return;
    const parts = [this.bytes.subarray(this.start, this.end), ...pieces];
    this.end = parts.reduce((length, part) => length + part.length, 0);
    this.bytes = Buffer.concat(parts, this.end + READ_PADDING);
    this.start = 0;
  }

  async close(): Promise<void> {
    this.inbox.close();
  }
}

/** After a restart, the rows since the checkpoint would be gone. */
let hasBeenRead = false;

export function stdinSource(
  { scanTableSource: source }: ScanNode,
  connector: StdinSpec,
  context: OperatorContext,
): Source {
  const { table } = source;
  const cursor = newCursor();
  const place = {
    columns: LINE_PLACE,
    describe: () => `${NAME}:${cursor.line}`,
    values: () => [NAME, cursor.line],
    hasRead: () => !cursor.isFirstRecord,
  };
  const stored = {
    columns: table.columns,
    projection: scannedColumns(source),
    emit: context.output.byColumns(),
  };
  const record = context.state.record({});
  const unseen = unseenColumns(connector.format, stored);
  const { handlers, deadLetters, prepare } = irregularities(
    table,
    connector.reading,
    unseen,
    place,
    record,
    context,
  );
  const keeper = rowKeeper(table, connector.format, record, context);
  const input = new TextInput(connector, { ...stored, cursor, ...handlers, keptRows: keeper.keptRows });
  context.origin.place = place.describe;
  const topLines = 1 + (connector.reading.get("source.skip-lines") ?? 0);
  let chunks: ArrivingChunks | undefined;
  let reader: RecordReader | undefined;
  let isStarved = true;
  let isStopping = false;

  /** An opening bracket alone does not show how JSON is laid out, so the line after it is waited for. */
  function hasTop({ bytes, end, isEndOfFile }: Chunks): boolean {
    let [at, lines] = [0, 0];
    for (
      let next = bytes.indexOf(NEWLINE);
      next >= 0 && next < end && lines <= topLines;
      next = bytes.indexOf(NEWLINE, at)
    ) {
      if (
        !/^\s*[[{]?\s*$/.test(bytes.toString("latin1", at, Math.min(next, at + 80))) ||
        lines < topLines - 1
      )
        lines++;
      at = next + 1;
    }
    return isEndOfFile || lines >= topLines;
  }

  async function read(arriving: Chunks, limit: number): Promise<SourceStatus> {
    const before = arriving.bytes;
    if (isStarved) await input.refill(arriving);
    if (isStarved && arriving.bytes === before && !arriving.isEndOfFile) return "idle";
    if (!reader && !hasTop(arriving)) return "busy";
    reader ??= input.readerFor(input.readTop(arriving));
    const { bytes, start, end } = arriving;
    const textOfLine = lineFinder(cursor.line, () => bytes.subarray(start, end));
    context.origin.text = () => textOfLine(cursor.line);
    const count = input.read(reader, arriving, limit);
    context.counters.read += count;
    isStarved = count < limit;
    return arriving.isEndOfFile && arriving.start === arriving.end ? "ended" : "busy";
  }

  async function readRest(arriving: ArrivingChunks, limit: number): Promise<SourceStatus> {
    await arriving.stopTaking();
    const status = await read(arriving, limit);
    if (status === "idle" && arriving.start < arriving.end)
      context.host.note(`${place.describe()} had only partly come when the job was stopped, and is dropped.`);
    return status;
  }

  return {
    ...deadLetters,
    prepare,
    async open() {
      if (hasBeenRead)
        throw new DataError(`the job cannot start again, because ${NAME} cannot be read again.`);
      await deadLetters?.open?.();
      keeper.open(!context.isRestored);
      if (context.isRestored) context.host.note(`${NAME} is read from where it is now.`);
    },
    async poll(limit) {
      hasBeenRead = true;
      chunks ??= new ArrivingChunks(context.wake);
      try {
        return await (isStopping ? readRest(chunks, limit) : read(chunks, limit));
      } catch (error) {
        throw error instanceof DataError ? error.at(place.describe()) : ioFailure(`read ${NAME}`, error);
      }
    },
    stopTaking() {
      isStopping = true;
      return chunks !== undefined;
    },
    async close() {
      await chunks?.close();
      if (chunks) process.stdin.destroy();
      await deadLetters?.close?.();
    },
  };
}
