// Binds a FROM.

import { locatedAt, quote, refuse } from "../../../plan/diagnostics.js";
import { type InputRef, inputRef } from "../../../plan/expressions.js";
import { isOuter } from "../../../plan/nodes/specs.js";
import { tableName } from "../../../plan/tables.js";
import { isProcessingTime, isTimeAttribute } from "../../../plan/types.js";
import { constantTruth, TRUE } from "../../expressions/conditions.js";
import type { Pair } from "../../relations/joined-row.js";
import { allColumns } from "../../relations/relation.js";
import {
  conjunctTerms,
  type JoinReference,
  type Reference,
  type Select,
  selectAll,
  type TableReference,
} from "../syntax/tree.js";
import type { Builder } from "./builder.js";
import { bindSubquery, joinConditions } from "./correlation.js";
import {
  type BoundQuery,
  type Demands,
  type Environment,
  type Frame,
  type NamedTable,
  NO_LINKS,
} from "./environment.js";
import type { SelectHints } from "./hints.js";
import type { JoinRequest } from "./joins.js";
import { expansionOf } from "./laterals.js";
import { matchRows } from "./patterns.js";
import { factored } from "./predicates.js";
import { type FoundLimit, limitsOn, SUBQUERY } from "./rank-limits.js";
import { fieldsOfRows, refsOf } from "./rows.js";
import { checkLocal, Scope, type ScopeColumn } from "./scope.js";
import {
  expandedSource,
  innerSource,
  leafSource,
  orderedSource,
  type Source,
  shiftedColumns,
} from "./sources.js";
import { applyConditions, bindCondition, bindTerm, eachOf, hasSubquery } from "./terms.js";
import { sharedColumns, withMerged } from "./using.js";
import { BOUND_NAMES, windowedRows } from "./windows.js";

export interface FromSettings {
  readonly environment: Environment;
  readonly demands: Demands;
  readonly hints: SelectHints;
  readonly limits: readonly FoundLimit[];
  /** The names that the SELECT has anywhere in it. A join keeps no other column. */
  readonly mentions: ReadonlyMap<string, number>;
}

function aliasOf(reference: Reference): string | undefined {
  return reference.alias?.text ?? (reference.kind === "table" ? reference.parts.at(-1) : undefined);
}

function withColumnNames(
  own: readonly string[],
  { columnNames, at }: Pick<Reference, "columnNames" | "at">,
): readonly string[] {
  if (!columnNames || columnNames.length === own.length) return columnNames?.map(({ text }) => text) ?? own;
  return refuse(
    "columns-differ",
    `this has ${own.length} columns, and is given ${columnNames.length} names.`,
    { location: columnNames[0]?.at ?? at },
  );
}

export function renamed(
  bound: BoundQuery,
  names: Pick<Reference, "columnNames" | "at">,
  label: string | undefined,
  builder: Builder,
): BoundQuery {
  const own = withColumnNames(bound.names, names);
  const rows = builder.calc(
    bound.rows,
    allColumns(bound.rows.relation).map((column, index) => ({ ...column, name: own[index] ?? column.name })),
    [],
    names.at,
  );
  return {
    ...bound,
    names: own,
    rows:
      label === undefined || rows.label || rows.step.kind === "table" ? rows : Object.assign(rows, { label }),
  };
}

function hasRightJoin(from: Reference): boolean {
  return from.kind === "join" && (isOuter(from.type, 1) || hasRightJoin(from.left));
}

class FromBinder {
  private readonly environment: Environment;
  private readonly builder: Builder;

  constructor(
    private readonly settings: FromSettings,
    private readonly isJoined: boolean,
  ) {
    this.environment = settings.environment;
    this.builder = settings.environment.builder;
  }

  /** `start` comes before its first table. */
  source(reference: Reference, start: Source | undefined): Source {
    if (reference.kind !== "join" || reference.alias) return this.attach(start, reference, undefined);
    return this.attach(this.source(reference.left, start), reference.right, reference);
  }

  private scopeOf(columns: readonly ScopeColumn[]): Scope {
    return new Scope(columns, this.settings.demands.outer);
  }

  private named(reference: TableReference): NamedTable {
    const own = reference.parts.length === 1 ? this.environment.named.get(reference.parts[0]!) : undefined;
    return own ?? locatedAt(reference.at, () => this.environment.names.table(reference));
  }

