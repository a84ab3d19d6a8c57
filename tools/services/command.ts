// npm run services -- start [flink] [s3] [hive] | stop
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { Services } from "./index.js";

const services = new Services(join(tmpdir(), `millrace-services-${userInfo().uid}`));
const [action, ...extras] = process.argv.slice(2);

if (action === "start" && extras.every((name) => /^(flink|s3|hive)$/.test(name))) {
  await services.start();
  for (const name of extras as ("flink" | "s3" | "hive")[]) await services[name].start();
  const variables = {
    ...services.variables,
    ...(extras.includes("flink") && { FLINK_URL: services.flink.url }),
    ...(extras.includes("s3") && services.s3.variables),
    ...(extras.includes("hive") && { HIVE_METASTORE: services.hive.url }),
  };
  for (const [name, value] of Object.entries(variables)) console.log(`export ${name}=${value}`);
} else if (action === "stop") {
  await services.stop();
} else {
  console.error(
    "Say stop, or start and any of flink, s3 and hive. `start` prints the variables that the examples read.",
  );
  process.exitCode = 2;
}
