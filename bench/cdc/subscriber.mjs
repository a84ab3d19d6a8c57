// Follows the view, and at each row with a negative `n` prints the 99th percentile of the delays since the last.
// With "look-up" it prints the 99th percentile of look-ups instead.
import { start } from "millrace/runtime";

const [plan, checkpoints, task] = process.argv.slice(2);
const job = await start(plan, { checkpoints });
const meters = job.view("meters");
const now = () => performance.timeOrigin + performance.now();
let delays = [];
const report = () => {
  console.log(Float64Array.from(delays).sort()[Math.floor(0.99 * delays.length)]);
  delays = [];
};

if (task === "look-up") {
  await meters.get({ id: 1 });
  for (let count = 0; count < 100_000; count++) {
    const [id, startedAt] = [1 + Math.floor(Math.random() * Number(process.argv[5])), now()];
    if (!(await meters.get({ id }))) throw new Error(`the view lacks ${id}`);
    delays.push(now() - startedAt);
  }
  report();
} else {
  for await (const { row } of meters.changes()) {
    delays.push(now() - row.at);
    if (row.n < 0) report();
  }
}