  private query(reference: Reference, left: Source | undefined): BoundQuery {
    const { environment, builder } = this;
    const limits = reference.columnNames ? undefined : limitsOn(this.settings.limits, aliasOf(reference));
    const whole = (input: Reference): BoundQuery => {
      const bound = new FromBinder({ ...this.settings, limits: [] }, false).query(input, undefined);
      return bound.links.tests.length > 0
        ? refuse(
            "unsupported",
            "a window or a pattern over a subquery that reads the enclosing row is not supported.",
          )
        : renamed(bound, input, undefined, builder);
    };
    return locatedAt(reference.at, () => {
      if (reference.kind === "table") return this.named(reference).bind({ limits });
      if (reference.kind === "match") return matchRows(reference, whole(reference.input), environment);
      if (reference.kind === "window") {
        const input = whole(reference.input);
        return {
          rows: windowedRows(reference, input, environment),
          names: [...input.names, ...BOUND_NAMES],
          links: NO_LINKS,
        };
      }
      const isDerived = reference.kind === "derived";
      const query = isDerived
        ? reference.query
        : selectAll({ ...reference, alias: undefined, columnNames: undefined });
      const visible = (left?.columns ?? []).filter(
        ({ parameter }) => (isDerived && reference.isLateral) || parameter !== undefined,
      );
      return bindSubquery(
        query,
        {
          environment,
          scope: this.scopeOf(visible),
          rows: () => left?.build([]) ?? builder.oneRow(reference.at),
        },
        { limits },
      );
    });
  }

  private leaf(reference: Reference, bound: BoundQuery, keepsAll = false): Source {
    const { mentions, hints } = this.settings;
    const { at, alias } = reference;
    const { rows: all, names } =
      reference.columnNames || reference.kind === "derived"
        ? renamed(bound, reference, alias?.text, this.builder)
        : bound;
    const isKept = (index: number): boolean =>
      !this.isJoined || keepsAll || index >= names.length || mentions.has("*") || mentions.has(names[index]!);
    const kept = [...fieldsOfRows(all).keys()].filter(isKept);
    const picked = allColumns(all.relation).filter((_, index) => isKept(index));
    const rows = this.builder.calc(
      all,
      picked.length > 0 ? picked : [{ name: "found", expression: TRUE }],
      [],
      at,
    );
    const [table, refs] = [
      alias ? [alias.text] : reference.kind === "table" ? this.named(reference).path : [],
      refsOf(rows),
    ];
    const columns = names.map((name, index) => ({ name, table, value: refs[kept.indexOf(index)] }));
    return {
      ...leafSource(rows, columns, this.builder, at),
      retention: hints.retentions.get(aliasOf(reference) ?? ""),
    };
  }

  private expanded(
    given: Source | undefined,
    reference: Reference & { kind: "unnest" | "function" },
    join: JoinReference | undefined,
  ): Source {
    const { builder, environment } = this;
    const left = given ?? leafSource(builder.oneRow(reference.at), [], builder, reference.at);
    const isAlways =
      !join?.using && (!join?.on || (join.on.kind === "constant" && constantTruth(join.on.value)));
    if (join && (join.using || isOuter(join.type, 1) || (join.type === "LEFT" && !isAlways)))
      refuse(
        "unsupported",
        "UNNEST and a table function are supported in an inner join, or a LEFT JOIN ON TRUE.",
        { location: join.at },
      );
    const { names, expand } = expansionOf(reference, join?.type === "LEFT", {
      environment,
      scope: this.scopeOf(left.columns),
    });
    const source = expandedSource(left, expand, builder, reference.at);
    const own =
      !reference.columnNames && reference.alias && names[0] === "EXPR$0"
        ? names.with(0, reference.alias.text)
        : withColumnNames(names, reference);
    const table = reference.alias ? [reference.alias.text] : [];
    const columns = [
      ...left.columns,
      ...own.map((name, index) => ({
        name,
        table,
        value: inputRef(source.fields, left.fields.length + index),
      })),
    ];
    const tests = isAlways
      ? []
      : [bindCondition(join!.on!, { environment, scope: this.scopeOf(columns) }, "ON")];
    return { ...source, columns, build: (filters, id) => source.build([...tests, ...filters], id) };
  }

  /** FOR SYSTEM_TIME AS OF a processing time looks rows up, and as of an event time it finds their versions. */
  private versions(
    left: Source,
    reference: TableReference,
    { type }: JoinReference,
  ): [Source, Partial<JoinRequest>] {
    return locatedAt(reference.asOf!.at, () => {
      const time = bindTerm(reference.asOf!, {
        environment: this.environment,
        scope: this.scopeOf(left.columns),
      });
      const table = this.named(reference);
      const isLookup =
        isProcessingTime(time.type) ||
        (this.builder.context.isBatch && !isTimeAttribute(time.type) && time.type.kind === "TIMESTAMP_LTZ");
      if (isOuter(type, 1)) refuse("unsupported", "FOR SYSTEM_TIME is supported in an inner or a LEFT JOIN.");
      if (isLookup && !table.asVersions)
        refuse(
          "unsupported",
          "a join as of the processing time is supported with a table, and not with a view.",
        );
      if (!isLookup && time.kind !== "INPUT_REF")
        refuse("not-time-attribute", "FOR SYSTEM_TIME AS OF takes a time attribute of the other table.");
      const source = this.leaf(reference, table.asVersions?.(isLookup) ?? table.bind({}), true);
      return [source, isLookup ? { lookUpIn: tableName(table) } : { asOf: (time as InputRef).index }];
    });
  }

