// PostgreSQL, with a cluster of its own.

import { execFileSync } from "node:child_process";
import { chownSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { installFromDebian } from "../apt.js";
import { conda, install } from "../install.js";
import { writeCertificate } from "./certificate.js";
import { Daemon } from "./daemon.js";
import { freePorts, LOOPBACK } from "./ports.js";

export const POSTGRES_USER = { name: "millrace", password: "local-only" } as const;

const DEBIAN_HOME = "/usr/lib/postgresql";

/** The server refuses to run as root, so root runs it as `nobody`. */
export const account = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

function debianPrograms(): string | undefined {
  const folders = existsSync(DEBIAN_HOME)
    ? readdirSync(DEBIAN_HOME).map((version) => join(DEBIAN_HOME, version, "bin"))
    : [];
  return folders.findLast((folder) => existsSync(join(folder, "initdb")));
}

/** Debian's build where it is there or root can install it, and otherwise conda-forge's. */
export function postgresPrograms(): string {
  if (!debianPrograms()) installFromDebian("postgresql");
  const advice = "Install Debian's postgresql package, or micromamba.";
  return (
    debianPrograms() ??
    join(
      install("postgresql", (prefix) => conda(prefix, "postgresql"), advice),
      "bin",
    )
  );
}

export class PostgresService {
  readonly daemon: Daemon;
  readonly certificate: string;
  private readonly data: string;
  private readonly portFile: string;

  constructor(private readonly folder: string) {
    this.daemon = new Daemon(folder, "postgres");
    this.certificate = join(folder, "certificate.pem");
    this.data = join(folder, "data");
    this.portFile = join(folder, "port");
  }

  get port(): number {
    return Number(readFileSync(this.portFile, "utf8"));
  }

  get url(): string {
    return `jdbc:postgresql://${LOOPBACK}:${this.port}/postgres`;
  }

  /** A folder that has been used keeps its port and its data. */
  async start(): Promise<void> {
    if (!existsSync(this.portFile)) await this.initialize();
    const settings = {
      port: this.port,
      listen_addresses: LOOPBACK,
      unix_socket_directories: "",
      wal_level: "logical",
      ssl: "on",
      ssl_cert_file: this.certificate,
      ssl_key_file: join(this.folder, "key.pem"),
    };
    const args = Object.entries(settings).flatMap(([key, value]) => ["-c", `${key}=${value}`]);
    await this.daemon.start(
      [join(postgresPrograms(), "postgres"), "-D", this.data, ...args],
      (log) => log.includes("ready to accept connections"),
      { ...account, env: { ...process.env, LC_ALL: "C" } },
    );
  }

  /** At once, as in a crash: the next start recovers from the log. */
  stop(): Promise<void> {
    return this.daemon.stop("SIGQUIT");
  }

  private async initialize(): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    writeCertificate(this.folder);
    const passwordFile = join(this.folder, "password");
    writeFileSync(passwordFile, POSTGRES_USER.password);
    if (account)
      for (const name of [".", ...readdirSync(this.folder)])
        chownSync(join(this.folder, name), account.uid, account.gid);
    const access = ["--username", POSTGRES_USER.name, "--pwfile", passwordFile, "--auth", "scram-sha-256"];
    execFileSync(
      join(postgresPrograms(), "initdb"),
      ["-D", this.data, "--no-sync", "--locale=C", "--encoding=UTF8", ...access],
      {
        ...account,
        cwd: this.folder,
        stdio: "pipe",
      },
    );
    writeFileSync(this.portFile, String((await freePorts(1))[0]));
  }
}
