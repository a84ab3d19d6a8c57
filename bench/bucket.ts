// TPC-H 6 on Parquet in a bucket, with a delay added to each request, beside the same file on the disk.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { compile, writeBuiltFolder } from "../compiler/index.js";
import { HttpProxy } from "../tools/services/http-proxy.js";
import { BUCKET, S3Service } from "../tools/services/s3.js";
import { medianSeconds, pipeline, report, scratchFolder } from "./measure.js";
import { dataAt, TPCH_JOB } from "./tpch/oracle.js";

const [ROUNDS, DELAY_MILLIS, FILE] = [5, 30, "lineitem.parquet"];
const [data, folder] = [dataAt(1, "parquet"), scratchFolder()];
const service = new S3Service(join(folder, "s3"));
await service.start();
const proxy = new HttpProxy(service.port);
try {
  await service.client().putObject({ Bucket: BUCKET, Key: FILE, Body: readFileSync(join(data, FILE)) });
  Object.assign(process.env, service.variables, { AWS_ENDPOINT_URL: await proxy.start() });
  proxy.delayMillis = DELAY_MILLIS;
  for (const [name, place] of Object.entries({ disk: data, bucket: `s3://${BUCKET}` })) {
    const parameters = new Map(
      Object.entries({ data: place, format: "parquet", order: "written", query: "6" }),
    );
    writeBuiltFolder(join(folder, name), (await compile(TPCH_JOB, { parameters })).files);
  }
  const answers = new Set<string>();
  const runner = (name: string) => async () => {
    const measured = await pipeline(folder, "run", name);
    answers.add(measured.lastLine);
    return measured;
  };
  const [disk, bucket] = (await medianSeconds(ROUNDS, runner("disk"), runner("bucket"))) as [number, number];
  if (answers.size > 1) throw new Error(`the answers differ: ${[...answers].join(", ")}`);
  const share = proxy.answeredBytes / ROUNDS / statSync(join(data, FILE)).size;
  report(share < 1 / 3, `it fetches ${(100 * share).toFixed(0)}% of the file (goal: under a third)`);
  report(
    bucket <= 2 * disk,
    `it takes ${bucket.toFixed(2)} s, and ${disk.toFixed(2)} s from the disk (goal: twice that)`,
  );
} finally {
  proxy.stop();
  await service.stop();
}
