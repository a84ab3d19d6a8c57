// Kafka's error codes, in words.
import { DataError, JobFailure } from "../../../errors.js";

/** `transient` passes by itself, and `lasting` would meet a restart too. */
type Nature = "transient" | "failure" | "lasting";

const FENCED = [
  "its transaction has timed out, or another job has taken over its transactional id",
  "failure",
  "Checkpoint more often than transaction.timeout.ms, give each sink its own transactionalIdPrefix, and run one copy of the job.",
] as const;
const TOO_LARGE = [
  "the broker refuses so large a message",
  "lasting",
  "Raise the topic's max.message.bytes.",
] as const;
const NO_ACCESS = "Ask for that access, or use another account.";

const ERRORS: Readonly<Record<number, readonly [reason: string, nature: Nature, hint?: string]>> = {
  1: ["the offset is out of range", "lasting"],
  2: ["a message was damaged on its way", "transient"],
  3: ["there is no such topic or partition", "transient", "Check its name, or create it."],
  5: ["the partition has no leader", "transient"],
  6: ["the partition has moved to another broker", "transient"],
  7: ["the broker timed out", "transient"],
  8: ["a broker is down", "transient"],
  9: ["a replica is down", "transient"],
  10: TOO_LARGE,
  13: ["the broker lost a connection", "transient"],
  14: ["the coordinator is still loading", "transient"],
  15: ["the coordinator is down", "transient"],
  16: ["the coordinator has moved", "transient"],
  17: ["the topic's name is not allowed", "lasting"],
  18: TOO_LARGE,
  19: ["too few replicas are in step", "transient"],
  20: ["too few replicas are in step", "transient"],
  25: ["the group has members of its own", "failure"],
  29: ["the account may not use the topic", "lasting", NO_ACCESS],
  30: ["the account may not use the group", "lasting", NO_ACCESS],
  31: ["the account may not do that on the cluster", "lasting", NO_ACCESS],
  32: ["a message's timestamp is too far from the broker's clock", "lasting"],
  33: ["the broker does not offer that SASL mechanism", "lasting"],
  34: ["the broker does not expect SASL on this port", "lasting"],
  35: ["the broker is older than Kafka 2.1", "lasting"],
  45: ["the broker has lost messages that it had acknowledged", "failure"],
  47: FENCED,
  48: FENCED,
  49: FENCED,
  50: ["the transaction timeout is above the broker's transaction.max.timeout.ms", "lasting"],
  51: ["the last transaction is still ending", "transient"],
  53: [
    "the account may not use the transactional id",
    "lasting",
    "Ask for access to the ids that start with millrace-, or set a transactionalIdPrefix that the account may use.",
  ],
  55: ["another partition of the request failed", "transient"],
  56: ["the broker's disk has failed", "transient"],
  58: ["the name or the password is wrong", "lasting"],
  59: ["the broker has forgotten this producer", "failure"],
  74: ["the partition's leader has changed", "transient"],
  75: ["the partition's leader has changed", "transient"],
  78: ["the offset is not known yet", "transient"],
  87: ["the broker refuses a message", "lasting", "A compacted topic needs a key on every message."],
  88: ["the group's offsets are being committed", "transient"],
  89: ["the account is over its quota", "transient"],
  90: FENCED,
  100: ["the topic has been deleted", "transient"],
  103: ["the topic is being made anew", "transient"],
};

export const OFFSET_OUT_OF_RANGE = 1;
export const UNKNOWN_TOPIC = 3;
export const NO_LEADER = 5;
export const DUPLICATE_SEQUENCE = 46;
export const UNKNOWN_TRANSACTIONAL_ID = 49;
export const INVALID_TRANSACTION_TIMEOUT = 50;
export const CONCURRENT_TRANSACTIONS = 51;
export const NOT_ATTEMPTED = 55;
export const NOT_AUTHENTICATED = 58;

/** What a broker or the network said. `Cluster.retrying` turns it into a failure of the job. */
export class KafkaError extends Error {
  constructor(
    reason: string,
    readonly nature: Nature,
    readonly hint?: string,
    readonly code?: number,
  ) {
    super(reason);
  }

  get isFenced(): boolean {
    return ERRORS[this.code ?? 0] === FENCED;
  }

  get isTooLarge(): boolean {
    return ERRORS[this.code ?? 0] === TOO_LARGE;
  }

  asFailure(doing: string): JobFailure {
    const Failure = this.nature === "lasting" ? DataError : JobFailure;
    return Object.assign(new Failure(`cannot ${doing}: ${this.message}.`, this.hint), { reason: this });
  }
}

export function errorOf(code: number): KafkaError {
  const [reason, nature, hint] = ERRORS[code] ?? [`Kafka answered with the error code ${code}`, "failure"];
  return new KafkaError(reason, nature, hint, code);
}

export function checkCode(code: number): void {
  if (code !== 0) throw errorOf(code);
}

/** What `asFailure` was called on. */
export function causeOf(failure: unknown): KafkaError | undefined {
  return (failure as { reason?: KafkaError }).reason;
}
