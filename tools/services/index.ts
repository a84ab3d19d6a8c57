// The real services, on 127.0.0.1, with everything that they store under one folder.
import { chmodSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { FlinkService } from "./flink.js";
import { HiveService } from "./hive.js";
import { KafkaService } from "./kafka.js";
import { POSTGRES_USER, PostgresService } from "./postgres.js";

import { S3Service } from "./s3.js";

export class Services {
  readonly kafka: KafkaService;
  readonly postgres: PostgresService;
  /** These are started only on request. */
  readonly flink: FlinkService;
  readonly s3: S3Service;
  readonly hive: HiveService;

  constructor(private readonly folder: string) {
    this.kafka = new KafkaService(join(folder, "kafka"));
    this.postgres = new PostgresService(join(folder, "postgres"));
    this.s3 = new S3Service(join(folder, "s3"));
    this.hive = new HiveService(join(folder, "hive"));
    this.flink = new FlinkService(join(folder, "flink"));
  }

  /** What a job reads with `env` and `secret`. */
  get variables(): Record<string, string> {
    return {
      BROKERS: this.kafka.address(),
      PG_URL: this.postgres.url,
      PG_USER: POSTGRES_USER.name,
      PG_PASSWORD: POSTGRES_USER.password,
    };
  }

  async start(): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    // PostgreSQL may run under another account, which must be able to reach its own folder.
    chmodSync(this.folder, 0o711);
    await this.postgres.start();
    await this.kafka.start();
  }

  /** Deletes what they stored. */
  async stop(): Promise<void> {
    await Promise.all([
      this.kafka.stop(),
      this.postgres.stop(),
      this.flink.stop(),
      this.s3.stop(),
      this.hive.stop(),
    ]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}
