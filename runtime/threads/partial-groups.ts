// Local aggregation: a thread adds its rows up, and hands over one row for each group.

import { takesRetractions } from "../../plan/nodes/aggregates.js";
import { BIGINT, type DataType } from "../../plan/types.js";
import { Code, type Operand } from "../codegen/code.js";
import type { Setting } from "../codegen/expression-context.js";
import { js } from "../codegen/js.js";
import { Aggregation } from "../operators/aggregates/aggregation.js";
import { Groups } from "../operators/batch/groups.js";
import type { OperatorContext } from "../operators/context.js";
import type { PartialAggregate, RowCode } from "../operators/roles.js";
import { compileRowReader, type RowReader } from "./batch.js";
import type { LocalAggregate } from "./regions.js";

/** Adding up is given up when there are so many groups, and so few rows for each. */
const MANY_GROUPS = 256;
const ROWS_FOR_GROUP = 3;

/** A group's key, and then its fields. The cell of a number can take any value. */
function partialTypes({ keyTypes, fields }: Aggregation): DataType[] {
  return [...keyTypes, ...fields.map(() => BIGINT)];
}

/** Gives a function that takes the next partial group of a batch to the operator of `node`. */
export function compileGroupReader(
  node: LocalAggregate,
  operator: PartialAggregate,
  setting: Setting,
): RowReader {
  return compileRowReader(partialTypes(Aggregation.of(node, setting)), ({ columns }, code) =>
    operator.mergePartial(columns, code),
  );
}

export class PartialGroups {
  isOn = true;
  private readonly counts = { rows: 0, groups: 0 };
  private readonly aggregation: Aggregation;
  private readonly groups: Groups;

  /** `write` writes the code that hands a group over. */
  constructor(
    private readonly node: LocalAggregate,
    context: OperatorContext,
    write: (key: readonly Operand[], fields: readonly Operand[], code: Code) => void,
  ) {
    this.aggregation = Aggregation.of(node, context);
    const { keyTypes, fields } = this.aggregation;
    const members = [...keyTypes.map((_, index) => js`k${index + 1}`), ...fields.map(({ name }) => name)];
    const code = new Code("writePartialGroup");
    const columns = partialTypes(this.aggregation).map((type, index) => ({
      code: code.local("part", js`entry.${members[index]}`),
      type,
      nullable: true,
    }));
    write(columns.slice(0, keyTypes.length), columns.slice(keyTypes.length), code);
    code.line(js`${code.constant(this.counts)}.groups++;`);
    this.groups = new Groups(keyTypes, fields, code.compile([js`entry`]), context);
  }

  /** Writes the code that adds a row to its group, and with `otherwise` the code for when this is off. */
  addOr({ kind, columns }: RowCode, code: Code, otherwise: () => void): void {
    const { aggregation } = this;
    code.block(js`if (${code.constant(this)}.isOn)`, () => {
      code.line(js`${code.constant(this.counts)}.rows++;`);
      const entry = code.local("group", this.groups.open(aggregation.keyOf(columns), code));
      // The row that is taken back may have gone over with an earlier group, so a count can be negative here.
      const adds = takesRetractions(this.node) ? js`(${kind} & 1) === 0` : js`true`;
      code.block(js`if (${adds})`, () => aggregation.apply("add", entry, columns, code));
      if (takesRetractions(this.node))
        code.block(js`else`, () => aggregation.apply("retract", entry, columns, code));
    });
    code.block(js`else`, otherwise);
  }

  /** Writes the groups in the order of their first rows, and says whether there were any. */
  flush(): boolean {
    this.groups.finish();
    const { rows, groups } = this.counts;
    Object.assign(this.counts, { rows: 0, groups: 0 });
    if (groups > MANY_GROUPS && groups * ROWS_FOR_GROUP > rows) this.isOn = false;
    return groups > 0;
  }
}
