// The operators that need an event time.
import type { Dice } from "./dice.js";
import {
  ALL,
  columns,
  type Family,
  joinCondition,
  joinedColumns,
  metrics,
  predicate,
  seconds,
  totalOrder,
} from "./relation.js";

const BOUNDS = "window_start, window_end";
const START_SECOND = "EXTRACT(SECOND FROM window_start)";

/** The call, given the name of its input. An offset that is a whole number of slices avoids a fault of Flink's. */
function randomWindow(dice: Dice, mayBeSession = false) {
  const [name, ...lengths] = dice.pick<[string, ...number[]]>(
    ["TUMBLE", dice.pick(5, 10, 30)],
    ["HOP", ...dice.pick([5, 10], [4, 12], [10, 30])],
    ["CUMULATE", ...dice.pick([5, 20], [10, 30], [5, 20, 5])],
    mayBeSession ? ["SESSION", dice.pick(3, 6, 10)] : ["TUMBLE", 20],
  );
  const partition = name === "SESSION" ? " PARTITION BY k" : "";
  return (input: string) =>
    `TABLE(${name}(TABLE ${input}${partition}, DESCRIPTOR(ts), ${lengths.map(seconds).join(", ")}))`;
}

function randomPattern(dice: Dice) {
  return dice.pick(
    { pattern: "A B", define: "A AS A.v < 5, B AS B.v >= A.v" },
    { pattern: "A B+ C", define: "B AS B.v > 2, C AS C.v <= 2" },
    { pattern: "A+ B", define: "A AS SUM(A.v) < 12, B AS B.s <> 'a'" },
    // If C depended on A, several matches from one row could wait, and Flink would pick any of them.
    { pattern: "A B*? C", define: "A AS A.v < 4, C AS C.v > 5" },
    { pattern: "A{1,3} B", define: "A AS A.d > 30, B AS B.v > 0" },
    { pattern: "A{2} C? B", define: "A AS A.v > 0, C AS C.s = 'a', B AS B.s <> 'a'" },
    // Not LAST(A.v, 1) IS NULL, which Flink takes for false whenever v is NOT NULL.
    { pattern: "C A{2,}? B", define: "A AS COUNT(A.ts) = 1 OR A.v <> LAST(A.v, 1), B AS B.v > 4" },
  );
}

