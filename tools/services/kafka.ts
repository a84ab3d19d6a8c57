// Kafka's own broker, by itself or as one of several.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { javaProgram } from "../flink/install.js";
import { mavenJars } from "../maven.js";
import { writeCertificate } from "./certificate.js";
import { Daemon } from "./daemon.js";
import { freePorts, LOOPBACK } from "./ports.js";

/** The one account, on the listener that asks for one. */
export const KAFKA_USER = { name: "millrace", password: "local-only" } as const;

export function kafkaJars(): string {
  return mavenJars("kafka", ["org.apache.kafka:kafka_2.13:4.1.1", "org.slf4j:slf4j-simple:1.7.36"], []);
}

/** A broker's place in a cluster, whose first broker is also its controller. */
interface Member {
  readonly id: number;
  readonly size: number;
  readonly controller?: string;
}

export class KafkaService {
  readonly daemon: Daemon;
  readonly certificate: string;
  private readonly settingsFile: string;

  constructor(
    private readonly folder: string,
    private readonly member: Member = { id: 1, size: 1 },
  ) {
    this.daemon = new Daemon(folder, "kafka");
    this.certificate = join(folder, "certificate.pem");
    this.settingsFile = join(folder, "server.properties");
  }

  /** `PLAINTEXT` is open, `SSL` wants a client certificate, and `SASL_SSL` a password or an unsigned token. */
  address(listener: "PLAINTEXT" | "SSL" | "SASL_SSL" | "CONTROLLER" = "PLAINTEXT"): string {
    return new RegExp(`[=,]${listener}://([^,\n]+)`).exec(readFileSync(this.settingsFile, "utf8"))![1]!;
  }

  /** A folder that has been used keeps its ports and its data. */
  async start(): Promise<void> {
    if (!existsSync(this.settingsFile)) await this.format();
    const flags = [
      "-Xmx768m",
      "-XX:+UseSerialGC",
      ...(this.member.size > 1 ? ["-XX:TieredStopAtLevel=1"] : []),
      `-Djava.io.tmpdir=${this.folder}`,
      "-cp",
      kafkaJars(),
    ];
    await this.daemon.start([javaProgram(), ...flags, "kafka.Kafka", this.settingsFile], (log) =>
      log.includes("Kafka Server started"),
    );
  }

  stop(): Promise<void> {
    return this.daemon.stop();
  }

  private async format(): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    writeCertificate(this.folder);
    const keyStore = join(this.folder, "keystore.pem");
    writeFileSync(
      keyStore,
      readFileSync(join(this.folder, "key.pem"), "utf8") + readFileSync(this.certificate, "utf8"),
    );
    const { id, size, controller } = this.member;
    const ports = await freePorts(4);
    const listeners = ["PLAINTEXT", "SSL", "SASL_SSL", ...(controller ? [] : ["CONTROLLER"])].map(
      (name, index) => `${name}://${LOOPBACK}:${ports[index]}`,
    );
    const { name, password } = KAFKA_USER;
    const security = "org.apache.kafka.common.security";
    const settings = {
      "process.roles": controller ? "broker" : "broker,controller",
      "node.id": id,
      "controller.quorum.voters": `1@${controller ?? `${LOOPBACK}:${ports[3]}`}`,
      "default.replication.factor": size,
      "controller.listener.names": "CONTROLLER",
      listeners: listeners.join(","),
      "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
      "log.dirs": join(this.folder, "data"),
      "offsets.topic.replication.factor": size,
      "offsets.topic.num.partitions": 1,
      "transaction.state.log.replication.factor": size,
      "transaction.state.log.min.isr": 1,
      "transaction.state.log.num.partitions": 1,
      "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
      // Tests and examples date their messages as they like.
      "log.message.timestamp.after.max.ms": 2 ** 50,
      "log.retention.ms": -1,
      "group.initial.rebalance.delay.ms": 0,
      // A broker that was killed can come back as soon as its old session has run out.
      "broker.session.timeout.ms": 4000,
      "broker.heartbeat.interval.ms": 500,
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": keyStore,
      "ssl.truststore.type": "PEM",
      "ssl.truststore.location": this.certificate,
      "listener.name.ssl.ssl.client.auth": "required",
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
      "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": `${security}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
      // It then ends a connection whose token has expired.
      "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,
      "listener.name.sasl_ssl.plain.sasl.jaas.config": `${security}.plain.PlainLoginModule required user_${name}="${password}";`,
      "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": `${security}.scram.ScramLoginModule required;`,
      "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": `${security}.scram.ScramLoginModule required;`,
    };
    writeFileSync(
      this.settingsFile,
      Object.entries(settings)
        .map(([key, value]) => `${key}=${value}\n`)
        .join(""),
    );
    const account = ["SCRAM-SHA-256", "SCRAM-SHA-512"].flatMap((mechanism) => [
      "--add-scram",
      `${mechanism}=[name=${name},password="${password}"]`,
    ]);
    const args = [
      "format",
      "--cluster-id",
      "bWlsbHJhY2UtbG9jYWwtMQ",
      "--config",
      this.settingsFile,
      ...(controller ? [] : account),
    ];
    execFileSync(
      javaProgram(),
      ["-XX:TieredStopAtLevel=1", "-cp", kafkaJars(), "kafka.tools.StorageTool", ...args],
      {
        stdio: "pipe",
      },
    );
  }
}

/** Starts three brokers. Each has the id that is its place in the list plus one. */
export async function startBrokers(folder: string): Promise<KafkaService[]> {
  const first = new KafkaService(join(folder, "1"), { id: 1, size: 3 });
  await first.start();
  const controller = first.address("CONTROLLER");
  const others = [2, 3].map((id) => new KafkaService(join(folder, String(id)), { id, size: 3, controller }));
  await Promise.all(others.map((broker) => broker.start()));
  return [first, ...others];
}
