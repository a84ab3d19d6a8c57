// What a cluster says of its brokers and topics.
import type { Address } from "../../../../plan/connectors/kafka-client.js";
import { checkCode } from "./errors.js";
import { API, Request, type Response } from "./protocol.js";

const NO_ID = "0".repeat(32);

export interface Leader {
  readonly broker: number;
  /** It grows with each election. */
  readonly epoch: number;
}

export interface TopicMetadata {
  readonly name: string;
  readonly code: number;
  /** A topic that is made anew has another. Brokers before 3.1 give none. */
  readonly id: string | undefined;
  readonly isInternal: boolean;
  /** By partition. */
  readonly leaders: readonly Leader[];
}

/** Takes the answer to `apiVersions`. */
export function hasTopicIds(response: Response): boolean {
  checkCode(response.int16());
  const [key, version] = API.fetchById;
  const offered = response.list(() => [response.int16(), response.int16(), response.int16()] as const);
  return offered.some(([own, _oldest, newest]) => own === key && newest >= version);
}

/** With no names, it asks for every topic. */
export function metadataRequest(
  topics: readonly string[] | undefined,
  creates: boolean,
  withIds: boolean,
): Request {
  const request = new Request(withIds ? "metadataWithIds" : "metadata");
  if (!topics) request.length(-1);
  else request.list(topics, (topic) => (withIds ? request.id(NO_ID) : request).string(topic).tags());
  request.int8(Number(creates));
  // It does not ask what the account may do with the cluster or the topics.
  return withIds ? request.int8(0).int8(0).tags() : request;
}

function readTopic(response: Response): TopicMetadata {
  const [code, name] = [response.int16(), response.string()];
  const [id, isInternal] = [response.isFlexible ? response.id() : NO_ID, response.int8() === 1];
  const leaders: Leader[] = [];
  response.structs(() => {
    const [_code, partition] = [response.int16(), response.int32()];
    leaders[partition] = { broker: response.int32(), epoch: response.int32() };
    for (const _replicas of ["all", "in step", "offline"]) response.list(() => response.int32());
  });
  // What the account may do was not asked.
  if (response.isFlexible) response.int32();
  return { name, code, id: id === NO_ID ? undefined : id, isInternal, leaders };
}

export function readMetadata(response: Response): {
  brokers: Map<number, Address>;
  topics: TopicMetadata[];
} {
  const brokers = response.afterThrottle().structs((): [number, Address] => {
    const [id, host, port, _rack] = [
      response.int32(),
      response.string(),
      response.int32(),
      response.string(),
    ];
    return [id, { host, port }];
  });
  const [_cluster, _controller] = [response.string(), response.int32()];
  return { brokers: new Map(brokers), topics: response.structs(() => readTopic(response)) };
}
