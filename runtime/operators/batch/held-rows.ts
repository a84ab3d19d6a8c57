// The rows that a batch join holds, by key. A spool has them too, so they are no state of their own.

import { Code } from "../../codegen/code.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import { compileByKey } from "../../codegen/rows.js";
import { hashKindOf, keyNames, sameKeyPart, writeHash } from "../../state/entry-code.js";
import type { Row, Value } from "../../values/value.js";
import type { JoinParts } from "../joins/join-parts.js";

export const NO_ROW = -1;

/** A row is known by its position. The index is typed arrays, which the garbage collector never walks. */
export class HeldRows {
  rows: readonly Row[] = [];
  /** For each row, the next with the same key. */
  next = new Int32Array(0);
  isMatched = new Uint8Array(0);
  /** The first row with a key. */
  readonly find: (...key: Value[]) => number;
  readonly findFor: (probing: Row) => number;
  /** A slot is a key's hash and then its first row plus one, or zero if it is free. */
  protected slots = new Int32Array(2);
  /** No two 32-bit numbers have one hash, so such a key is found without a look at its row. */
  protected areKeysSmall = false;
  private readonly add: (position: number) => void;

  constructor(
    readonly parts: JoinParts,
    readonly input: number,
  ) {
    const [finding, adding] = [new Code("findHeldRow"), new Code("addHeldRow")];
    const keys = keyNames({ key: parts.keyTypes });
    this.search(finding, keys);
    finding.line(js`return slots[at + 1] - 1;`);
    this.find = finding.compile(keys);
    this.findFor = compileByKey(this.find, parts.sides[1 - input]!.key);
    for (const [place, column] of parts.sides[input]!.key.entries())
      adding.line(js`const ${keys[place]!} = ${adding.constant(this)}.rows[position][${column}];`);
    this.search(adding, keys);
    adding.line(
      js`held.next[position] = slots[at + 1] - 1;`,
      js`slots[at] = hash;`,
      js`slots[at + 1] = position + 1;`,
    );
    this.add = adding.compile([js`position`]);
  }

  replace(rows: readonly Row[]): void {
    const [column] = this.parts.sides[this.input]!.key;
    this.areKeysSmall =
      this.hasWholeKey &&
      rows.every(
        (row) => typeof row[column!] === "number" && ((row[column!] as number) | 0) === row[column!],
      );
    this.rows = rows;
    this.next = new Int32Array(rows.length);
    this.isMatched = new Uint8Array(rows.length);
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * rows.length + 1)) * 2);
    // Backwards, so that each key's rows are chained in the order in which they came.
    for (let position = rows.length - 1; position >= 0; position--) this.add(position);
  }

  /** Gives what is due for the rows, once they have met every probing row. */
  conclude(): void {
    for (const [position, row] of this.rows.entries())
      this.parts.conclude(this.input, row, this.isMatched[position] === 1);
  }

  private get hasWholeKey(): boolean {
    return String(this.parts.keyTypes.map(hashKindOf)) === "whole";
  }

  /** Writes the code that leaves `at` on the key's slot, or on a free one. */
  private search(code: Code, keys: readonly Js[]): void {
    const { keyTypes, sides } = this.parts;
    writeHash(keyTypes, code);
    code.line(
      js`const held = ${code.constant(this)};`,
      js`const { slots, rows } = held;`,
      js`const mask = slots.length - 2;`,
      js`let at = hash & mask;`,
    );
    const [key] = keys;
    const isToldByHash = this.hasWholeKey
      ? js`(held.areKeysSmall && typeof ${key!} === "number" && (${key!} | 0) === ${key!})`
      : js`false`;
    code.block(js`for (; slots[at + 1] !== 0; at = (at + 2) & mask)`, () => {
      const tests = sides[this.input]!.key.map((column, place) =>
        sameKeyPart(js`rows[slots[at + 1] - 1][${column}]`, keys[place]!, keyTypes[place]!, code),
      );
      code.line(
        js`if (slots[at] === hash && (${isToldByHash} || ${joinJs([js`true`, ...tests], " && ")})) break;`,
      );
    });
  }
}
