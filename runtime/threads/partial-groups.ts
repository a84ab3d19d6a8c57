// Local aggregation: the thread that reads a split adds its rows up, and hands over one row for each group.

import { BIGINT, type DataType } from "../../plan/types.js";
import { Code, type Operand } from "../codegen/code.js";
import type { Setting } from "../codegen/expression-context.js";
import { js } from "../codegen/js.js";
import { Aggregation } from "../operators/aggregates/aggregation.js";
import { Groups } from "../operators/batch/groups.js";
import type { OperatorContext } from "../operators/context.js";
import { INSERT } from "../values/value.js";
import { type BatchWriter, writeRow } from "./batch.js";
import type { LocalAggregate } from "./regions.js";

/** A group's key, and then its fields. The cell of a number can take any value. */
export function partialTypes(node: LocalAggregate, setting: Setting): DataType[] {
  const { keyTypes, fields } = Aggregation.of(node, setting);
  return [...keyTypes, ...fields.map(() => BIGINT)];
}

export class PartialGroups {
  isOn = true;
  private count = 0;
  private readonly aggregation: Aggregation;
  private readonly groups: Groups;

  constructor(node: LocalAggregate, writer: BatchWriter, context: OperatorContext) {
    this.aggregation = Aggregation.of(node, context);
    const { keyTypes, fields } = this.aggregation;
    const members = [...keyTypes.map((_, index) => js`k${index + 1}`), ...fields.map(({ name }) => name)];
    const code = new Code("writePartialGroup");
    const columns = partialTypes(node, context).map((type, index) => ({
      code: code.local("part", js`entry.${members[index]}`),
      type,
      nullable: true,
    }));
    writeRow(code.constant(writer), js`${INSERT}`, columns, code);
    code.line(js`${code.constant(this)}.count++;`);
    this.groups = new Groups(keyTypes, fields, code.compile([js`entry`]), context);
  }

  /** Writes the code that adds a row to its group, and with `otherwise` the code for when this is off. */
  addOr(columns: readonly Operand[], code: Code, otherwise: () => void): void {
    code.block(js`if (${code.constant(this)}.isOn)`, () => {
      const entry = code.local("group", this.groups.open(this.aggregation.keyOf(columns), code));
      this.aggregation.update(entry, js`${INSERT}`, columns, code);
    });
    code.block(js`else`, otherwise);
  }

  /** Writes the groups in the order of their first rows, and gives their number. */
  flush(): number {
    this.count = 0;
    this.groups.finish();
    return this.count;
  }
}
