// Generates a JSON reader for one schema. It expects the members in the order of the columns, and goes round
// again for any that are not, so every order works and the usual one is a straight line.

import type { EpochUnit } from "../../../plan/formats/spelling-options.js";
import { parseJson } from "../../../plan/json.js";
import { type DataType, isText } from "../../../plan/types.js";
import type { Code } from "../../codegen/code.js";
import type { TimestampStandard } from "../../values/spellings/text-printing.js";
import { quietly } from "../../values/spellings/text-values.js";
import type { Value } from "../../values/value.js";
import { compileFastReader, DECLINE } from "../fast-reader.js";
import { type FastReader, type Lines, NEWLINE, RETURN, type ReaderContext } from "../format.js";
import { epochScannerOf, scanned, scannerOf, sliceText } from "../scanners.js";
import { withScanner } from "./simd.js";
import { findStringStop, NULL_WORD, skipMember, skipValue } from "./skipping.js";
import type { JsonConverter } from "./values.js";

const [QUOTE, SPACE, COMMA, OPEN_BRACE, CLOSE_BRACE] = [...'" ,{}'].map((character) =>
  character.charCodeAt(0),
);

/** Code that tests for `"name":` at the offset `at`, four bytes at a time. */
function matchesName(written: Buffer): string {
  const offsets = new Set<number>();
  for (let offset = 0; offset < written.length; offset += 4)
    offsets.add(Math.min(offset, written.length - 4));
  return [...offsets]
    .map((offset) => `view.getInt32(at + ${offset}, true) === ${written.readInt32LE(offset)}`)
    .join(" && ");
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
  target: string,
  type: DataType,
  convert: JsonConverter,
  epochUnit: EpochUnit | undefined,
  code: Code,
): void {
  const end = `${code.constant(scanned)}.end`;
  const scanner = scannerOf(type, code);
  code.escapable("read", (leave) => {
    const accept = (test: string, value: string, next: string): void =>
      code.block(`if (${test})`, () => code.line(`${target} = ${value};`, `at = ${next};`, leave));
    if (isText(type)) {
      code.block(`if (bytes[at] === ${QUOTE})`, () => {
        const stop = code.local("stop", code.call(findStringStop, "view", "at + 1"));
        accept(`bytes[${stop}] === ${QUOTE}`, code.call(sliceText, "lines", "at + 1", stop), `${stop} + 1`);
      });
    } else if (scanner?.isQuoted) {
      code.block(`if (bytes[at] === ${QUOTE})`, () => {
        const value = code.local("value", scanner.scan("at + 1"));
        accept(`${scanner.succeeded(value)} && bytes[${end}] === ${QUOTE}`, value, `${end} + 1`);
      });
    }
    const ofBare = scanner?.isQuoted ? epochScannerOf(type, epochUnit, code) : scanner;
    if (ofBare) {
      const value = code.local("value", ofBare.scan("at"));
      accept(ofBare.succeeded(value), value, end);
    }
    accept(`view.getInt32(at, true) === ${NULL_WORD}`, "null", "at + 4");
    code.line(`${target} = ${code.call(slowValueReader(quietly(convert)), "lines", "at")};`);
    code.line(`if (${target} === undefined) ${DECLINE}`, `at = ${end};`);
  });
}

function passOverValue(code: Code): void {
  const stop = code.local(
    "stop",
    `bytes[at] === ${QUOTE} ? ${code.call(findStringStop, "view", "at + 1")} : at`,
  );
  code.line(
    `at = bytes[${stop}] === ${QUOTE} ? ${stop} + 1 : ${code.call(skipValue, "bytes", "view", "at", 0)};`,
  );
  code.line(`if (at < 0) ${DECLINE}`);
}

function afterMember(code: Code): void {
  code.block(`if (bytes[at] !== ${COMMA})`, () => code.line("break members;"));
  code.line(`if (bytes[++at] === ${SPACE}) at++;`);
}

/** `converters` has one for each column that the job reads. */
export function compileJsonReader(
  context: ReaderContext,
  converters: ReadonlyMap<number, JsonConverter>,
  timestamps: TimestampStandard,
  epochUnit: EpochUnit | undefined,
): FastReader | undefined {
  if (context.columns.some(({ name }) => name === "")) return undefined;
  const readColumn = (target: string, index: number, code: Code): void =>
    readValue(target, context.columns[index]!.type, converters.get(index)!, epochUnit, code);
  const plain = compileFastReader("readJsonLines", context, (code, values) => {
    code.line(`if (bytes[at++] !== ${OPEN_BRACE}) ${DECLINE}`);
    code.block("members: for (;;)", () => {
      code.line("const roundStart = at;");
      context.columns.forEach(({ name }, index) => {
        const written = Buffer.from(`${JSON.stringify(name)}:`);
        code.block(`if (${matchesName(written)})`, () => {
          code.line(`at += ${written.length};`, `if (bytes[at] === ${SPACE}) at++;`);
          const target = values.get(index);
          if (target) readColumn(target, index, code);
          else passOverValue(code);
          afterMember(code);
        });
      });
      code.block("if (at === roundStart)", () => {
        code.line(`at = ${code.call(skipMember, "bytes", "view", "at", 0)};`, `if (at < 0) ${DECLINE}`);
        afterMember(code);
      });
    });
    code.line(`if (bytes[at++] !== ${CLOSE_BRACE}) ${DECLINE}`, `if (bytes[at] === ${RETURN}) at++;`);
    code.line(`if (bytes[at++] !== ${NEWLINE}) ${DECLINE}`);
  });
  return withScanner(plain, context, timestamps, (target, index, code) => {
    readColumn(target, index, code);
    code.line(`if (bytes[at] !== ${COMMA} && bytes[at] !== ${CLOSE_BRACE}) ${DECLINE}`);
  });
}
