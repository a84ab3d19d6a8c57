// Before Flink 2.3, a LIKE without ESCAPE takes a backslash for its escape. From 2.3 on it has none.
// In memory such a call has the older meaning. A plan for 2.3 spells the escape out.

import { expression } from "./expression-json.js";
import type { Call, Expression } from "./expressions.js";
import { literal } from "./expressions.js";
import { call } from "./functions/index.js";
import type { Json, JsonObject } from "./json.js";

const text = (value: string): Expression =>
  literal(value, { kind: "CHAR", length: value.length, nullable: false });

/** The older releases take a constant that has no `_` as it is. */
const hasEscapes = (pattern: unknown): boolean => ["_", "\\"].every((mark) => String(pattern).includes(mark));

export function dependsOnRelease({ name, operands: [, pattern, escapeMark] }: Call): boolean {
  return (
    /^(NOT )?LIKE$/.test(name) && !escapeMark && (pattern!.kind !== "LITERAL" || hasEscapes(pattern!.value))
  );
}

export function withOlderMeaning(like: Call): Call {
  return { ...like, operands: [...like.operands, text("\\")] };
}

export function withNewerMeaning(like: Call): Call {
  const [value, pattern] = like.operands;
  return withOlderMeaning({
    ...like,
    operands: [value!, call("REPLACE", pattern!, text("\\"), text("\\\\"))],
  });
}

/** Changes each such call in a part of a plan's JSON. */
export function mapLikes<Part extends Json>(json: Part, change: (like: Call) => Call): Part {
  if (Array.isArray(json)) return json.map((item) => mapLikes(item, change)) as Part;
  if (!(json instanceof Map)) return json;
  const mapped: JsonObject = new Map(
    [...(json as JsonObject)].map(([key, member]) => [key, mapLikes(member, change)]),
  );
  const operands = /^\$(NOT )?LIKE\$1$/.test(String(mapped.get("internalName"))) && mapped.get("operands");
  const pattern = Array.isArray(operands) && operands.length === 2 && operands[1];
  // The rest is not read unless it must be, since a plan for a cluster may call what we lack.
  const differs =
    pattern instanceof Map && (pattern.get("kind") !== "LITERAL" || hasEscapes(pattern.get("value")));
  return (differs ? expression.write(change(expression.read(mapped, "LIKE") as Call)) : mapped) as Part;
}
