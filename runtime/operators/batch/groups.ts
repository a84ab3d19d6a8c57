// Keyed state for batch operators, which finish with their groups all at once, or one after another.

import { BIGINT, type DataType } from "../../../plan/types.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import type { Entry, KeyedState, StateField } from "../../state/state.js";
import { END_OF_TIME } from "../../values/time.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";

/** An operator's `watermark`, for one that emits when its input has ended. After a restore, `finish` runs again. */
export function atEnd({ output }: OperatorContext, finish: () => void): NonNullable<Processor["watermark"]> {
  return (time) => {
    if (time !== END_OF_TIME) return;
    finish();
    output.watermark(time);
  };
}

/** Its table is timed, with one time for all, because that is how a table is drained. So keys start at `k1`. */
export class Groups {
  readonly table: KeyedState;

  constructor(
    key: readonly DataType[],
    fields: readonly StateField[],
    private readonly onFinished: (entry: Entry) => void,
    { state }: OperatorContext,
  ) {
    this.table = state.keyed({ name: "groups", key: [BIGINT, ...key], fields, timed: true });
  }

  readonly finish = (): void => {
    while (this.table.earliest() !== undefined) this.table.drain(this.onFinished);
  };

  find(key: readonly Js[], code: Code): Js {
    return code.call(this.table.find, 0, ...key);
  }

  open(key: readonly Js[], code: Code): Js {
    return code.call(this.table.open, 0, ...key);
  }

  /** For an input that is sorted by the key: a new key finishes the group before it. */
  current(key: readonly Js[], code: Code): Js {
    const entry = code.variable("group", this.find(key, code));
    code.block(js`if (${entry} === undefined)`, () =>
      code.line(js`${code.call(this.finish)};`, js`${entry} = ${this.open(key, code)};`),
    );
    return entry;
  }
}
