// The 22 queries of TPC-H, with the values of its validation run. The parameter "query" picks one.
import {
  avg,
  cast,
  count,
  countDistinct,
  desc,
  max,
  min,
  param,
  pipeline,
  print,
  type Row,
  sum,
  t,
} from "millrace";
import { from } from "./from.js";
import { customer, lineitem, nation, orders, part, partsupp, region, supplier } from "./tables.js";

const net = (l: Pick<Row<typeof lineitem>, "l_extendedprice" | "l_discount">) =>
  l.l_extendedprice * (1 - l.l_discount);
const real = (value: number) => cast(value, t.double());

/** A test for the days from `first`, up to but not including `end`. */
function during(first: string, end: string) {
  const [earliest, latest] = [new Date(first), new Date(end)];
  return (day: Date) => day >= earliest && day < latest;
}

const in1994 = during("1994-01-01", "1995-01-01");
const in1995Or1996 = during("1995-01-01", "1997-01-01");

function q1() {
  const last = new Date("1998-09-02");
  return lineitem
    .where((l) => l.l_shipdate <= last)
    .groupBy("l_returnflag", "l_linestatus")
    .aggregate((l) => ({
      quantity: sum(l.l_quantity),
      basePrice: sum(l.l_extendedprice),
      discountedPrice: sum(net(l)),
      charge: sum(net(l) * (1 + l.l_tax)),
      meanQuantity: avg(l.l_quantity),
      meanPrice: avg(l.l_extendedprice),
      meanDiscount: avg(l.l_discount),
      lines: count(),
    }))
    .orderBy("l_returnflag", "l_linestatus");
}

function q2() {
  const offers = from(part, supplier, partsupp, nation, region).where(
    (r) =>
      r.p_partkey === r.ps_partkey &&
      r.s_suppkey === r.ps_suppkey &&
      r.s_nationkey === r.n_nationkey &&
      r.n_regionkey === r.r_regionkey &&
      r.r_name === "EUROPE" &&
      r.p_size === 15 &&
      r.p_type.endsWith("BRASS"),
  );
  const cheapest = offers.groupBy("p_partkey").aggregate((r) => ({ cost: min(r.ps_supplycost) }));
  return offers
    .whereExists(cheapest, (r, c) => r.p_partkey === c.p_partkey && r.ps_supplycost === c.cost)
    .select("s_acctbal", "s_name", "n_name", "p_partkey", "p_mfgr", "s_address", "s_phone", "s_comment")
    .orderBy(desc("s_acctbal"), "n_name", "s_name", "p_partkey")
    .limit(100);
}

function q3() {
  const day = new Date("1995-03-15");
  return from(customer, orders, lineitem)
    .where(
      (r) => r.c_mktsegment === "BUILDING" && r.c_custkey === r.o_custkey && r.l_orderkey === r.o_orderkey,
    )
    .where((r) => r.o_orderdate < day && r.l_shipdate > day)
    .groupBy("l_orderkey", "o_orderdate", "o_shippriority")
    .aggregate((r) => ({ revenue: sum(net(r)) }))
    .orderBy(desc("revenue"), "o_orderdate")
    .limit(10);
}

function q4() {
  const inQuarter = during("1993-07-01", "1993-10-01");
  return orders
    .where((o) => inQuarter(o.o_orderdate))
    .whereExists(lineitem, (o, l) => l.l_orderkey === o.o_orderkey && l.l_commitdate < l.l_receiptdate)
    .groupBy("o_orderpriority")
    .aggregate(() => ({ orders: count() }))
    .orderBy("o_orderpriority");
}

function q5() {
  return from(customer, orders, lineitem, supplier, nation, region)
    .where((r) => r.c_custkey === r.o_custkey && r.l_orderkey === r.o_orderkey && r.l_suppkey === r.s_suppkey)
    .where(
      (r) =>
        r.c_nationkey === r.s_nationkey && r.s_nationkey === r.n_nationkey && r.n_regionkey === r.r_regionkey,
    )
    .where((r) => r.r_name === "ASIA" && in1994(r.o_orderdate))
    .groupBy("n_name")
    .aggregate((r) => ({ revenue: sum(net(r)) }))
    .orderBy(desc("revenue"));
}

