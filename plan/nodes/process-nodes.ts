// A `processUdf`, written as Flink's process table function. It takes rows of its keys and then its arguments.

import { asObject, type Codec, damaged, indices, list, oneOf } from "../codec.js";
import { internalName } from "../expression-json.js";
import { type Json, jsonObject } from "../json.js";
import { rowType } from "../type-json.js";
import { type RowType, typesOf } from "../types.js";
import { readUserCall, type UserCall, writeUserCall } from "../user-functions.js";
import { checkOutput, checkTime, declareNode } from "./declaration.js";

/** Marks a node whose function can have timers only by the clock, which Flink lacks. */
export const CLOCK_TIMERS = "millrace.clock-timers";

export interface ProcessCall {
  readonly user: UserCall;
  readonly input: RowType;
  readonly keyCount: number;
  /** The argument that is the event time, if any. */
  readonly time: number | undefined;
  readonly type: RowType;
}

function textLiteral(value: string): Json {
  return jsonObject({ kind: "LITERAL", value, type: `CHAR(${[...value].length}) NOT NULL` });
}

const unusedArgument = (type: string): Json =>
  jsonObject({ kind: "CALL", syntax: "SPECIAL", internalName: internalName("DEFAULT"), operands: [], type });

const operandsOf = list({ read: asObject, write: (members) => members });

const processCall: Codec<ProcessCall> = {
  read(json, path) {
    const members = asObject(json, path);
    const user = readUserCall(members);
    const [table, descriptor] = operandsOf.read(members.get("operands"), `${path}.operands`);
    if (user?.kind !== "process" || !table || !descriptor)
      return damaged("only a processUdf can run here as a process table function.");
    const input = rowType.read(table.get("type"), `${path}.operands[0].type`);
    const keys = indices.read(table.get("partitionKeys"), `${path}.operands[0].partitionKeys`);
    if (keys.some((key, index) => key !== index)) damaged("its keys are not its first columns.");
    const [name] = operandsOf.read(descriptor.get("operands") ?? [], `${path}.operands[1].operands`);
    const time = name && input.fields.findIndex((field) => field.name === name.get("value"));
    return {
      user,
      input,
      keyCount: keys.length,
      time,
      type: rowType.read(members.get("type"), `${path}.type`),
    };
  },
  write({ user, input, keyCount, time, type }) {
    const table = jsonObject({
      kind: "TABLE_ARG_CALL",
      inputIndex: 0,
      partitionKeys: indices.write([...Array(keyCount).keys()]),
      orderKeys: [],
      type: rowType.write(input),
    });
    const onTime =
      time === undefined
        ? unusedArgument("DESCRIPTOR")
        : jsonObject({
            kind: "CALL",
            internalName: internalName("DESCRIPTOR"),
            operands: [textLiteral(input.fields[time]!.name)],
            type: "DESCRIPTOR NOT NULL",
          });
    // With no uid of its own, Flink names its state as it does any other node's.
    const operands = [table, onTime, unusedArgument("VARCHAR(2147483647)")];
    return new Map([
      ["kind", "CALL"],
      ...writeUserCall(user),
      ...jsonObject({ operands, type: rowType.write(type) }),
    ]);
  },
};

const changelogMode = list(oneOf("INSERT", "UPDATE_BEFORE", "UPDATE_AFTER", "DELETE"));

/** Its rows are its keys, what it emits, and, in event time, the time of the row or timer that made it emit. */
export const process = declareNode({
  title: "Process",
  inputs: 1,
  fields: {
    functionCall: processCall,
    inputChangelogModes: list(changelogMode),
    outputChangelogMode: changelogMode,
  },
  check({ functionCall: { input: declared, keyCount, time, type } }, [input], output) {
    checkOutput(typesOf(declared.fields), input!);
    checkOutput(typesOf(type.fields), output);
    checkOutput(typesOf(input!.slice(0, keyCount)), output.slice(0, keyCount));
    if (time !== undefined) checkTime(input!, time);
  },
});
