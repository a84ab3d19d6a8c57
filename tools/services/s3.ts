// SeaweedFS, as an S3 server.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { S3 } from "@aws-sdk/client-s3";
import { conda, install } from "../install.js";
import { Daemon } from "./daemon.js";
import { freePorts, LOOPBACK } from "./ports.js";

export const S3_KEYS = { accessKeyId: "millrace", secretAccessKey: "local-only-secret" } as const;
/** It is there from the start. */
export const BUCKET = "lake";

const PORT_FLAGS = ["s3", "master", "volume", "filer"].flatMap((part) => [
  `-${part}.port`,
  `-${part}.port.grpc`,
]);

export function seaweedProgram(): string {
  return join(
    install("seaweedfs", (prefix) => conda(prefix, "seaweedfs"), "Install micromamba."),
    "bin",
    "weed",
  );
}

export class S3Service {
  readonly daemon: Daemon;
  private readonly portFile: string;

  constructor(private readonly folder: string) {
    this.daemon = new Daemon(folder, "seaweedfs");
    this.portFile = join(folder, "ports");
  }

  get port(): number {
    return this.ports[0]!;
  }

  get url(): string {
    return `http://${LOOPBACK}:${this.port}`;
  }

  /** With these, AWS's SDK asks no other address for anything. */
  get variables(): Record<string, string> {
    return {
      AWS_ENDPOINT_URL: this.url,
      AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
      AWS_REGION: "us-east-1",
      AWS_EC2_METADATA_DISABLED: "true",
    };
  }

  client(): S3 {
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
    return new S3({ endpoint: this.url, region: "us-east-1", credentials: S3_KEYS, forcePathStyle: true });
  }

  async start(): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    if (!existsSync(this.portFile))
      writeFileSync(this.portFile, JSON.stringify(await freePorts(PORT_FLAGS.length)));
    const config = join(this.folder, "identities.json");
    const credentials = [{ accessKey: S3_KEYS.accessKeyId, secretKey: S3_KEYS.secretAccessKey }];
    writeFileSync(
      config,
      JSON.stringify({ identities: [{ name: "millrace", credentials, actions: ["Admin"] }] }),
    );
    const settings = [
      ...PORT_FLAGS.map((flag, index) => `${flag}=${this.ports[index]}`),
      `-ip=${LOOPBACK}`,
      `-dir=${this.folder}`,
      `-s3.config=${config}`,
      "-s3.port.iceberg=0",
      "-volume.max=100",
      "-master.volumeSizeLimitMB=1000",
      "-master.raftHashicorp",
    ];
    const s3 = this.client();
    const isReady = async (): Promise<boolean> => {
      await s3.createBucket({ Bucket: BUCKET }).catch(() => undefined);
      return s3.putObject({ Bucket: BUCKET, Key: ".ready", Body: "x" }).then(
        () => true,
        () => false,
      );
    };
    await this.daemon.start([seaweedProgram(), "server", "-s3", ...settings], isReady);
  }

  stop(): Promise<void> {
    return this.daemon.stop();
  }

  private get ports(): number[] {
    return JSON.parse(readFileSync(this.portFile, "utf8"));
  }
}
