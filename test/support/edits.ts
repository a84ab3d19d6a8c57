// One job, and the edits that people make to it.
import { FOLLOWED, order, ordersTable } from "./orders.js";

const METRICS = "n: count(), spent: sum(o.amount), tips: sum(o.tip)";
const sink = (rows: string, name: string) =>
  `${rows}.sink("${name}", { connector: print({ printIdentifier: "${name}" }) })`;

export const ORIGINAL = `${ordersTable(FOLLOWED)}
const totals = orders.where((o) => o.amount > 0).groupBy("user").aggregate((o) => ({ ${METRICS} }));
const cities = orders.groupBy("city").aggregate(() => ({ n: count() }));
export default pipeline("job", { sinks: [${sink("totals", "totals")}, ${sink("cities", "cities")}] });`;

export const BEFORE = order("ann", 10) + order("ann", 20);
export const AFTER = order("ann", 300, 5);

export function edited(...changes: [from: string, to: string][]) {
  return changes.reduce((source, [from, to]) => {
    if (!source.includes(from)) throw new Error(`the source has no ${from}`);
    return source.replaceAll(from, to);
  }, ORIGINAL);
}

const [tableLine, totalsLine, citiesLine, ...rest] = ORIGINAL.split("\n");

/** Each has the row that `totals` must come to, once AFTER is read, and how many lines the job prints for that. */
export const KEPT_EDITS = [
  { title: "no edit", source: ORIGINAL },
  {
    title: "adding a filter",
    source: edited(['.groupBy("user")', '.whereNotNull("coupon").groupBy("user")']),
  },
  { title: "changing a filter", source: edited(["o.amount > 0", "o.amount > 15 && o.city !== ''"]) },
  { title: "removing a filter", source: edited([".where((o) => o.amount > 0)", ""]) },
  {
    title: "adding a column after it",
    source: edited([`${METRICS} }))`, `${METRICS} })).extend((r) => ({ mean: r.spent / r.n }))`]),
    row: "ann, 3, 330, 3, 110.0",
  },
  {
    title: "renaming a variable",
    source: edited(
      ["totals =", "sums ="],
      ["totals.sink", "sums.sink"],
      ["(o)", "(row)"],
      ["(o.", "(row."],
      [" o.", " row."],
    ),
  },
  {
    title: "renaming output columns",
    source: edited(["spent:", "total:"], ['.groupBy("user")', ".groupBy((o) => ({ who: o.user }))"]),
  },
  { title: "reordering declarations", source: [tableLine, citiesLine, totalsLine, ...rest].join("\n") },
  {
    title: "reordering sinks",
    source: edited([
      `${sink("totals", "totals")}, ${sink("cities", "cities")}`,
      `${sink("cities", "cities")}, ${sink("totals", "totals")}`,
    ]),
  },
  {
    title: "swapping two metrics",
    source: edited([METRICS, "n: count(), tips: sum(o.tip), spent: sum(o.amount)"]),
    row: "ann, 3, 3, 330",
  },
  {
    title: "adding a sink",
    source: edited(["sinks: [", `sinks: [${sink('orders.groupBy("tip").aggregate(() => ({}))', "tips")}, `]),
    lines: 5,
  },
  {
    title: "adding a source column",
    source: edited(["watermark:", "computed: (o) => ({ twice: o.tip * 2 }), watermark:"]),
  },
  {
    title: "renaming the table, with .id()",
    source: edited(['table("orders"', 'table("sales"'], ["}) }) });", '}) }) }).id("orders");']),
  },
].map((edit) => ({ row: "ann, 3, 330, 3", lines: 4, ...edit }));

export const PARTIAL_EDITS = [
  {
    title: "adding a metric",
    source: edited([METRICS, `${METRICS}, most: max(o.amount), cities: countDistinct(o.city)`]),
    row: "ann, 3, 330, 3, 300, 1",
  },
  { title: "removing a metric", source: edited(["n: count(), spent", "spent"]), row: "ann, 330, 3" },
  { title: "sum to max", source: edited(["sum(o.tip)", "max(o.tip)"]), row: "ann, 3, 330, 1" },
  {
    title: "a sum of another column",
    source: edited([", tips: sum(o.tip)", ""], ["spent: sum(o.amount)", "spent: sum(o.user.length)"]),
    row: "ann, 3, 3",
  },
];

export const REFUSED_EDITS = [
  {
    title: "other keys",
    source: edited(['groupBy("user")', 'groupBy("user", "tip")']),
    reason: /keys changed from \(orders.user\) to \(orders.tip, orders.user\)/,
  },
  {
    title: "another key of the same type",
    source: edited(['groupBy("user")', 'groupBy("coupon")']),
    reason: /keys changed/,
  },
  {
    title: "another key type",
    source: edited(["user: t.string()", "user: t.varchar(10)"]),
    reason: /orders.user STRING\) to \(orders.user VARCHAR\(10\)/,
  },
  {
    title: "a window",
    source: edited(['.groupBy("user")', '.window(tumble("at", "1 h")).groupBy("user")']),
    reason: /window changed from none to tumble\(1 h\)/,
  },
];
