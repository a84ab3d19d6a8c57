import { flinkHome, javaProgram } from "../../tools/flink/install.js";

/** Once, before the test files start side by side. */
export function setup() {
  flinkHome();
  javaProgram();
}