function q6() {
  return lineitem
    .where((l) => in1994(l.l_shipdate) && l.l_discount >= 0.05 && l.l_discount <= 0.07 && l.l_quantity < 24)
    .aggregate((l) => ({ revenue: sum(l.l_extendedprice * l.l_discount) }));
}

function q7() {
  const selling = nation.select((n) => ({ sellerKey: n.n_nationkey, seller: n.n_name }));
  const buying = nation.select((n) => ({ buyerKey: n.n_nationkey, buyer: n.n_name }));
  return from(supplier, lineitem, orders, customer, selling, buying)
    .where((r) => r.s_suppkey === r.l_suppkey && r.o_orderkey === r.l_orderkey && r.c_custkey === r.o_custkey)
    .where((r) => r.s_nationkey === r.sellerKey && r.c_nationkey === r.buyerKey && in1995Or1996(r.l_shipdate))
    .where(
      (r) =>
        (r.seller === "FRANCE" && r.buyer === "GERMANY") || (r.seller === "GERMANY" && r.buyer === "FRANCE"),
    )
    .groupBy((r) => ({ seller: r.seller, buyer: r.buyer, year: r.l_shipdate.getUTCFullYear() }))
    .aggregate((r) => ({ revenue: sum(net(r)) }))
    .orderBy("seller", "buyer", "year");
}

function q8() {
  const selling = nation.select((n) => ({ sellerKey: n.n_nationkey, seller: n.n_name }));
  return from(part, supplier, lineitem, orders, customer, nation, selling, region)
    .where((r) => r.p_partkey === r.l_partkey && r.s_suppkey === r.l_suppkey && r.l_orderkey === r.o_orderkey)
    .where(
      (r) =>
        r.o_custkey === r.c_custkey && r.c_nationkey === r.n_nationkey && r.n_regionkey === r.r_regionkey,
    )
    .where((r) => r.s_nationkey === r.sellerKey && r.r_name === "AMERICA" && in1995Or1996(r.o_orderdate))
    .where((r) => r.p_type === "ECONOMY ANODIZED STEEL")
    .groupBy((r) => ({ year: r.o_orderdate.getUTCFullYear() }))
    .aggregate((r) => ({ share: real(sum(r.seller === "BRAZIL" ? net(r) : 0)) / real(sum(net(r))) }))
    .orderBy("year");
}

function q9() {
  return from(part, supplier, lineitem, partsupp, orders, nation)
    .where((r) => r.s_suppkey === r.l_suppkey && r.ps_suppkey === r.l_suppkey && r.ps_partkey === r.l_partkey)
    .where(
      (r) => r.p_partkey === r.l_partkey && r.o_orderkey === r.l_orderkey && r.s_nationkey === r.n_nationkey,
    )
    .where((r) => r.p_name.includes("green"))
    .groupBy((r) => ({ nation: r.n_name, year: r.o_orderdate.getUTCFullYear() }))
    .aggregate((r) => ({ profit: sum(net(r) - r.ps_supplycost * r.l_quantity) }))
    .orderBy("nation", desc("year"));
}

function q10() {
  const inQuarter = during("1993-10-01", "1994-01-01");
  return from(customer, orders, lineitem, nation)
    .where(
      (r) => r.c_custkey === r.o_custkey && r.l_orderkey === r.o_orderkey && r.c_nationkey === r.n_nationkey,
    )
    .where((r) => inQuarter(r.o_orderdate) && r.l_returnflag === "R")
    .groupBy("c_custkey", "c_name", "c_acctbal", "c_phone", "n_name", "c_address", "c_comment")
    .aggregate((r) => ({ revenue: sum(net(r)) }))
    .orderBy(desc("revenue"))
    .limit(20);
}

function q11() {
  const stock = from(partsupp, supplier, nation)
    .where((r) => r.ps_suppkey === r.s_suppkey && r.s_nationkey === r.n_nationkey && r.n_name === "GERMANY")
    .select((r) => ({ ps_partkey: r.ps_partkey, worth: r.ps_supplycost * r.ps_availqty }));
  const parts = stock.groupBy("ps_partkey").aggregate((r) => ({ worth: sum(r.worth) }));
  return from(
    parts,
    stock.aggregate((r) => ({ total: sum(r.worth) })),
  )
    .where((r) => r.worth > (r.total ?? 0) * 0.0001)
    .select("ps_partkey", "worth")
    .orderBy(desc("worth"), "ps_partkey");
}

