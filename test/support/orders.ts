/** One line of source, so that a job's own lines keep small numbers. */
export function ordersTable(connector = 'path: "orders.csv"', name = "orders") {
  const columns = [
    "user: t.string()",
    "city: t.string()",
    "amount: t.int()",
    "tip: t.int()",
    "coupon: t.string().nullable()",
    "at: t.timestamp(3)",
  ];
  return (
    `const orders = table("${name}", { columns: { ${columns.join(", ")} }, watermark: { column: "at", delay: "0 s" }, ` +
    `connector: filesystem({ ${connector}, format: csv({ nullLiteral: "" }) }) });`
  );
}

export const FOLLOWED = 'path: "in", monitorInterval: "10 ms"';

export function order(user: string, amount: number, second = 0, city = "Oslo") {
  const at = new Date(Date.UTC(2030, 0, 1, 0, 0, second)).toISOString().slice(0, 19).replace("T", " ");
  return `${user},${city},${amount},1,C,${at}\n`;
}

/** The table is on line 1, and `rows` starts on line 2. */
export function printing(rows: string, table = ordersTable(), config = "{}") {
  return `${table}\nconst rows = ${rows};\nexport default pipeline("job", { config: ${config}, sinks: [rows.sink("out", { connector: print() })] });`;
}
