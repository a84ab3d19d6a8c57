// Flink's REST API.
import { randomUUID } from "node:crypto";
import { request as plainRequest } from "node:http";
import { type RequestOptions, request as secureRequest } from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { reasonOf } from "../plan/diagnostics.js";
import { printDuration } from "../plan/options/units.js";
import { JobFailure } from "../runtime/errors.js";

export interface ClusterAddress {
  /** With no "/" at its end. */
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly tls: Pick<RequestOptions, "ca" | "cert" | "key">;
}

/** Flink has understood a request and refused it. The message is usually a stack trace. */
export class FlinkError extends Error {
  constructor(
    readonly status: number,
    trace: string,
  ) {
    super(trace);
  }
}

/** The cluster, or a proxy before it, did not answer for now. The request may have been carried out all the same. */
export class Unavailable extends JobFailure {}

/** Running a jar plans the job before it answers. */
const UPLOAD_TIMEOUT_MILLIS = 300_000;
const TIMEOUT_MILLIS = 30_000;
/** Long enough for another job manager to take over. */
const PATIENCE_MILLIS = 60_000;
const FIRST_PATIENCE_MILLIS = 3000;
const UNAVAILABLE = [408, 429, 502, 503, 504];

export class FlinkRest {
  /** An address that has never answered is more likely wrong than down. */
  private patience = 0;

  constructor(readonly address: ClusterAddress) {}

  get<T>(path: string): Promise<T> {
    return this.repeating(() => this.send("GET", path));
  }

  /** For a request that may be carried out twice. */
  async repeating<T>(request: () => Promise<T>): Promise<T> {
    const startedAt = performance.now();
    for (let pause = 100; ; pause = Math.min(2 * pause, 2000)) {
      try {
        return await request();
      } catch (error) {
        if (!(error instanceof Unavailable) || performance.now() - startedAt >= this.patience) throw error;
        await sleep(pause);
      }
    }
  }

  post<T>(path: string, body: object): Promise<T> {
    return this.send("POST", path, Buffer.from(JSON.stringify(body)), "application/json");
  }

  upload<T>(path: string, name: string, content: Buffer): Promise<T> {
    const boundary = randomUUID();
    const head = `--${boundary}\r\nContent-Disposition: form-data; name="jarfile"; filename="${name}"\r\nContent-Type: application/x-java-archive\r\n\r\n`;
    const body = Buffer.concat([Buffer.from(head), content, Buffer.from(`\r\n--${boundary}--\r\n`)]);
    return this.send("POST", path, body, `multipart/form-data; boundary=${boundary}`);
  }

  /** A redirection is not followed, since it would take the headers and the secrets elsewhere. */
  async send<T>(method: string, path: string, body?: Buffer, type?: string): Promise<T> {
    const { url } = this.address;
    const [status, content] = await this.exchange(method, path, body, type).catch((error) => {
      const isTls = /CERT|UNABLE_TO|SSL|TLS|EPROTO/.test(error.code ?? "");
      const hint = isTls
        ? "Check --ca, --cert and --key."
        : "Start it, or give its address with --cluster or FLINK_URL.";
      throw new (isTls ? JobFailure : Unavailable)(
        `cannot reach Flink at ${url}: ${reasonOf(error).split("\n")[0] || error.code}.`,
        hint,
      );
    });
    this.patience = Math.max(this.patience, status < 300 ? PATIENCE_MILLIS : FIRST_PATIENCE_MILLIS);
    if (UNAVAILABLE.includes(status))
      throw new Unavailable(`${url} answered ${status}: it is not available.`);
    if (status === 401 || status === 403)
      throw new JobFailure(
        `${url} answered ${status}: it does not let this request in.`,
        content.includes("millrace: ")
          ? "Give --cluster the whole address that the job printed."
          : "Give its credentials with --header or FLINK_REST_CLIENT_HEADERS.",
      );
    let answer: { errors?: string[] };
    try {
      answer = Object(JSON.parse(content));
    } catch {
      throw new JobFailure(
        `${url} answered ${status}, and not as Flink does.`,
        "Give the address of Flink's web page.",
      );
    }
    if (status >= 300) throw new FlinkError(status, answer.errors?.join("\n") ?? content);
    return answer as T;
  }

  private exchange(
    method: string,
    path: string,
    body?: Buffer,
    type?: string,
  ): Promise<[status: number, content: string]> {
    const { url, headers, tls } = this.address;
    const timeout = path.startsWith("/jars") ? UPLOAD_TIMEOUT_MILLIS : TIMEOUT_MILLIS;
    const options = {
      method,
      headers: { ...headers, ...(type && { "content-type": type }) },
      agent: false,
      timeout,
      ...tls,
    };
    return new Promise((resolve, reject) => {
      const request = (url.startsWith("https:") ? secureRequest : plainRequest)(
        url + path,
        options,
        (response) => text(response).then((content) => resolve([response.statusCode!, content]), reject),
      );
      request.on("timeout", () =>
        request.destroy(new Error(`it gave no answer in ${printDuration(timeout)}`)),
      );
      request.on("error", reject).end(body);
    });
  }
}
