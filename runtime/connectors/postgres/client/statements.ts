// Writes rows of texts into a table, many in a statement.
import { quote } from "../../../../plan/diagnostics.js";
import { DataError } from "../../../errors.js";
import { type Query, refusalOf, sqlStateOf, type TextRow } from "./database.js";
import { givenRows, type Relation } from "./relation.js";

export type Target = Relation<{ readonly name: string }>;

const ROWS_IN_A_STATEMENT = 10_000;
const CHARACTERS_IN_A_STATEMENT = 16 << 20;
/** ON CONFLICT met one row twice. */
const SAME_KEY_TWICE = /^21000$/;

/** The types whose casts cut a value off without a word, each with a test for a value that they would. */
const WOULD_CUT: Readonly<Record<string, (text: string) => boolean>> = {
  date: (text) => /\d:\d/.test(text) && !/[ T]00:00(:00(\.0+)?)?(Z|\+00(:00)?)?$/.test(text),
  "time without time zone": (text) => /^\d{4}-/.test(text),
  name: (text) => Buffer.byteLength(text) > 63,
  '"char"': (text) => Buffer.byteLength(text) > 1,
};

function* inParts(rows: Iterable<TextRow>): Generator<TextRow[]> {
  let part: TextRow[] = [];
  let characters = 0;
  for (const row of rows) {
    for (const text of row) characters += text?.length ?? 0;
    if (part.push(row) < ROWS_IN_A_STATEMENT && characters < CHARACTERS_IN_A_STATEMENT) continue;
    yield part;
    [part, characters] = [[], 0];
  }
  if (part.length > 0) yield part;
}

/** A list of texts for each of some columns. */
function listsOf({ columns }: Target, positions: readonly number[], rows: readonly TextRow[]): TextRow[] {
  return positions.map((index) => {
    const { name, storedType } = columns[index]!;
    const texts = rows.map((row) => row[index]!);
    const wouldCut = Object.hasOwn(WOULD_CUT, storedType) ? WOULD_CUT[storedType] : undefined;
    const misfit = wouldCut && texts.find((text) => text !== null && wouldCut(text));
    if (misfit) throw new DataError(`${quote(misfit)} does not fit the ${storedType} column ${quote(name)}.`);
    return texts;
  });
}

function insertSql({ sql, columns }: Target, key: readonly number[]): string {
  const values = columns.map(({ storedType }, index) => `given.value${index}::${storedType}`);
  const insert = `INSERT INTO ${sql} (${columns.map((own) => own.sql).join(", ")}) SELECT ${values.join(", ")} FROM ${givenRows(columns.length)}`;
  if (key.length === 0) return insert;
  const others = columns
    .filter((_, index) => !key.includes(index))
    .map((own) => `${own.sql} = EXCLUDED.${own.sql}`);
  const action = others.length > 0 ? `UPDATE SET ${others.join(", ")}` : "NOTHING";
  return `${insert} ON CONFLICT (${key.map((index) => columns[index]!.sql).join(", ")}) DO ${action}`;
}

/** With no rows, this shows whether the table has the key and the account has the right. */
export async function checkWritable(query: Query, target: Target, key: readonly number[]): Promise<void> {
  await query(
    `EXPLAIN ${insertSql(target, key)}`,
    target.columns.map(() => []),
  );
}

/** With a key, it upserts. */
export async function insertRows(
  query: Query,
  target: Target,
  key: readonly number[],
  rows: Iterable<TextRow>,
): Promise<void> {
  const [text, all] = [insertSql(target, key), [...target.columns.keys()]];
  for (const part of inParts(rows)) await query(text, listsOf(target, all, part));
}

export function hasSameKeyTwice(error: unknown): boolean {
  return SAME_KEY_TWICE.test(sqlStateOf(error));
}

/** For rows whose keys only the database finds equal, such as a UUID in two cases. The later one wins. */
export async function upsertInOrder(
  query: Query,
  target: Target,
  key: readonly number[],
  rows: readonly TextRow[],
): Promise<void> {
  const refusal = await refusalOf(query, SAME_KEY_TWICE, () => insertRows(query, target, key, rows));
  if (!refusal) return;
  if (rows.length === 1) throw refusal;
  for (const half of [rows.slice(0, rows.length >> 1), rows.slice(rows.length >> 1)])
    await upsertInOrder(query, target, key, half);
}

export async function deleteRows(
  query: Query,
  target: Target,
  key: readonly number[],
  rows: Iterable<TextRow>,
): Promise<void> {
  const { sql, columns } = target;
  const tests = key.map(
    (index, place) => `found.${columns[index]!.sql} = given.value${place}::${columns[index]!.storedType}`,
  );
  const text = `DELETE FROM ${sql} AS found USING ${givenRows(key.length)} WHERE ${tests.join(" AND ")}`;
  for (const part of inParts(rows)) await query(text, listsOf(target, key, part));
}
