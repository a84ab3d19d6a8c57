// Decodes the pages of one leaf of the schema, each only when it is asked for.
import { damaged, decoding } from "./damage.js";
import { PLAIN, readCodes, readValues, usesDictionary } from "./encodings.js";
import type { Chunk } from "./footer.js";
import { emptyScratch, type Region, type Scratch } from "./kernels.js";
import { type Leaf, PageValues } from "./page-values.js";
import { type Depth, openPage, type Page, pagesOf } from "./pages.js";

export interface StoredChunk extends Chunk {
  readonly bytes: Uint8Array;
  /** The bytes of its `pageIndex`, if they were fetched. */
  readonly pageBounds?: Uint8Array | undefined;
}

const NO_DEPTH: Depth = { repetition: 0, definition: 0 };

let counting = new Int32Array(0);

/** At least so many numbers, from 0 up. */
export function numbersUpTo(count: number): Int32Array {
  if (counting.length < count) {
    counting = new Int32Array(2 * count);
    for (let index = 0; index < counting.length; index++) counting[index] = index;
  }
  return counting;
}

export class LeafReader {
  pages: readonly Page[] = [];
  /** For each value of the page that was last decoded, its place in `values`. */
  codes: Int32Array = new Int32Array(0);
  values: PageValues;
  private readonly dictionary: PageValues;
  private readonly plain: PageValues;
  private ownCodes = new Int32Array(0);
  private dictionaryPage: Page | "decoded" | undefined;

  constructor(
    private readonly leaf: Leaf,
    private readonly depth: Depth,
  ) {
    this.dictionary = new PageValues(leaf, true);
    this.plain = new PageValues(leaf, false);
    this.values = this.plain;
  }

  open(chunk: StoredChunk): void {
    const { dictionary, pages } = pagesOf(chunk, chunk.bytes);
    this.pages = pages;
    this.dictionaryPage = dictionary;
  }

  /** `takeLevels` must copy what it keeps. */
  decode(page: Page, takeLevels?: (repetitions?: Int32Array, definitions?: Int32Array) => void): void {
    decoding("a page", () => {
      const isCoded = usesDictionary(page.encoding);
      if (isCoded) this.decodeDictionary();
      const scratch = emptyScratch();
      const { repetitions, definitions, present, values } = openPage(page, this.depth, scratch);
      takeLevels?.(repetitions && scratch.words(repetitions), definitions && scratch.words(definitions));
      this.values = isCoded ? this.dictionary : this.plain;
      if (!isCoded)
        this.plain.fill(readValues(this.leaf.element, page.encoding, values, present, scratch), scratch);
      const codes = isCoded ? readCodes(values, present, this.dictionary.count, scratch) : undefined;
      if (present < page.count)
        scratch.kernels.spreadCodes(
          definitions!.start,
          page.count,
          this.depth.definition,
          codes?.start ?? 0,
          this.values.count,
        );
      this.keepCodes(present < page.count ? definitions : codes, page.count, scratch);
    });
  }

  private keepCodes(codes: Region | undefined, count: number, scratch: Scratch): void {
    if (codes && this.ownCodes.length < count) this.ownCodes = new Int32Array(count);
    if (codes) this.ownCodes.set(scratch.words(codes));
    this.codes = codes ? this.ownCodes : numbersUpTo(count);
  }

  private decodeDictionary(): void {
    const page = this.dictionaryPage ?? damaged("a column lacks its dictionary");
    if (page === "decoded") return;
    const scratch = emptyScratch();
    const { values } = openPage(page, NO_DEPTH, scratch);
    this.dictionary.fill(readValues(this.leaf.element, PLAIN, values, page.count, scratch), scratch);
    this.dictionaryPage = "decoded";
  }
}
