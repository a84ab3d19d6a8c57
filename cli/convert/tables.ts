// The tables of a script, each declared at its first use.

import { asWritten } from "../../compiler/relations/sink.js";
import { withHeaderNames } from "../../compiler/relations/source.js";
import type { RowsStep } from "../../compiler/sql/bind/rows.js";
import { bindColumns, bindWatermark, ID_OPTION, idOf, planned } from "../../compiler/sql/statements/scans.js";
import type { Session } from "../../compiler/sql/statements/session.js";
import type { Options, TableDefinition } from "../../compiler/sql/syntax/statement-tree.js";
import { connectorName, isClusterOnly, withSafeDefaults } from "../../plan/connectors/index.js";
import { locatedAt } from "../../plan/diagnostics.js";
import { printDuration } from "../../plan/options/units.js";
import { tableName } from "../../plan/tables.js";
import type { DataType, Field } from "../../plan/types.js";
import { key } from "../source-text.js";
import { arrow, bracketed, indented, namesText, needsSql, refusingSql } from "./code.js";
import { rawOptionsText, typedConnectorText } from "./connectors.js";
import type { Flow } from "./flow.js";
import { flowOf, objectOf, withPins } from "./flow.js";
import type { TableUses } from "./table-uses.js";
import { declaredType } from "./terms.js";
import type { Chain, Writer } from "./writer.js";
import { orInSql } from "./writer.js";

export class Tables {
  private readonly declared = new Map<TableDefinition, Chain>();

  constructor(
    private readonly writer: Writer,
    private readonly session: Session,
    private readonly uses: TableUses,
  ) {}

  read({ table, hinted }: RowsStep & { kind: "table" }, fields: readonly Field[]): Flow {
    const chain = this.use(table, hinted);
    const id = idOf(table, hinted);
    const named = id === undefined ? chain : withPins(chain, { id });
    return flowOf(
      named,
      fields,
      fields.map(({ name }) => chain.columns.findIndex((column) => column.name === name)),
    );
  }

  use(table: TableDefinition, hinted: Options): Chain {
    if (!this.declared.has(table))
      this.declared.set(
        table,
        locatedAt(table.at, () => refusingSql(() => this.declare(table))),
      );
    const chain = this.declared.get(table)!;
    const others = new Map([...hinted].filter(([name]) => name !== ID_OPTION));
    return others.size > 0 ? { ...chain, calls: [`.withOptions(${rawOptionsText(others)})`] } : chain;
  }

  /** `connector` passes its options on as they are, so the safe defaults that SQL gets are spelt out. */
  private connectorText(table: TableDefinition): string {
    const given = new Map([...table.options].filter(([name]) => name !== ID_OPTION));
    const typed = this.uses.hinted.has(table) ? undefined : typedConnectorText(given);
    return orInSql(
      () => this.writer.marked(typed ?? needsSql("these options")),
      () => this.rawConnectorText(table),
    );
  }

  private rawConnectorText(table: TableDefinition): string {
    const [declared, header] = planned(table, new Map(), false);
    const read = withSafeDefaults(header ? withHeaderNames(declared, header) : declared, false);
    const { options } = this.uses.written.has(table)
      ? isClusterOnly(read)
        ? withSafeDefaults(read, true)
        : asWritten(read)
      : read;
    return `connector(${JSON.stringify(connectorName(declared))}, ${rawOptionsText(options)})`;
  }

  private declare(table: TableDefinition): Chain {
    const { writer } = this;
    const environment = this.session.environment(table.path.slice(0, 2));
    const [{ columns, metadata = [] }] = planned(table, new Map(), false);
    const stored = [...columns, ...metadata.map(({ name, type }) => ({ name, type }))];
    const all = bindColumns(table, stored, environment);
    const computed = all.filter(
      ({ name, expression }) => expression.kind !== "INPUT_REF" || stored[expression.index]!.name !== name,
    );
    // A metadata column of another type is read under another name, and cast.
    const sources = stored.map((field) =>
      computed.some(({ name }) => name === field.name) ? { ...field, name: `${field.name}AsRead` } : field,
    );
    const [object, added] = objectOf(computed, writer.scopeOver(sources));
    const watermark =
      table.watermark &&
      bindWatermark(
        table.watermark,
        all.map(({ name, expression: { type } }) => ({ name, type })),
        environment,
      );
    if (watermark?.expression) needsSql("a watermark that is not its column less an interval");
    const time = table.watermark?.column.text ?? this.uses.windowed.get(table);
    const members = [
      `columns: ${bracketed(
        "{",
        columns.map(({ name, type }) => `${key(name)}: ${declaredType(type)}`),
      )}`,
      metadata.length > 0 &&
        `metadata: ${bracketed(
          "{",
          metadata.map((column, index) => `${key(sources[columns.length + index]!.name)}: "${column.key}"`),
        )}`,
      computed.length > 0 && `computed: ${arrow(["r"], object)}`,
      time !== undefined &&
        `watermark: { column: ${JSON.stringify(time)}, delay: "${printDuration(watermark?.delay ?? 0)}" }`,
      table.primaryKey.length > 0 && `primaryKey: [${namesText(table.primaryKey)}]`,
      table.partitionBy.length > 0 && `partitionBy: [${namesText(table.partitionBy)}]`,
      table.comment !== undefined && `comment: ${JSON.stringify(table.comment)}`,
      `connector: ${this.connectorText(table)}`,
    ].filter((member) => typeof member === "string");
    const variable = writer.variable(table.path.at(-1)!);
    writer.tables.push(
      `const ${variable} = table(${JSON.stringify(tableName(table))}, {\n${members.map((member) => `${indented(member)},\n`).join("")}});`,
    );
    const timed = [...sources, ...added].map((column) =>
      column.name === time
        ? { ...column, type: { ...column.type, attribute: "ROWTIME" } as DataType }
        : column,
    );
    return { start: variable, calls: [], columns: timed };
  }
}
