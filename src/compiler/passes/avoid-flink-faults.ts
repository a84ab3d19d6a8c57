// Expressions that are right, but that Flink 2.2 fails on.
import { type Expression, isCall, operandsOf, rewrite } from "../../plan/expressions.js";
import { typedCall } from "../../plan/functions/index.js";
import { type Plan, transformPlan } from "../../plan/graph.js";
import { INT, type MapType } from "../../plan/types.js";
import { listOf } from "../lowering/library/collections.js";
import { sql } from "../lowering/library/operands.js";

/** Flink cannot look a key up in the maps that these two functions make, so it is looked for among the keys. */
function withoutLookUp(part: Expression): Expression | undefined {
  const [map, key] = isCall(part, "ITEM") ? part.operands : [];
  const isMade = (value: Expression): boolean =>
    isCall(value, "MAP_UNION") ||
    isCall(value, "MAP_FROM_ARRAYS") ||
    (value.type.kind === "MAP" && operandsOf(value).some(isMade));
  if (map?.type.kind !== "MAP" || !isMade(map)) return undefined;
  const [type, mended] = [map.type as MapType, rewrite(map, withoutLookUp)];
  const place = sql(
    "ARRAY_POSITION",
    INT,
    sql("MAP_KEYS", listOf(type.key), mended),
    rewrite(key!, withoutLookUp),
  );
  return typedCall("ITEM", part.type, sql("MAP_VALUES", listOf(type.value), mended), place);
}

export function avoidFlinkFaults(plan: Plan): Plan {
  const mend = (value: Expression): Expression => rewrite(value, withoutLookUp);
  return transformPlan(plan, (node) =>
    node.type === "stream-exec-calc_1"
      ? { ...node, projection: node.projection.map(mend), condition: node.condition && mend(node.condition) }
      : node,
  );
}
