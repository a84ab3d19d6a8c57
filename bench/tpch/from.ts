// SQL's FROM list. The parameter "order" writes the same joins in another order, which the optimizer must undo.
import { param, type Row, type Table, t } from "millrace";
import type { UnionToIntersection } from "type-fest";

type Rows = Table<object, "appends">;

const ORDERS: Readonly<Record<string, (tables: readonly Rows[]) => readonly Rows[]>> = {
  written: (tables) => tables,
  reversed: (tables) => [...tables].reverse(),
  interleaved: (tables) => [0, 1].flatMap((parity) => tables.filter((_, index) => index % 2 !== parity)),
};

const inOrder = ORDERS[param("order", t.string(), { default: "written" })]!;

/** Every combination of the tables' rows. A `where` after it gives the joins their keys. */
export function from<const Tables extends readonly Table<object>[]>(...tables: Tables) {
  const product = inOrder(tables as readonly Rows[]).reduce(
    (left, right) => left.crossJoin(right, { select: (first, second) => ({ ...first, ...second }) }) as Rows,
  );
  return product as unknown as Table<UnionToIntersection<Row<Tables[number]>> & object, "appends">;
}
