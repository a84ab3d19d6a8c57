// One thread's copy of a source and the steps that follow it, through which it puts the splits that it is given.

import type { ScanNode } from "../../plan/nodes/index.js";
import { splitReaderOf } from "../connectors/index.js";
import { newCursor } from "../formats/format.js";
import type { KeyBits } from "../operators/batch/key-filters.js";
import { PUSHED_SOURCE } from "../operators/roles.js";
import type { Extent, SplitReader, SplitReading } from "../operators/splits.js";
import { type Span, SpanRecorder } from "../operators/time/span.js";
import { spanningAssigner } from "../operators/watermark-assigner.js";
import type { Spellings } from "../values/spellings/spellings.js";
import { discard, type Parcel } from "./outlet.js";
import { RegionFlow, type Tally, type Workplace } from "./region-flow.js";
import type { ReadingRegion } from "./regions.js";

export interface SplitRequest {
  readonly split: object;
  /** Whether to go on past the step that makes watermarks. */
  readonly isTimed: boolean;
  /** What the joins above the scan hold. */
  readonly keyBits: readonly (KeyBits | undefined)[];
  readonly spellings: Spellings;
  readonly addsUp: boolean;
}

/** It holds only if the source would have read the split in the same way. */
export interface SplitResult extends Extent, Parcel, Tally {
  readonly lines: number;
  /** What the reader would have noted. */
  readonly topics: readonly string[];
  readonly spellings: Spellings;
  readonly unseen: readonly string[];
  readonly span: Span | undefined;
}

export class SplitFlow {
  private readonly flow: RegionFlow;
  private readonly cursor = newCursor();
  private readonly span = new SpanRecorder(this.cursor);
  private readonly topics = new Set<string>();
  private reader!: SplitReader<object>;

  constructor(region: ReadingRegion, workplace: Workplace) {
    const { cursor, span } = this;
    const note = (topic: string): void => void this.topics.add(topic);
    const reading: SplitReading = {
      cursor,
      span,
      isStrict: workplace.job.options.get("millrace.strict"),
      note,
      forgive: note,
      skip: () => this.flow.counters.skipped++,
      reject(error) {
        throw error;
      },
    };
    this.flow = new RegionFlow(region, workplace, {
      cursor,
      feed: (context) => {
        const { plan } = workplace.job;
        this.reader = splitReaderOf(region.nodes[0] as ScanNode, reading, { ...context, plan });
        return PUSHED_SOURCE;
      },
      standIn: (node, context) =>
        node.id === region.assigner?.id ? spanningAssigner(region.assigner, span, context) : undefined,
    });
  }

  /** Undefined if anything is out of the ordinary. */
  async read({ split, keyBits, spellings, addsUp }: SplitRequest): Promise<SplitResult | undefined> {
    const { flow, reader, cursor } = this;
    Object.assign(cursor, { line: 0, spellings });
    this.topics.clear();
    for (const [index, set] of reader.keySets.entries()) set.bits = keyBits[index];
    if (!addsUp) flow.outlet.stopAddingUp();
    let extent: Extent | undefined;
    try {
      extent = await reader.read(split);
    } catch {
      // The source meets the same error when it reads the split, and then knows its place.
    }
    const [parcel, span] = [flow.take(), this.span.take()];
    if (!extent) return void discard(parcel);
    const met = { topics: [...this.topics], spellings, unseen: [...reader.unseen] };
    return { ...extent, ...parcel, ...met, lines: cursor.line, span };
  }
}
