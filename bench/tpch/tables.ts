// The eight tables of TPC-H, as the CSV or Parquet files that tpchgen-cli writes.
import { csv, filesystem, param, parquet, t, table } from "millrace";

const folder = param("data", t.string(), { default: "data" });
const kind = param("format", t.string(), { default: "csv" });
const file = (name: string) =>
  filesystem({
    path: `${folder}/${name}.${kind}`,
    format: kind === "csv" ? csv({ header: true }) : parquet(),
  });
const [key, text, money, day] = [t.int(), t.string(), t.decimal(15, 2), t.date()];

export const region = table("region", {
  columns: { r_regionkey: key, r_name: text, r_comment: text },
  connector: file("region"),
});

export const nation = table("nation", {
  columns: { n_nationkey: key, n_name: text, n_regionkey: key, n_comment: text },
  connector: file("nation"),
});

export const supplier = table("supplier", {
  columns: {
    s_suppkey: key,
    s_name: text,
    s_address: text,
    s_nationkey: key,
    s_phone: text,
    s_acctbal: money,
    s_comment: text,
  },
  connector: file("supplier"),
});

export const customer = table("customer", {
  columns: {
    c_custkey: key,
    c_name: text,
    c_address: text,
    c_nationkey: key,
    c_phone: text,
    c_acctbal: money,
    c_mktsegment: text,
    c_comment: text,
  },
  connector: file("customer"),
});

export const part = table("part", {
  columns: {
    p_partkey: key,
    p_name: text,
    p_mfgr: text,
    p_brand: text,
    p_type: text,
    p_size: t.int(),
    p_container: text,
    p_retailprice: money,
    p_comment: text,
  },
  connector: file("part"),
});

export const partsupp = table("partsupp", {
  columns: { ps_partkey: key, ps_suppkey: key, ps_availqty: t.int(), ps_supplycost: money, ps_comment: text },
  connector: file("partsupp"),
});

export const orders = table("orders", {
  columns: {
    o_orderkey: t.bigint(),
    o_custkey: key,
    o_orderstatus: text,
    o_totalprice: money,
    o_orderdate: day,
    o_orderpriority: text,
    o_clerk: text,
    o_shippriority: t.int(),
    o_comment: text,
  },
  connector: file("orders"),
});

export const lineitem = table("lineitem", {
  columns: {
    l_orderkey: t.bigint(),
    l_partkey: key,
    l_suppkey: key,
    l_linenumber: t.int(),
    l_quantity: money,
    l_extendedprice: money,
    l_discount: money,
    l_tax: money,
    l_returnflag: text,
    l_linestatus: text,
    l_shipdate: day,
    l_commitdate: day,
    l_receiptdate: day,
    l_shipinstruct: text,
    l_shipmode: text,
    l_comment: text,
  },
  connector: file("lineitem"),
});
