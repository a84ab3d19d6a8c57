// The module that `pull` writes. It has nothing that depends on the day or the machine, so only a change of the source changes it.
import { key, literal, variableFor } from "../source-text.js";

export interface PulledTable {
  readonly name: string;
  readonly comment?: string | undefined;
  /** `type` is code. */
  readonly columns: readonly {
    readonly name: string;
    readonly type: string;
    readonly comment?: string | undefined;
  }[];
  readonly primaryKey?: readonly string[];
  readonly partitionBy?: readonly string[];
  readonly rows?: number | undefined;
  /** Code. */
  readonly connector: string;
}

export interface Source {
  readonly names: readonly string[];
  /** What the job needs in its environment. */
  readonly variables: readonly string[];
  /** It refuses a table that no job could read. */
  describe(name: string): PulledTable | Promise<PulledTable>;
}

export const HEADING = "// Written by `pipeline pull`.";
const CALLED = /\b(avro|avroConfluent|csv|env|filesystem|jdbc|json|kafka|parquet|secret)(?=\()/g;
const STRINGS = /"(\\.|[^"\\])*"/g;

function commentText(comment: string | undefined): string[] {
  return comment ? [`    /** ${comment.replace(/\s+/g, " ").replaceAll("*/", "* /").trim()} */`] : [];
}

export function moduleText(tables: readonly PulledTable[]): string {
  const variables: string[] = [];
  const texts = tables.map(
    ({ name, comment, columns, primaryKey = [], partitionBy = [], rows, connector }) => {
      variables.push(variableFor(name, variables));
      const members = [
        primaryKey.length > 0 && `primaryKey: [${primaryKey.map(literal).join(", ")}]`,
        partitionBy.length > 0 && `partitionBy: [${partitionBy.map(literal).join(", ")}]`,
        comment && `comment: ${literal(comment)}`,
        rows && `statistics: { rows: ${rows} }`,
        `connector: ${connector}`,
      ];
      return [
        `export const ${variables.at(-1)} = table(${literal(name)}, {`,
        "  columns: {",
        ...columns.flatMap((column) => [
          ...commentText(column.comment),
          `    ${key(column.name)}: ${column.type},`,
        ]),
        "  },",
        ...members.flatMap((member) => (member ? `  ${member},` : [])),
        "});",
      ].join("\n");
    },
  );
  const called = tables.flatMap(({ connector }) => connector.replace(STRINGS, "").match(CALLED) ?? []);
  const imports = [...new Set([...called, "t", "table"])].sort();
  return `${HEADING}\nimport { ${imports.join(", ")} } from "millrace";\n\n${texts.join("\n\n")}\n`;
}

/** Each table's text by its name, without statistics, and without what a formatter may change. */
export function shapesIn(text: string): Map<string, string> {
  const shapes = text
    .split(/^export const /m)
    .slice(1)
    .map((own) => own.replace(/statistics:\s*\{[^}]*\}/, "").replace(/[\s,;"'\\]/g, ""));
  return new Map(shapes.map((shape) => [/^[\w$]*/.exec(shape)![0], shape]));
}
