// The streaming joins.
import { flag, indices, integer, list, object, optional } from "../codec.js";
import { refuse } from "../diagnostics.js";
import { checkTime, declareNode, pick, stateMetadata } from "./declaration.js";
import { checkJoin, isFiltering, joinSpec } from "./specs.js";
import { checkAttached, windowing } from "./windows.js";

export const join = declareNode({
  title: "Join",
  inputs: 2,
  fields: {
    joinSpec,
    leftUpsertKeys: optional(list(indices)),
    rightUpsertKeys: optional(list(indices)),
    state: stateMetadata,
  },
  check(node, inputs, output) {
    checkJoin(node.joinSpec, inputs, output);
    pick(inputs[0]!, node.leftUpsertKeys?.flat() ?? []);
    pick(inputs[1]!, node.rightUpsertKeys?.flat() ?? []);
  },
});

/** The left time, less the right time, lies between the bounds. */
const windowBounds = object({
  isEventTime: flag,
  leftLowerBound: integer,
  leftUpperBound: integer,
  leftTimeIndex: integer,
  rightTimeIndex: integer,
});

export const intervalJoin = declareNode({
  title: "IntervalJoin",
  inputs: 2,
  fields: { intervalJoinSpec: object({ joinSpec, windowBounds }) },
  check({ intervalJoinSpec: { joinSpec: spec, windowBounds: bounds } }, inputs, output) {
    if (isFiltering(spec.joinType))
      refuse("unsupported", `an interval join of type ${spec.joinType} is not supported.`);
    checkJoin(spec, inputs, output);
    checkTime(inputs[0]!, bounds.leftTimeIndex);
    checkTime(inputs[1]!, bounds.rightTimeIndex);
  },
});

export const temporalJoin = declareNode({
  title: "TemporalJoin",
  inputs: 2,
  fields: {
    joinSpec,
    isTemporalFunctionJoin: flag,
    leftTimeAttributeIndex: integer,
    /** -1 for a join in processing time. */
    rightTimeAttributeIndex: integer,
  },
  check(node, inputs, output) {
    const { joinType } = node.joinSpec;
    if (joinType !== "INNER" && joinType !== "LEFT") {
      refuse("unsupported", `a temporal join of type ${joinType} is not supported.`);
    }
    checkJoin(node.joinSpec, inputs, output);
    checkTime(inputs[0]!, node.leftTimeAttributeIndex);
    if (node.rightTimeAttributeIndex >= 0) checkTime(inputs[1]!, node.rightTimeAttributeIndex);
  },
});

export const windowJoin = declareNode({
  title: "WindowJoin",
  inputs: 2,
  fields: { joinSpec, leftWindowing: windowing, rightWindowing: windowing },
  check(node, inputs, output) {
    checkJoin(node.joinSpec, inputs, output);
    checkAttached(node.leftWindowing, inputs[0]!);
    checkAttached(node.rightWindowing, inputs[1]!);
  },
});
