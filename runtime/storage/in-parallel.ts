/** Gives the results in order. If one fails, those under way are awaited, and no more are begun. */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  most: number,
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const failures: unknown[] = [];
  const queue = items.entries();
  const drain = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (failures.length > 0) return;
      results[index] = await work(item, index).catch((error) => failures.push(error) as never);
    }
  };
  await Promise.all(items.slice(0, most).map(drain));
  if (failures.length > 0) throw failures[0];
  return results;
}
