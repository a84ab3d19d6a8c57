// Finds the rows of many keys with one query.

import type { JdbcSpec } from "../../../plan/connectors/jdbc.js";
import { scannedColumns, type TableSource } from "../../../plan/nodes/table-nodes.js";
import { DataError } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import { LookupCache } from "../../operators/joins/lookup-cache.js";
import type { Finder, LookupKey } from "../../operators/joins/lookup-join.js";
import type { Row } from "../../values/value.js";
import { keyValue, matchesKey } from "./client/comparisons.js";
import { Database, type Query, refusalOf, sqlStateOf, type TextRow } from "./client/database.js";
import { findRelation, givenRows, type Relation } from "./client/relation.js";
import { Selection } from "./client/selection.js";
import { valuePrinter } from "./client/values.js";

/** A text that is no value of a type. Some types call that a syntax error. */
const BAD_VALUE = /^(22|42601|23514)/;

export function jdbcFinder(
  source: TableSource,
  spec: JdbcSpec,
  key: readonly LookupKey[],
  context: OperatorContext,
): Finder {
  const { options } = spec;
  const name = options.get("table-name")!;
  const database = new Database(options, context, {
    doing: `look rows up in table ${name}`,
    timeout: context.options.get("table.exec.async-lookup.timeout"),
  });
  const selection = new Selection(source, context);
  const printers = key.map(({ type }) => valuePrinter(type));
  let relation: Relation;

  const listsOf = (keys: readonly TextRow[]): unknown[] => key.map((_, part) => keys.map((own) => own[part]));
  const eachPart = (sqlFor: typeof keyValue): string[] =>
    key.map(({ column, type }, part) =>
      sqlFor(relation.columns[scannedColumns(source)[column]!]!, type, `given.value${part}`),
    );

  /** Each row ends with its key's place, from 1. */
  function ask(query: Query, keys: readonly TextRow[]): Promise<TextRow[]> {
    const values = listsOf(keys);
    const tests = [...eachPart(matchesKey), ...selection.conditionsIn(relation, values)];
    const from = `${givenRows(key.length)} JOIN ${relation.sql} AS found ON ${tests.join(" AND ")}`;
    return query(`SELECT ${selection.columnsIn(relation).join(", ")}, given.place FROM ${from}`, values);
  }

  /** Puts null, which finds no row, for each key that its column cannot hold. */
  async function withoutMisfits(query: Query, keys: readonly TextRow[]): Promise<TextRow[]> {
    const text = `SELECT ${eachPart(keyValue).join(", ")} FROM ${givenRows(key.length)}`;
    if (!(await refusalOf(query, BAD_VALUE, () => query(text, listsOf(keys))))) return [...keys];
    if (keys.length === 1) return [key.map(() => null)];
    const middle = keys.length >> 1;
    const first = await withoutMisfits(query, keys.slice(0, middle));
    return [...first, ...(await withoutMisfits(query, keys.slice(middle)))];
  }

  return {
    cache: options.get("lookup.cache") === "PARTIAL" ? new LookupCache(options, context.clock) : undefined,
    async open() {
      relation = await database.transaction(0, (query) => findRelation(query, name, source.table.columns));
    },
    async find(keys) {
      const texts = keys.map((own) => printers.map((print, part) => print(own[part]!)));
      const answers = await database.transaction(options.get("lookup.max-retries"), (query) =>
        ask(query, texts).catch(async (error) => {
          if (!BAD_VALUE.test(sqlStateOf(error))) throw error;
          await query("ROLLBACK");
          await database.begin();
          return ask(query, await withoutMisfits(query, texts));
        }),
      );
      const found = keys.map((): Row[] => []);
      try {
        for (const answer of answers) {
          const row = selection.rowOf(answer);
          if (row) found[Number(answer.at(-1)) - 1]!.push(row);
        }
      } catch (error) {
        throw error instanceof DataError ? error.at(`table ${name}`) : error;
      }
      return found;
    },
    close: () => database.close(),
  };
}