  private attach(left: Source | undefined, reference: Reference, join: JoinReference | undefined): Source {
    const { builder, environment } = this;
    if (reference.kind === "unnest" || reference.kind === "function")
      return this.expanded(left, reference, join);
    const { type = "INNER", at = reference.at } = join ?? {};
    const isVersioned = reference.kind === "table" && reference.asOf !== undefined;
    if (isVersioned && !(left && join))
      refuse("unsupported", "FOR SYSTEM_TIME is supported only on the right of a join.", {
        location: reference.at,
      });
    const bound =
      isVersioned || (reference.kind === "join" && !reference.alias)
        ? undefined
        : this.query(reference, left);
    const [right, timing] = isVersioned
      ? this.versions(left!, reference, join!)
      : [bound ? this.leaf(reference, bound) : this.source(reference, undefined), undefined];
    const links = bound
      ? joinConditions(
          bound.links,
          (left?.fields.length ?? 0) + right.fields.length - bound.links.values.length,
        )
      : [];
    checkLocal(links);
    if (!left) return right;
    if (links.length > 0 && isOuter(type, 1))
      refuse(
        "unsupported",
        "a RIGHT or FULL JOIN to a subquery that reads the other side is not supported.",
        { location: at },
      );
    const repeated = right.columns.find(
      ({ table }) => table.length > 0 && left.columns.some((other) => String(other.table) === String(table)),
    );
    if (repeated)
      refuse("duplicate-table", `this FROM has two tables named ${quote(repeated.table.at(-1)!)}.`, {
        location: reference.at,
        hint: "Give one an alias, with AS.",
      });

    const both = (isPadded: (side: number) => boolean): Pair<ScopeColumn[]> => [
      shiftedColumns(left.columns, 0, isPadded(0)),
      shiftedColumns(right.columns, left.fields.length, isPadded(1)),
    ];
    const frame = { environment, scope: this.scopeOf(both(() => false).flat()) };
    const terms = conjunctTerms(join?.on);
    const later = type === "INNER" ? terms.filter(hasSubquery) : [];
    const shared =
      join?.using &&
      locatedAt(at, () =>
        sharedColumns(
          both(() => false),
          join.using!,
        ),
      );
    const written = eachOf(
      terms.filter((term) => !later.includes(term)),
      (term) => factored(bindCondition(term, frame, "ON")),
    ).flat();
    const conditions = [...links, ...written, ...(shared ?? []).map(({ test }) => test)];
    const columns = withMerged(
      both((side) => isOuter(type, 1 - side)),
      (shared ?? []).map(({ name }) => name),
      type,
    );
    const source =
      type === "INNER" && !timing
        ? innerSource(left, right, columns, conditions, builder, at)
        : orderedSource(left, right, columns, { type, conditions, at, ...timing }, builder);
    if (later.length === 0) return source;
    const filtered: Frame = { environment, scope: this.scopeOf(columns), rows: source.build([]) };
    checkLocal(applyConditions(later, filtered, "ON"));
    return leafSource(filtered.rows!, columns, builder, at);
  }
}

export function bindFrom({ from, at }: Select, settings: FromSettings): Source {
  const { builder } = settings.environment;
  const { parameters } = settings.demands;
  const start =
    parameters &&
    leafSource(
      parameters.rows,
      refsOf(parameters.rows).map((value, index) => ({
        name: "",
        table: [],
        value,
        parameter: parameters.inputs[index],
      })),
      builder,
      at,
    );
  if (!from) return start ?? leafSource(builder.oneRow(at), [], builder, at);
  const binder = new FromBinder(
    settings,
    from.kind === "join" || start !== undefined || settings.mentions.has(SUBQUERY),
  );
  if (!start || !hasRightJoin(from)) return binder.source(from, start);
  // The parameters must not be padded with nulls, so they are joined last.
  const joined = binder.source(from, undefined);
  return innerSource(
    start,
    joined,
    [...start.columns, ...shiftedColumns(joined.columns, start.fields.length)],
    [],
    builder,
    at,
  );
}
