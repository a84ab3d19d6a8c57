// Generates a JSON reader for one schema. It expects the members in the order of the columns, and goes round
// again for any that are not, so every order works and the usual one is a straight line.

import type { EpochUnit } from "../../../plan/formats/spelling-options.js";
import { parseJson } from "../../../plan/json.js";
import { type DataType, isText } from "../../../plan/types.js";
import type { Code } from "../../codegen/code.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import type { TimestampStandard } from "../../values/spellings/text-printing.js";
import { quietly } from "../../values/spellings/text-values.js";
import type { Value } from "../../values/value.js";
import { compileFastReader, DECLINE } from "../fast-reader.js";
import { type FastReader, type Lines, NEWLINE, RETURN, type ReaderContext } from "../format.js";
import { withScanner } from "../line-scanner.js";
import { epochScannerOf, scanned, scannerOf, sliceText } from "../scanners.js";
import { jsonScanning } from "./simd.js";
import { findStringStop, NULL_WORD, skipMember, skipValue } from "./skipping.js";
import type { JsonConverter } from "./values.js";

const [QUOTE, SPACE, COMMA, OPEN_BRACE, CLOSE_BRACE] = [...'" ,{}'].map((character) =>
  character.charCodeAt(0),
);

/** Code that tests for `"name":` at the offset `at`, four bytes at a time. */
function matchesName(written: Buffer): Js {
  const offsets = new Set<number>();
  for (let offset = 0; offset < written.length; offset += 4)
    offsets.add(Math.min(offset, written.length - 4));
  return joinJs(
    [...offsets].map((offset) => js`view.getInt32(at + ${offset}, true) === ${written.readInt32LE(offset)}`),
    " && ",
  );
}

/** For any value that no scanner reads: parses that value alone, so that the rest of its line stays fast. */
function slowValueReader(convert: JsonConverter): (lines: Lines, at: number) => Value | undefined {
  return function readSlowValue(lines, at) {
    const end = skipValue(lines.bytes, lines.view, at, 0);
    if (end < 0) return undefined;
    const value = convert(parseJson(sliceText(lines, at, end)));
    scanned.end = end;
    return value;
  };
}

function readValue(
  target: Js,
  type: DataType,
  convert: JsonConverter,
  epochUnit: EpochUnit | undefined,
  code: Code,
): void {
  const end = js`${code.constant(scanned)}.end`;
  const scanner = scannerOf(type, code);
  code.escapable("read", (leave) => {
    const accept = (test: Js, value: Js, next: Js): void =>
      code.block(js`if (${test})`, () => code.line(js`${target} = ${value};`, js`at = ${next};`, leave));
    if (isText(type)) {
      code.block(js`if (bytes[at] === ${QUOTE})`, () => {
        const stop = code.local("stop", code.call(findStringStop, js`view`, js`at + 1`));
        accept(
          js`bytes[${stop}] === ${QUOTE}`,
          code.call(sliceText, js`lines`, js`at + 1`, stop),
          js`${stop} + 1`,
        );
      });
    } else if (scanner?.isQuoted) {
      code.block(js`if (bytes[at] === ${QUOTE})`, () => {
        const value = code.local("value", scanner.scan(js`at + 1`));
        accept(js`${scanner.succeeded(value)} && bytes[${end}] === ${QUOTE}`, value, js`${end} + 1`);
      });
    }
    const ofBare = scanner?.isQuoted ? epochScannerOf(type, epochUnit, code) : scanner;
    if (ofBare) {
      const value = code.local("value", ofBare.scan(js`at`));
      accept(ofBare.succeeded(value), value, end);
    }
    accept(js`view.getInt32(at, true) === ${NULL_WORD}`, js`null`, js`at + 4`);
    code.line(js`${target} = ${code.call(slowValueReader(quietly(convert)), js`lines`, js`at`)};`);
    code.line(js`if (${target} === undefined) ${DECLINE}`, js`at = ${end};`);
  });
}

function passOverValue(code: Code): void {
  const stop = code.local(
    "stop",
    js`bytes[at] === ${QUOTE} ? ${code.call(findStringStop, js`view`, js`at + 1`)} : at`,
  );
  code.line(
    js`at = bytes[${stop}] === ${QUOTE} ? ${stop} + 1 : ${code.call(skipValue, js`bytes`, js`view`, js`at`, 0)};`,
  );
  code.line(js`if (at < 0) ${DECLINE}`);
}

function afterMember(code: Code): void {
  code.block(js`if (bytes[at] !== ${COMMA})`, () => code.line(js`break members;`));
  code.line(js`if (bytes[++at] === ${SPACE}) at++;`);
}

/** `converters` has one for each column that the job reads. */
export function compileJsonReader(
  context: ReaderContext,
  converters: ReadonlyMap<number, JsonConverter>,
  timestamps: TimestampStandard,
  epochUnit: EpochUnit | undefined,
): FastReader | undefined {
  if (context.columns.some(({ name }) => name === "")) return undefined;
  const readColumn = (target: Js, index: number, code: Code): void =>
    readValue(target, context.columns[index]!.type, converters.get(index)!, epochUnit, code);
  const plain = compileFastReader("readJsonLines", context, (code, values) => {
    code.line(js`if (bytes[at++] !== ${OPEN_BRACE}) ${DECLINE}`);
    code.block(js`members: for (;;)`, () => {
      code.line(js`const roundStart = at;`);
      context.columns.forEach(({ name }, index) => {
        const written = Buffer.from(`${JSON.stringify(name)}:`);
        code.block(js`if (${matchesName(written)})`, () => {
          code.line(js`at += ${written.length};`, js`if (bytes[at] === ${SPACE}) at++;`);
          const target = values.get(index);
          if (target) readColumn(target, index, code);
          else passOverValue(code);
          afterMember(code);
        });
      });
      code.block(js`if (at === roundStart)`, () => {
        code.line(
          js`at = ${code.call(skipMember, js`bytes`, js`view`, js`at`, 0)};`,
          js`if (at < 0) ${DECLINE}`,
        );
        afterMember(code);
      });
    });
    code.line(js`if (bytes[at++] !== ${CLOSE_BRACE}) ${DECLINE}`, js`if (bytes[at] === ${RETURN}) at++;`);
    code.line(js`if (bytes[at++] !== ${NEWLINE}) ${DECLINE}`);
  });
  const scanning = jsonScanning(context, timestamps, (target, index, code) => {
    readColumn(target, index, code);
    code.line(js`if (bytes[at] !== ${COMMA} && bytes[at] !== ${CLOSE_BRACE}) ${DECLINE}`);
  });
  return scanning ? withScanner(plain, context, scanning) : plain;
}
