// Puts the values of a nested column together from the levels of its leaves.
import { damaged } from "./damage.js";
import type { Element } from "./footer.js";
import { LeafReader, type StoredChunk } from "./leaf-reader.js";
import type { Depth } from "./pages.js";

/** One leaf's values, in turn. */
class LeafCursor {
  private readonly reader: LeafReader;
  private repetitions: Int32Array | undefined;
  private definitions: Int32Array | undefined;
  private nextPage = 0;
  private at = 0;
  private count = 0;

  constructor(element: Element, depth: Depth) {
    this.reader = new LeafReader(
      { element, convert: () => null, hasCells: false, makeCells: undefined, isText: false },
      depth,
    );
  }

  open(chunk: StoredChunk): void {
    this.reader.open(chunk);
    this.nextPage = this.at = this.count = 0;
  }

  get isDone(): boolean {
    const { reader } = this;
    while (this.at === this.count) {
      const page = reader.pages[this.nextPage++];
      if (!page) return true;
      reader.decode(page, (repetitions, definitions) => {
        this.repetitions = repetitions?.slice();
        this.definitions = definitions?.slice();
      });
      [this.at, this.count] = [0, page.count];
    }
    return false;
  }

  /** The level at which the next value repeats. It is 0 for a new row, and at the end. */
  get repetition(): number {
    return this.isDone ? 0 : (this.repetitions?.[this.at] ?? 0);
  }

  get definition(): number {
    if (this.isDone) damaged("a column has the wrong number of values");
    return this.definitions?.[this.at] ?? 0;
  }

  /** Takes the next value, which must be defined just so far. */
  take(definition: number): unknown {
    if (this.definition !== definition) damaged("the parts of a nested column do not agree");
    const stored = this.reader.values.storedAt(this.reader.codes[this.at++]!);
    // The next page takes the place of these bytes.
    return stored instanceof Uint8Array ? Buffer.from(stored) : stored;
  }
}

interface Assembler {
  readonly leaves: readonly LeafCursor[];
  /** A group is an array of its children's values, and what is repeated is an array too. */
  next(): unknown;
}

function occurrenceOf(element: Element, depth: Depth): Assembler {
  if (element.type) {
    const leaf = new LeafCursor(element, depth);
    return { leaves: [leaf], next: () => leaf.take(depth.definition) };
  }
  const children = element.children.map((child) => assemblerOf(child, depth));
  return {
    leaves: children.flatMap(({ leaves }) => leaves),
    next: () => children.map((child) => child.next()),
  };
}

function assemblerOf(element: Element, outer: Depth): Assembler {
  if (element.repetition === "REQUIRED") return occurrenceOf(element, outer);
  const isRepeated = element.repetition === "REPEATED";
  const depth = { repetition: outer.repetition + Number(isRepeated), definition: outer.definition + 1 };
  const { leaves, next } = occurrenceOf(element, depth);
  const first = leaves[0]!;
  return {
    leaves,
    next() {
      if (first.definition < depth.definition) {
        for (const leaf of leaves) leaf.take(outer.definition);
        return isRepeated ? [] : null;
      }
      if (!isRepeated) return next();
      const items = [next()];
      while (first.repetition === depth.repetition) items.push(next());
      return items;
    },
  };
}

export class NestedReader {
  private readonly assembler: Assembler;
  private row = 0;
  private last: unknown;

  constructor(element: Element) {
    this.assembler = assemblerOf(element, { repetition: 0, definition: 0 });
  }

  open(chunks: readonly StoredChunk[]): void {
    for (const [index, leaf] of this.assembler.leaves.entries()) leaf.open(chunks[index]!);
    this.row = 0;
  }

  /** Rows must be asked for in order. */
  storedAt(row: number): unknown {
    const { leaves, next } = this.assembler;
    for (; this.row <= row; this.row++) {
      this.last = next();
      if (leaves.some((leaf) => leaf.repetition !== 0)) damaged("the parts of a nested column do not agree");
    }
    return this.last;
  }
}
