// The operators that take any table, whether it updates or not.
import {
  ALL,
  columns,
  type Family,
  joinCondition,
  joinedColumns,
  metrics,
  predicate,
  totalOrder,
} from "./relation.js";

export const tableFamilies: Record<string, Family> = {
  aggregate: {
    make({ dice, input }) {
      const [keys, k] = dice.pick(["k", "k"], ["k, s", "k"], ["MOD(v, 3)", "MOD(v, 3)"], ["()", "1"]);
      const having = dice.pick("", "", " HAVING COUNT(*) > 1");
      return { sql: `SELECT ${columns(k, ...metrics(dice))} FROM ${input().name} GROUP BY ${keys}${having}` };
    },
  },
  groupingSets: {
    make({ dice, input }) {
      const sets = dice.pick("ROLLUP (k, s)", "CUBE (k, s)", "GROUPING SETS ((k), (s))");
      const [, v, d] = metrics(dice);
      return {
        sql: `SELECT ${columns("k", "s", `${v} + GROUPING(s)`, d)} FROM ${input().name} GROUP BY ${sets}`,
      };
    },
  },
  distinct: {
    make: ({ input }) => ({
      sql: `SELECT DISTINCT ${columns("k", "s", "MOD(v, 2)", "1")} FROM ${input().name}`,
    }),
  },
  join: {
    hasTwoInputs: true,
    make({ dice, input }) {
      const type = dice.pick("INNER", "LEFT", "RIGHT", "FULL");
      const condition = dice.chance(0.1) ? "l.v > r.v + 6" : joinCondition(dice);
      return {
        sql: `SELECT ${joinedColumns(dice)} FROM ${input().name} l ${type} JOIN ${input().name} r ON ${condition}`,
      };
    },
  },
  semiJoin: {
    hasTwoInputs: true,
    make({ dice, input }) {
      const [left, right, not] = [input().name, input().name, dice.pick("", "NOT ")];
      const test = dice.pick(
        `${not}EXISTS (SELECT 1 FROM ${right} r WHERE l.k = r.k${dice.pick("", " AND l.v < r.v", " AND r.v > 5")})`,
        `v ${not}IN (SELECT v FROM ${right} WHERE ${predicate(dice)})`,
      );
      return { sql: `SELECT ${ALL} FROM ${left} l WHERE ${test}` };
    },
  },
  scalarSubquery: {
    hasTwoInputs: true,
    make({ dice, input }) {
      const subquery = `SELECT ${dice.pick("AVG", "MIN")}(v) FROM ${input().name} r${dice.pick("", " WHERE r.k = l.k")}`;
      return { sql: `SELECT ${ALL} FROM ${input().name} l WHERE v > (${subquery})` };
    },
  },
  topN: {
    make({ dice, input, isBatch }) {
      const ranking = isBatch ? dice.pick("ROW_NUMBER", "RANK", "DENSE_RANK") : "ROW_NUMBER";
      const place = `${ranking}() OVER (${dice.pick("PARTITION BY k ", "PARTITION BY s ", "")}ORDER BY ${totalOrder(dice)})`;
      // On a stream, Flink can get such a top-1 wrong, and a range that starts later.
      const isNumbered = dice.chance(0.5);
      const range = `place <= ${dice.whole(isBatch ? 1 : 2, 4)}`;
      const ranked = `SELECT ${ALL}, ${place} AS place FROM ${input().name}`;
      return {
        sql: `SELECT ${columns("k", "s", isNumbered ? "v * 10 + place" : "v", "d")} FROM (${ranked}) WHERE ${range}`,
      };
    },
  },
  topOne: {
    make({ dice, input }) {
      const ranked = `SELECT k, v, ROW_NUMBER() OVER (PARTITION BY k ORDER BY v DESC${dice.pick("", " NULLS FIRST")}) AS place FROM ${input().name}`;
      return { sql: `SELECT ${columns("k", "'a'", "v", "0")} FROM (${ranked}) WHERE place = 1` };
    },
  },
  topCounts: {
    make({ dice, input }) {
      // Flink takes a count for one that only rises, even over an outer join.
      const counts = `SELECT k, s, COUNT(*) AS v, MAX(d) AS d FROM ${input("tied").name} GROUP BY k, s`;
      const ranked = `SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY v DESC, s) AS place FROM (${counts})`;
      return {
        sql: `SELECT ${columns("k", "s", "v", dice.pick("place", "0"))} FROM (${ranked}) WHERE place <= ${dice.whole(2, 3)}`,
      };
    },
  },
  sortLimit: {
    make({ dice, input, isBatch }) {
      const from = isBatch || dice.chance(0.6) ? input() : input("tied");
      const offset = isBatch || from.timed ? dice.pick("", " OFFSET 2") : "";
      return {
        sql: `SELECT ${ALL} FROM ${from.name} ORDER BY ${totalOrder(dice)} LIMIT ${dice.whole(2, 9)}${offset}`,
      };
    },
  },
  setOperation: {
    hasTwoInputs: true,
    make({ dice, input }) {
      const operation = dice.pick("UNION", "UNION ALL", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL");
      const side = () => `SELECT ${columns("k", "s", "MOD(v, 2)", "0")} FROM ${input().name}`;
      return { sql: `${side()} ${operation} ${side()}` };
    },
  },
  unnest: {
    make({ dice, input }) {
      const lists = `SELECT k, s, d, CASE WHEN v > 0 THEN ARRAY[v, v + k, 1] END AS items FROM ${input().name}`;
      const join = dice.pick(
        "CROSS JOIN UNNEST(items) AS u (item)",
        "LEFT JOIN UNNEST(items) AS u (item) ON TRUE",
      );
      return { sql: `SELECT ${columns("k", "s", "item", "d")} FROM (${lists}) ${join}` };
    },
  },
  batchOver: {
    only: "batch",
    make({ dice, input }) {
      const partition = dice.pick("PARTITION BY k ", "");
      const [lower, upper] = dice.pick(
        ["UNBOUNDED PRECEDING", "CURRENT ROW"],
        ["2 PRECEDING", "1 FOLLOWING"],
        ["CURRENT ROW", "UNBOUNDED FOLLOWING"],
        ["3 PRECEDING", "1 PRECEDING"],
        ["1 FOLLOWING", "2 FOLLOWING"],
      );
      const order = `${partition}ORDER BY ${totalOrder(dice)}`;
      const frame = dice.pick(
        `${order} ROWS`,
        `${partition}ORDER BY COALESCE(v, 0)${dice.pick("", " DESC")} RANGE`,
      );
      const [s, v, d] = metrics(dice, ` OVER (${frame} BETWEEN ${lower} AND ${upper})`);
      const place = dice.pick(
        "NTILE(3)",
        "LEAD(v, 2, v)",
        "LAG(v)",
        "100 * CUME_DIST()",
        "100 * PERCENT_RANK()",
        "DENSE_RANK()",
      );
      return {
        sql: `SELECT ${columns("k", s, dice.pick(v, `${place} OVER (${order})`), d)} FROM ${input().name}`,
      };
    },
  },
};
