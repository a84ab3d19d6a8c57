// What Flink's dialect forces on DuckDB's text of the queries. docs/reference/performance.md lists the same.

const CHANGES: readonly (readonly [written: RegExp, inFlink: string])[] = [
  // A name is quoted with backticks.
  [/"([^"]+)"/g, "`$1`"],
  // A number cannot be added to a date.
  [/(d_date \+) (\d+)\b/g, "$1 INTERVAL '$2' DAY"],
  // The mean and the deviation of whole numbers are whole numbers.
  [/\b(avg|stddev_samp)\((\w*quantity\w*|cd_dep_\w*count|agg1)\)/gi, "$1(CAST($2 AS DOUBLE))"],
  // A quotient of two wide decimals keeps six digits after the point.
  [/(\w+_item_rev)\/\(\(/g, "CAST($1 AS DOUBLE)/(("],
  // DuckDB divides these as floats, so a quotient of 0.575 rounds down.
  [/round\(\(ss_qty\*1\.00\)\/(\(.*?\)),2\)/g, "ROUND(CAST(ss_qty AS DOUBLE)/$1*100,0)/100"],
  // Names have a case.
  [/\) CATALOG\b/g, ") `catalog`"],
];

export function inFlinkSql(query: string): string {
  return CHANGES.reduce((text, [written, inFlink]) => text.replace(written, inFlink), query);
}
