// The ways in which a log changes under its reader. Each fails the job, or gives the offset at which it goes on.
import type { Address } from "../../../../plan/connectors/kafka-client.js";
import { DataError } from "../../../errors.js";
import type { Cluster } from "./cluster.js";
import { checkCode } from "./errors.js";
import type { Wanted } from "./fetch.js";
import { EARLIEST, LATEST, offsetsAt } from "./offsets.js";
import { partitionName, Request } from "./protocol.js";

interface Position extends Wanted {
  readonly epoch: number | undefined;
  leaderEpoch: number | undefined;
}

function goOn(cluster: Cluster, problem: string, offset: number): number {
  if (cluster.options.get("properties.auto.offset.reset") === "none")
    throw new DataError(problem, 'To go on all the same, set the property auto.offset.reset to "earliest".');
  cluster.note(`${problem} It goes on from ${offset}, since auto.offset.reset is set.`);
  return offset;
}

async function endOf(cluster: Cluster, position: Position, end: number): Promise<number> {
  return (await offsetsAt(cluster, [position], end)).get(position)!;
}

export function isReplaced(cluster: Cluster, { topic, topicId }: Pick<Wanted, "topic" | "topicId">): boolean {
  return topicId !== undefined && (cluster.idOf(topic) ?? topicId) !== topicId;
}

export async function afterReplacement(cluster: Cluster, position: Position): Promise<number> {
  const problem = `topic ${position.topic} was deleted and made anew, when the job was at offset ${position.fetchAt} of partition ${position.partition}.`;
  return goOn(cluster, problem, await endOf(cluster, position, EARLIEST));
}

export async function afterGap(cluster: Cluster, position: Position): Promise<number> {
  const [first, last] = [await endOf(cluster, position, EARLIEST), await endOf(cluster, position, LATEST)];
  const cause =
    position.fetchAt < first ? "Messages were deleted before they were read." : "The log has lost messages.";
  const problem = `${partitionName(position)} has the offsets from ${first} to ${last}, and the job is at ${position.fetchAt}. ${cause}`;
  return goOn(
    cluster,
    problem,
    cluster.options.get("properties.auto.offset.reset") === "latest" ? last : first,
  );
}

/** A leader that was out of step lacks the end of the log, and gives those offsets to other messages. */
export async function afterElection(
  cluster: Cluster,
  leader: Address,
  position: Position,
): Promise<number | undefined> {
  const { epoch = -1, fetchAt } = position;
  const current = cluster.leaderOf(position)!.epoch;
  if (position.leaderEpoch === current) return undefined;
  let offset: number | undefined;
  if (epoch >= 0 && current >= 0) {
    const request = new Request("offsetForLeaderEpoch");
    request.partitions([position], () => request.int32(current).int32(epoch));
    const response = (await cluster.send(leader, request)).afterThrottle();
    const [_topics, _topic, _partitions] = [response.int32(), response.string(), response.int32()];
    checkCode(response.int16());
    const [_partition, _epoch, end] = [response.int32(), response.int32(), response.int64()];
    const problem = `${partitionName(position)} has lost its messages from offset ${end} on, as in an unclean election, and the job had read to ${fetchAt}.`;
    // Where topics have no ids, this is the only sign of one that was made anew.
    if (current < epoch) offset = await afterReplacement(cluster, position);
    else if (end >= 0 && end < fetchAt) offset = goOn(cluster, problem, end);
  }
  position.leaderEpoch = current;
  return offset;
}