function q12() {
  const isUrgent = (priority: string) => priority === "1-URGENT" || priority === "2-HIGH";
  return from(orders, lineitem)
    .where((r) => r.o_orderkey === r.l_orderkey && ["MAIL", "SHIP"].includes(r.l_shipmode))
    .where(
      (r) => r.l_commitdate < r.l_receiptdate && r.l_shipdate < r.l_commitdate && in1994(r.l_receiptdate),
    )
    .groupBy("l_shipmode")
    .aggregate((r) => ({
      high: sum(isUrgent(r.o_orderpriority) ? 1 : 0),
      low: sum(isUrgent(r.o_orderpriority) ? 0 : 1),
    }))
    .orderBy("l_shipmode");
}

function q13() {
  return customer
    .join(orders, {
      type: "left",
      on: (c, o) => c.c_custkey === o.o_custkey && !/special.*requests/.test(o.o_comment),
      select: (c, o) => ({ customer: c.c_custkey, order: o?.o_orderkey }),
    })
    .groupBy("customer")
    .aggregate((r) => ({ orders: count(r.order) }))
    .groupBy("orders")
    .aggregate(() => ({ customers: count() }))
    .orderBy(desc("customers"), desc("orders"));
}

function q14() {
  const inMonth = during("1995-09-01", "1995-10-01");
  return from(lineitem, part)
    .where((r) => r.l_partkey === r.p_partkey && inMonth(r.l_shipdate))
    .aggregate((r) => ({
      share: (100 * real(sum(r.p_type.startsWith("PROMO") ? net(r) : 0))) / real(sum(net(r))),
    }));
}

function q15() {
  const inQuarter = during("1996-01-01", "1996-04-01");
  const revenues = lineitem
    .where((l) => inQuarter(l.l_shipdate))
    .groupBy("l_suppkey")
    .aggregate((l) => ({ revenue: sum(net(l)) }));
  return from(
    supplier,
    revenues,
    revenues.aggregate((r) => ({ highest: max(r.revenue) })),
  )
    .where((r) => r.s_suppkey === r.l_suppkey && r.revenue === r.highest)
    .select("s_suppkey", "s_name", "s_address", "s_phone", "revenue")
    .orderBy("s_suppkey");
}

function q16() {
  return from(partsupp, part)
    .where(
      (r) =>
        r.p_partkey === r.ps_partkey && r.p_brand !== "Brand#45" && !r.p_type.startsWith("MEDIUM POLISHED"),
    )
    .where((r) => [49, 14, 23, 45, 19, 3, 36, 9].includes(r.p_size))
    .whereNotExists(
      supplier,
      (r, s) => r.ps_suppkey === s.s_suppkey && /Customer.*Complaints/.test(s.s_comment),
    )
    .groupBy("p_brand", "p_type", "p_size")
    .aggregate((r) => ({ suppliers: countDistinct(r.ps_suppkey) }))
    .orderBy(desc("suppliers"), "p_brand", "p_type", "p_size");
}

function q17() {
  const lines = from(lineitem, part).where(
    (r) => r.p_partkey === r.l_partkey && r.p_brand === "Brand#23" && r.p_container === "MED BOX",
  );
  const means = lines
    .groupBy((r) => ({ meanOf: r.p_partkey }))
    .aggregate((r) => ({ mean: avg(r.l_quantity) }));
  return from(lines, means)
    .where((r) => r.p_partkey === r.meanOf && r.l_quantity < 0.2 * r.mean)
    .aggregate((r) => ({ yearly: real(sum(r.l_extendedprice)) / 7 }));
}

function q18() {
  const large = lineitem
    .groupBy("l_orderkey")
    .aggregate((l) => ({ quantity: sum(l.l_quantity) }))
    .where((r) => r.quantity > 300);
  return from(customer, orders, large)
    .where((r) => r.c_custkey === r.o_custkey && r.o_orderkey === r.l_orderkey)
    .select("c_name", "c_custkey", "o_orderkey", "o_orderdate", "o_totalprice", "quantity")
    .orderBy(desc("o_totalprice"), "o_orderdate")
    .limit(100);
}

