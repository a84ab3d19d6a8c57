import { chromiumProgram } from "../../tools/chromium.js";
import {
  connectorJars,
  flinkHome,
  javaProgram,
  LONG_TERM_VERSION,
  s3Plugins,
} from "../../tools/flink/install.js";
import { dataTools } from "../../tools/python.js";
import { hiveJars } from "../../tools/services/hive.js";
import { kafkaJars } from "../../tools/services/kafka.js";
import { pgBouncerProgram } from "../../tools/services/pgbouncer.js";
import { postgresPrograms } from "../../tools/services/postgres.js";

import { seaweedProgram } from "../../tools/services/s3.js";

/** Once, before the test files start side by side. */
export function setup() {
  flinkHome();
  flinkHome(LONG_TERM_VERSION);
  javaProgram();
  connectorJars();
  kafkaJars();
  postgresPrograms();
  pgBouncerProgram();
  chromiumProgram();
  dataTools();
  seaweedProgram();
  s3Plugins();
  hiveJars();
}
