// Expressions that are right, but that Flink 2.2 fails on.
import { type Expression, isCall, operandsOf, rewrite } from "../../../plan/expressions.js";
import { typedCall } from "../../../plan/functions/index.js";
import { type Plan, transformPlan } from "../../../plan/graph.js";
import { type DataType, INT, type MapType, withNullability } from "../../../plan/types.js";
import { listOf, sql } from "../../expressions/calls.js";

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

function withNullableItems(type: DataType): DataType | undefined {
  if (type.kind === "ARRAY" && !type.element.nullable)
    return { ...type, element: withNullability(type.element, true) };
  return type.kind === "MAP" && !type.value.nullable
    ? { ...type, value: withNullability(type.value, true) }
    : undefined;
}

/** Flink takes an item that is not there for present, if the collection holds no nulls. */
function withMissingItems(part: Expression): Expression | undefined {
  if (part.kind !== "CALL" || !/^(IS (NOT )?NULL|CAST)$/.test(part.name)) return undefined;
  const item = part.operands[0]!;
  const type = isCall(item, "ITEM") ? withNullableItems(item.operands[0]!.type) : undefined;
  if (!type) return undefined;
  const [collection, key] = operandsOf(item).map((operand) => rewrite(operand, withMissingItems));
  return { ...part, operands: [typedCall("ITEM", item.type, typedCall("CAST", type, collection!), key!)] };
}

export function avoidFlinkFaults(plan: Plan): Plan {
  const mend = (value: Expression): Expression => rewrite(rewrite(value, withoutLookUp), withMissingItems);
  return transformPlan(plan, (node) =>
    node.type === "stream-exec-calc_1"
      ? { ...node, projection: node.projection.map(mend), condition: node.condition && mend(node.condition) }
      : node,
  );
}
