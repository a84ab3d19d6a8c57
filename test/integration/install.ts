import { chromiumProgram } from "../../tools/chromium.js";
import { connectorJars, flinkHome, javaProgram, LONG_TERM_VERSION } from "../../tools/flink/install.js";
import { dataTools } from "../../tools/python.js";
import { kafkaJars } from "../../tools/services/kafka.js";
import { pgBouncerProgram } from "../../tools/services/pgbouncer.js";
import { postgresPrograms } from "../../tools/services/postgres.js";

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
}