export const timeFamilies: Record<string, Family> = {
  filter: {
    timed: "unique",
    make({ dice, input }) {
      const { name, timed } = input("unique");
      return {
        sql: `SELECT ${columns("k", "UPPER(s)", "v + 1", "d", "ts")} FROM ${name} WHERE ${predicate(dice)}`,
        timed,
      };
    },
  },
  union: {
    timed: "tied",
    hasTwoInputs: true,
    make: ({ input }) => ({
      sql: `SELECT * FROM ${input("tied").name} UNION ALL SELECT * FROM ${input("tied").name}`,
      timed: "tied",
    }),
  },
  windowAggregate: {
    timed: "tied",
    make({ dice, input, isBatch }) {
      const from = randomWindow(dice, !isBatch)(input("tied").name);
      const [s, v, d] = metrics(dice);
      const select = columns("k", s, v, `${d} + ${START_SECOND}`, "window_time");
      return { sql: `SELECT ${select} FROM ${from} GROUP BY k, ${BOUNDS}, window_time`, timed: "tied" };
    },
  },
  groupWindow: {
    timed: "unique",
    only: "streaming",
    make({ dice, input }) {
      const [name, ...lengths] = dice.pick<[string, ...number[]]>(
        ["TUMBLE", 10],
        ["HOP", 4, 10],
        ["HOP", 10, 4],
        ["HOP", 5, 15],
        ["SESSION", 5],
      );
      const call = (suffix: string) => `${name}${suffix}(ts, ${lengths.map(seconds).join(", ")})`;
      const select = columns("k", ...metrics(dice), call("_ROWTIME"));
      return { sql: `SELECT ${select} FROM ${input("tied").name} GROUP BY k, ${call("")}`, timed: "unique" };
    },
  },
  windowRows: {
    make: ({ dice, input, isBatch }) => ({
      sql: `SELECT ${columns("k", "s", START_SECOND, "EXTRACT(SECOND FROM window_end)")} FROM ${randomWindow(dice, !isBatch)(input("tied").name)}`,
    }),
  },
  windowRank: {
    make({ dice, input }) {
      const isDeduplication = dice.chance(0.4);
      const order = isDeduplication ? `ts${dice.pick("", " DESC")}` : totalOrder(dice);
      const place = `ROW_NUMBER() OVER (PARTITION BY ${BOUNDS}, k ORDER BY ${order})`;
      const ranked = `SELECT *, ${place} AS place FROM ${randomWindow(dice)(input("unique").name)}`;
      const range = isDeduplication ? "= 1" : dice.pick("<= 2", "BETWEEN 2 AND 3");
      return {
        sql: `SELECT ${columns("k", "s", "v", `d + ${dice.pick("place", START_SECOND)}`)} FROM (${ranked}) WHERE place ${range}`,
      };
    },
  },
  windowJoin: {
    hasTwoInputs: true,
    make({ dice, input }) {
      const window = randomWindow(dice);
      const [left, right] = [0, 1].map(() => `(SELECT * FROM ${window(input("tied").name)})`);
      const sameWindow = "l.window_start = r.window_start AND l.window_end = r.window_end";
      const type = dice.pick("INNER", "LEFT", "RIGHT", "FULL", "EXISTS", "NOT EXISTS");
      if (type.endsWith("EXISTS"))
        return {
          sql: `SELECT ${ALL} FROM ${left} l WHERE ${type} (SELECT 1 FROM ${right} r WHERE l.k = r.k AND ${sameWindow})`,
        };
      return {
        sql: `SELECT ${joinedColumns(dice)} FROM ${left} l ${type} JOIN ${right} r ON ${joinCondition(dice)} AND ${sameWindow}`,
      };
    },
  },
  intervalJoin: {
    timed: "tied",
    hasTwoInputs: true,
    make({ dice, input }) {
      const type = dice.pick("INNER", "LEFT", "RIGHT", "FULL");
      const close = `l.ts ${dice.pick(">", ">=")} r.ts - ${seconds(dice.whole(0, 20))} AND l.ts <= r.ts + ${seconds(dice.whole(1, 12))}`;
      const ts = { INNER: "l.ts", LEFT: "l.ts", RIGHT: "r.ts" }[type];
      const from = `${input("tied").name} l ${type} JOIN ${input("tied").name} r ON ${joinCondition(dice)} AND ${close}`;
      return { sql: `SELECT ${joinedColumns(dice, ts)} FROM ${from}`, timed: ts ? "tied" : undefined };
    },
  },
  temporalJoin: {
    timed: "tied",
    only: "streaming",
    hasTwoInputs: true,
    make({ dice, input }) {
      const join = `${dice.pick("", "LEFT ")}JOIN history FOR SYSTEM_TIME AS OF l.ts AS r ON l.k = r.k${dice.pick("", " AND l.v < r.v")}`;
      return {
        sql: `SELECT ${joinedColumns(dice, "l.ts")} FROM ${input("tied").name} l ${join}`,
        timed: "tied",
      };
    },
  },
  deduplicate: {
    make({ dice, input }) {
      const ranked = `SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts${dice.pick("", " DESC")}) AS place FROM ${input("unique").name}`;
      return { sql: `SELECT ${ALL} FROM (${ranked}) WHERE place = 1` };
    },
  },
  temporalSort: {
    only: "streaming",
    make: ({ dice, input }) => ({
      sql: `SELECT ${ALL}, ts FROM ${input("tied").name} ORDER BY ts, ${totalOrder(dice)}`,
      timed: "tied",
    }),
  },
  over: {
    timed: "unique",
    only: "streaming",
    make({ dice, input }) {
      const frame = dice.pick(
        "ROWS UNBOUNDED",
        "ROWS 2",
        "ROWS 0",
        "RANGE UNBOUNDED",
        `RANGE ${seconds(dice.whole(3, 20))}`,
      );
      const isRows = frame.startsWith("ROWS");
      const over = ` OVER (PARTITION BY k ORDER BY ts ${frame} PRECEDING)`;
      const [s, v, d] = metrics(dice, over);
      const select = columns(
        "k",
        isRows ? dice.pick(s, `FIRST_VALUE(s)${over}`, `LAST_VALUE(s)${over}`) : s,
        v,
        d,
        "ts",
      );
      const { name, timed } = input("unique");
      return { sql: `SELECT ${select} FROM ${name}`, timed };
    },
  },
  match: {
    make({ dice, input }) {
      const { pattern, define } = randomPattern(dice);
      const measures = `LAST(B.s) AS s, ${dice.pick("COUNT(A.v)", "SUM(A.v)", "FIRST(A.v)")} AS v, ${dice.pick("B.d", "AVG(d)")} AS d`;
      const skip = dice.pick("PAST LAST ROW", "TO NEXT ROW", "TO LAST B");
      const within = dice.pick("", ` WITHIN ${seconds(25)}`);
      const clause = `PARTITION BY k ORDER BY ts MEASURES ${measures} AFTER MATCH SKIP ${skip} PATTERN (${pattern})${within} DEFINE ${define}`;
      return {
        sql: `SELECT ${columns("k", "s", "v", "d")} FROM ${input("unique").name} MATCH_RECOGNIZE (${clause})`,
      };
    },
  },
};
