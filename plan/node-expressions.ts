// The expressions in a node, and the user functions that they call.
import { type Call, type Expression, visit } from "./expressions.js";
import type { PlanNode } from "./nodes/index.js";
import { byName, type UserCall, type UserFunction } from "./user-functions.js";

/** The expressions that a node computes from its rows. */
export function expressionsIn(node: PlanNode): Expression[] {
  const joinSpec =
    "intervalJoinSpec" in node
      ? node.intervalJoinSpec.joinSpec
      : "joinSpec" in node
        ? node.joinSpec
        : undefined;
  return [
    "projection" in node ? node.projection : [],
    "condition" in node ? (node.condition ?? []) : [],
    "functionCall" in node && "kind" in node.functionCall ? node.functionCall : [],
    "matchSpec" in node
      ? [...node.matchSpec.patternDefinitions.values(), ...node.matchSpec.measures.values()]
      : [],
    "temporalTable" in node ? (node.joinCondition ?? []) : [],
    joinSpec?.nonEquiCondition ?? [],
  ].flat();
}

export function userCallsIn(node: PlanNode): UserCall[] {
  if (node.type === "stream-exec-process-table-function_1") return [node.functionCall.user];
  const groups = "overSpec" in node ? node.overSpec.groups : "aggCalls" in node ? [node] : [];
  const found = groups.flatMap(({ aggCalls }) => aggCalls.flatMap(({ user }) => user ?? []));
  for (const expression of expressionsIn(node)) {
    visit(expression, (part) => {
      if (part.kind === "CALL" && part.user) found.push(part.user);
    });
  }
  return found;
}

/** Takes nodes that the compiler has just made. */
export function functionsCalledBy(nodes: readonly PlanNode[]): Map<string, UserFunction> {
  return byName(nodes.flatMap(userCallsIn).map(({ declared }) => declared!));
}

/** Its scalar calls and its aggregate ones, which are given no operands. */
export function builtInsOf(node: PlanNode): Pick<Call, "name" | "operands">[] {
  const groups = "overSpec" in node ? node.overSpec.groups : "aggCalls" in node ? [node] : [];
  const calls: Pick<Call, "name" | "operands">[] = groups.flatMap(({ aggCalls }) =>
    aggCalls.map((own) => ({ name: own.function, operands: [] })),
  );
  for (const expression of expressionsIn(node))
    visit(expression, (part) => part.kind === "CALL" && calls.push(part));
  return calls;
}
