// Asks where partitions start and end, and keeps a group's offsets.
import type { Cluster } from "./cluster.js";
import { checkCode } from "./errors.js";
import { Request, type TopicPartition } from "./protocol.js";

export const LATEST = -1;
export const EARLIEST = -2;
export const NOT_A_BROKER = -1;

export function isolationOf({ options }: Cluster): number {
  return Number(options.get("properties.isolation.level") === "read_committed");
}

/** The first offset from a time on, or at one of the two ends. A partition with nothing so late is left out. */
export function offsetsAt<Item extends TopicPartition>(
  cluster: Cluster,
  items: readonly Item[],
  time: number,
): Promise<Map<Item, number>> {
  return cluster.retrying(`find the offsets of topic ${items[0]?.topic}`, async () => {
    const offsets = new Map<Item, number>();
    for (const [leader, own] of await cluster.byLeader(items)) {
      const request = new Request("listOffsets").int32(NOT_A_BROKER).int8(isolationOf(cluster));
      const response = await cluster.send(
        leader,
        request.partitions(own, () => request.int64(time)),
      );
      response.afterThrottle().partitions(own, (item) => {
        checkCode(response.int16());
        const [_time, offset] = [response.int64(), response.int64()];
        if (offset >= 0) offsets.set(item, offset);
      });
    }
    return offsets;
  });
}

/** A partition for which the group has none is left out. */
export function groupOffsets<Item extends TopicPartition>(
  cluster: Cluster,
  items: readonly Item[],
): Promise<Map<Item, number>> {
  const group = cluster.options.get("properties.group.id")!;
  return cluster.retrying(`find the offsets of group ${group}`, async () => {
    const offsets = new Map<Item, number>();
    const response = await cluster.sendToCoordinator(
      "group",
      group,
      new Request("offsetFetch").string(group).partitions(items),
    );
    response.partitions(items, (item) => {
      const [offset, _comment] = [response.int64(), response.string()];
      checkCode(response.int16());
      if (offset >= 0) offsets.set(item, offset);
    });
    checkCode(response.int16());
    return offsets;
  });
}

export function commitOffsets(
  cluster: Cluster,
  items: readonly (TopicPartition & { readonly offset: number })[],
  timeout: number,
): Promise<void> {
  const group = cluster.options.get("properties.group.id")!;
  // The job is no member of the group, so it has no generation and no member id.
  const request = new Request("offsetCommit").string(group).int32(-1).string("");
  request.partitions(items, ({ offset }) => request.int64(offset).string(""));
  const commit = async (): Promise<void> => {
    const response = await cluster.sendToCoordinator("group", group, request);
    response.partitions(items, () => checkCode(response.int16()));
  };
  return cluster.retrying(`commit the offsets of group ${group}`, commit, timeout);
}