function q19() {
  const kinds = [
    { brand: "Brand#12", containers: ["SM CASE", "SM BOX", "SM PACK", "SM PKG"], least: 1, largest: 5 },
    { brand: "Brand#23", containers: ["MED BAG", "MED BOX", "MED PKG", "MED PACK"], least: 10, largest: 10 },
    { brand: "Brand#34", containers: ["LG CASE", "LG BOX", "LG PACK", "LG PKG"], least: 20, largest: 15 },
  ];
  return from(lineitem, part)
    .where((r) => r.p_partkey === r.l_partkey && r.p_size >= 1)
    .where((r) => ["AIR", "AIR REG"].includes(r.l_shipmode) && r.l_shipinstruct === "DELIVER IN PERSON")
    .where((r) =>
      kinds.some(
        ({ brand, containers, least, largest }) =>
          r.p_brand === brand &&
          containers.includes(r.p_container) &&
          r.l_quantity >= least &&
          r.l_quantity <= least + 10 &&
          r.p_size <= largest,
      ),
    )
    .aggregate((r) => ({ revenue: sum(net(r)) }));
}

function q20() {
  const shipped = lineitem
    .where((l) => in1994(l.l_shipdate))
    .groupBy("l_partkey", "l_suppkey")
    .aggregate((l) => ({ quantity: sum(l.l_quantity) }));
  const surplus = from(partsupp, part, shipped)
    .where(
      (r) => r.ps_partkey === r.p_partkey && r.ps_partkey === r.l_partkey && r.ps_suppkey === r.l_suppkey,
    )
    .where((r) => r.p_name.startsWith("forest") && r.ps_availqty > 0.5 * r.quantity);
  return from(supplier, nation)
    .where((r) => r.s_nationkey === r.n_nationkey && r.n_name === "CANADA")
    .whereExists(surplus, (s, r) => s.s_suppkey === r.ps_suppkey)
    .select("s_name", "s_address")
    .orderBy("s_name");
}

function q21() {
  const late = lineitem.where((l) => l.l_receiptdate > l.l_commitdate);
  type Line = { l_orderkey: number; l_suppkey: number };
  const byAnother = (mine: Line, other: Line) =>
    other.l_orderkey === mine.l_orderkey && other.l_suppkey !== mine.l_suppkey;
  return from(supplier, late, orders, nation)
    .where(
      (r) => r.s_suppkey === r.l_suppkey && r.o_orderkey === r.l_orderkey && r.s_nationkey === r.n_nationkey,
    )
    .where((r) => r.o_orderstatus === "F" && r.n_name === "SAUDI ARABIA")
    .whereExists(lineitem, byAnother)
    .whereNotExists(late, byAnother)
    .groupBy("s_name")
    .aggregate(() => ({ waits: count() }))
    .orderBy(desc("waits"), "s_name")
    .limit(100);
}

function q22() {
  const chosen = customer
    .extend((c) => ({ code: c.c_phone.slice(0, 2) }))
    .where((c) => ["13", "31", "23", "29", "30", "18", "17"].includes(c.code));
  const average = chosen.where((c) => c.c_acctbal > 0).aggregate((c) => ({ mean: avg(c.c_acctbal) }));
  return from(chosen, average)
    .where((r) => r.c_acctbal > (r.mean ?? 0))
    .whereNotExists(orders, (c, o) => o.o_custkey === c.c_custkey)
    .groupBy("code")
    .aggregate((r) => ({ customers: count(), balance: sum(r.c_acctbal) }))
    .orderBy("code");
}

const queries = [
  q1,
  q2,
  q3,
  q4,
  q5,
  q6,
  q7,
  q8,
  q9,
  q10,
  q11,
  q12,
  q13,
  q14,
  q15,
  q16,
  q17,
  q18,
  q19,
  q20,
  q21,
  q22,
];
const answer = queries[param("query", t.int(), { default: 1 }) - 1]!() as ReturnType<typeof q1>;

export default pipeline("tpch", {
  config: { "execution.runtime-mode": "BATCH" },
  sinks: [answer.sink("answer", { connector: print() })],
});
