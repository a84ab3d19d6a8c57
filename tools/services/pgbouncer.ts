// PgBouncer in front of a PostgreSQL, giving each transaction the next free session.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { installFromDebian } from "../apt.js";
import { conda, install } from "../install.js";
import { Daemon } from "./daemon.js";
import { freePorts, LOOPBACK } from "./ports.js";
import { account, POSTGRES_USER, type PostgresService } from "./postgres.js";

const DEBIAN_PROGRAM = "/usr/sbin/pgbouncer";

/** Debian's build where it is there or root can install it, and otherwise conda-forge's. */
export function pgBouncerProgram(): string {
  if (!existsSync(DEBIAN_PROGRAM)) installFromDebian("pgbouncer");
  if (existsSync(DEBIAN_PROGRAM)) return DEBIAN_PROGRAM;
  const advice = "Install Debian's pgbouncer package, or micromamba.";
  return join(
    install("pgbouncer", (prefix) => conda(prefix, "pgbouncer"), advice),
    "bin",
    "pgbouncer",
  );
}

export class PgBouncerService {
  readonly daemon: Daemon;
  port = 0;

  constructor(
    private readonly folder: string,
    private readonly postgres: PostgresService,
    private readonly sessions: number,
  ) {
    this.daemon = new Daemon(folder, "pgbouncer");
  }

  get url(): string {
    return `jdbc:postgresql://${LOOPBACK}:${this.port}/postgres`;
  }

  async start(): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    this.port ||= (await freePorts(1))[0]!;
    const [users, settingsFile] = [join(this.folder, "users.txt"), join(this.folder, "pgbouncer.ini")];
    const settings = [
      "[databases]",
      `postgres = host=${LOOPBACK} port=${this.postgres.port}`,
      "[pgbouncer]",
      `listen_addr = ${LOOPBACK}`,
      `listen_port = ${this.port}`,
      "unix_socket_dir =",
      "auth_type = scram-sha-256",
      `auth_file = ${users}`,
      "pool_mode = transaction",
      `default_pool_size = ${this.sessions}`,
      "server_login_retry = 1",
    ];
    writeFileSync(users, `"${POSTGRES_USER.name}" "${POSTGRES_USER.password}"\n`);
    writeFileSync(settingsFile, `${settings.join("\n")}\n`);
    await this.daemon.start([pgBouncerProgram(), settingsFile], (log) => log.includes("process up"), {
      ...account,
    });
  }

  stop(): Promise<void> {
    return this.daemon.stop();
  }
}
