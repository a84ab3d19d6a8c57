import { printing } from "../../support/orders.js";
import { buildSource, pipeline, project } from "../../support/project.js";

const COLUMNS = "id: t.int(), name: t.string(), born: t.date()";

type Content = string | Buffer | Record<string, string | Buffer>;

/** Builds a job that prints the file or folder `in`. Other options of the connector may follow `format`. */
export function buildReader(content: Content, format: string, rows = "orders", columns = COLUMNS) {
  project(typeof content === "string" || Buffer.isBuffer(content) ? { in: content } : content);
  const table = `const orders = table("people", { columns: { ${columns} }, connector: filesystem({ path: "in", format: ${format} }) });`;
  return buildSource(printing(rows, table));
}

export async function read(...job: Parameters<typeof buildReader>) {
  await buildReader(...job);
  return pipeline("run", "plans/job");
}

export const ANN = "+I[1, ann, 2000-01-31]";
export const annCsv = "1,ann,2000-01-31\n";
export const annJson = '{"id":1,"name":"ann","born":"2000-01-31"}\n';
