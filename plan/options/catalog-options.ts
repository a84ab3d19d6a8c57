// The names of tables, and how much of them a plan holds.
import { booleanKind, choiceKind, type JobOption, type OptionKind } from "./kinds.js";

const nameKind: OptionKind<string> = { expects: "a name", parse: (text) => text.trim() || undefined };

export const catalogOptions = {
  "table.builtin-catalog-name": {
    kind: nameKind,
    default: "default_catalog",
    scope: "compiler",
    summary: "The catalog of a table whose name has none.",
  },
  "table.builtin-database-name": {
    kind: nameKind,
    default: "default_database",
    scope: "compiler",
    summary: "The database of a table whose name has none.",
  },
  "table.dynamic-table-options.enabled": {
    kind: booleanKind,
    default: "true",
    scope: "compiler",
    summary: "Whether `withOptions` is allowed.",
  },
  "table.plan.compile.catalog-objects": {
    kind: choiceKind("ALL", "SCHEMA", "IDENTIFIER"),
    default: "ALL",
    scope: "compiler",
    summary:
      "How much of each declared table the plan holds. A [catalog](../recipes/use-one-plan-everywhere.md) gives the rest.",
  },
  "table.plan.force-recompile": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary: "`build` replaces a different plan, as with `--force`.",
  },
  "table.plan.restore.catalog-objects": {
    kind: choiceKind("ALL", "ALL_ENFORCED", "IDENTIFIER"),
    default: "ALL",
    scope: "runtime",
    summary:
      "Whether tables come from both the plan and the [catalog](../recipes/use-one-plan-everywhere.md), only the plan, or only the catalog.",
  },
} as const satisfies Record<string, JobOption>;
