// Damaged statements compile or are refused. Nothing else is ever thrown.
import { expect, test } from "vitest";
import { jobOfScript } from "../../../compiler/sql/statements/script.js";
import { parseScript } from "../../../compiler/sql/syntax/statements.js";
import { SqlProject } from "../../../compiler/sql-job.js";
import { Refusal } from "../../../plan/diagnostics.js";
import { scriptOf, writtenCases } from "../../conformance/corpus.js";
import { isFull, seededRandom } from "../../support/sampling.js";

const PIECE = /'[^']*'|`[^`]*`|\w+|\S/g;
const STRAYS = [
  "(",
  ")",
  ",",
  ";",
  "*",
  "NULL",
  "''",
  "0",
  "-1",
  "1e999",
  "99999999999999999999",
  "`",
  "'",
  "/*+",
  "--",
  "\0",
  "é",
  "__proto__",
  "constructor",
  "DISTINCT",
  "OVER",
  "ROW",
  "ARRAY[]",
  "SELECT",
];

test("a seeded fuzz of the SQL front end gives only diagnostics", async () => {
  const random = seededRandom();
  const pick = (items) => items[Math.floor(random() * items.length)];
  const cases = writtenCases().map((written) => ({
    ...written,
    pieces: written.text.replace(/^--.*/gm, "").match(PIECE),
  }));
  const outcomes = { compiled: 0, refused: 0 };
  const faults = new Map();
  for (let round = 0; round < Number(process.env.MILLRACE_FUZZ_ROUNDS ?? (isFull ? 30_000 : 2000)); round++) {
    const { tables, pieces } = pick(cases);
    const damaged = [...pieces];
    for (let edits = 1 + Math.floor(random() ** 2 * 3); edits > 0; edits--) {
      const piece = pick([pick(pieces), pick(pieces), pick(pick(cases).pieces), pick(STRAYS)]);
      damaged.splice(
        Math.floor(random() * damaged.length),
        ...pick([[1], [1, piece], [1, piece], [0, piece], [4]]),
      );
    }
    const text = damaged
      .join(" ")
      .replace(/([<>|!=]) ([=>|])/g, "$1$2")
      .replace(/(\d) \. (\d)/g, "$1.$2");
    try {
      const sql = await SqlProject.open({});
      const statements = parseScript(scriptOf({ name: "", tables, text: "" }) + text, "fuzz.sql");
      await sql.compile(await jobOfScript(statements, sql.session, "fuzz.sql"), "fuzz", "fuzz.sql");
      outcomes.compiled++;
    } catch (error) {
      if (
        error instanceof Refusal &&
        error.diagnostics.every(({ location, code }) => location && code !== "damaged")
      )
        outcomes.refused++;
      else faults.set(String(error.stack).split("\n", 2).join().slice(0, 300), text.slice(0, 700));
    }
  }
  expect(Object.fromEntries(faults)).toEqual({});
  expect(Math.min(outcomes.compiled, outcomes.refused)).toBeGreaterThan(30);
}, 900_000);
