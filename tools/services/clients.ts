// Other people's clients for the services, to put data in and to see what came out.
import { randomUUID } from "node:crypto";
import kafkajs, { type KafkaMessage, type Message } from "kafkajs";
import pg from "pg";
import { LOOPBACK } from "./ports.js";
import { POSTGRES_USER } from "./postgres.js";

const END_MARK = "the end of what is to be read";

export type Received = KafkaMessage & { readonly partition: number };

interface TopicSettings {
  /** The ids of its brokers, the leader first. */
  readonly replicas?: number[];
  readonly config?: Readonly<Record<string, string | number | boolean>>;
}

export class Topics {
  readonly client: kafkajs.Kafka;

  constructor(address: string) {
    process.env.KAFKAJS_NO_PARTITIONER_WARNING = "1";
    this.client = new kafkajs.Kafka({
      brokers: address.split(","),
      logLevel: kafkajs.logLevel.NOTHING,
      retry: { initialRetryTime: 50, retries: 12 },
    });
  }

  async admin<T>(work: (admin: kafkajs.Admin) => Promise<T>): Promise<T> {
    const admin = this.client.admin();
    await admin.connect();
    return work(admin).finally(() => admin.disconnect());
  }

  /** Gives its name, which is new unless one is given. */
  async create(
    numPartitions = 1,
    topic = `topic-${randomUUID().slice(0, 8)}`,
    { replicas, config = {} }: TopicSettings = {},
  ): Promise<string> {
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
    const layout = replicas
      ? {
          replicaAssignment: Array.from({ length: numPartitions }, (_, partition) => ({
            partition,
            replicas,
          })),
        }
      : { numPartitions };
    await this.admin(async (admin) => {
      await admin.createTopics({ topics: [{ topic, configEntries, ...layout }], waitForLeaders: false });
      // It may take a moment for the broker to know of it.
      for (
        let tries = 1;
        !(await admin
          .fetchTopicOffsets(topic)
          .catch((error) => (tries < 100 ? undefined : Promise.reject(error))));
        tries++
      );
    });
    return topic;
  }

  async send(topic: string, messages: readonly Message[]): Promise<void> {
    const producer = this.client.producer();
    await producer.connect();
    for (let start = 0; start < messages.length; start += 2000)
      await producer.send({ topic, messages: messages.slice(start, start + 2000) });
    await producer.disconnect();
  }

  /** All that a `read_committed` consumer sees. It marks the end of each partition, so nothing else should read the topic afterwards. */
  async committed(topic: string): Promise<Received[]> {
    const partitions = await this.admin((admin) => admin.fetchTopicOffsets(topic));
    const groupId = randomUUID();
    await this.send(
      topic,
      partitions.map(({ partition }) => ({ partition, key: END_MARK, value: groupId })),
    );
    const consumer = this.client.consumer({ groupId, readUncommitted: false, maxWaitTimeInMs: 50 });
    await consumer.subscribe({ topic, fromBeginning: true });
    const received: Received[] = [];
    let open = partitions.length;
    await new Promise<void>((resolve, reject) => {
      const eachMessage = async ({ partition, message }: kafkajs.EachMessagePayload): Promise<void> => {
        if (message.key?.toString() !== END_MARK) received.push({ ...message, partition });
        else if (message.value?.toString() === groupId && --open === 0) resolve();
      };
      consumer.run({ autoCommit: false, eachMessage }).catch(reject);
    });
    await consumer.disconnect();
    return received;
  }
}

/** Gives the rows of the last statement, with every value as text. */
export async function query(postgres: { readonly port: number }, text: string): Promise<(string | null)[][]> {
  const { name: user, password } = POSTGRES_USER;
  const types = { getTypeParser: () => String } as pg.CustomTypesConfig;
  const client = new pg.Client({
    host: LOOPBACK,
    port: postgres.port,
    database: "postgres",
    user,
    password,
    types,
  });
  await client.connect();
  try {
    await client.query("SET TimeZone = 'UTC'");
    return [await client.query({ text, rowMode: "array" })].flat().at(-1)!.rows;
  } finally {
    await client.end();
  }
}
