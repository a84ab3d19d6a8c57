// The pages, in Chromium. With SCREENSHOTS set to a folder, each is saved there to look at.

import { cpSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { chromiumProgram } from "../../tools/chromium.js";
import { Topics } from "../../tools/services/clients.js";
import { KafkaService } from "../../tools/services/kafka.js";
import { job, printed } from "../support/jobs.js";
import { FOLLOWED, order, ordersTable } from "../support/orders.js";
import {
  buildSource,
  IMPORTS,
  launchPipeline,
  launchProcess,
  pipeline,
  project,
  ROOT,
  until,
  write,
} from "../support/project.js";
import { serveJob } from "../support/served.js";

const MARKUP = "</script><img src=x onerror=document.title='run'>";

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: chromiumProgram() });
});
afterAll(() => browser.close());

async function open(address: string, height = 800) {
  const page = await browser.newPage({ viewport: { width: 1200, height } });
  const complaints: string[] = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => complaints.push(message.text()));
  await page.goto(/^(http|about:)/.test(address) ? address : pathToFileURL(resolve(address)).href);
  return { page, complaints };
}

async function keepPicture(page: Page, name: string) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

async function drawnByMermaid(source: string) {
  const { page } = await open("about:blank");
  await page.addScriptTag({ path: join(ROOT, "node_modules/@mermaid-js/tiny/dist/mermaid.tiny.js") });
  await page.evaluate(async (text) => {
    document.body.innerHTML = (await globalThis.mermaid.render("plan", text)).svg;
  }, source);
  return page;
}

async function explained(...args: string[]) {
  const { stdout, stderr, status } = await pipeline("explain", ...args, "--format", "html");
  expect(status, stderr).toBe(0);
  write("plan.html", stdout);
  return "plan.html";
}

test("a live job, with markup in its names and rows, and its saved summary", async () => {
  project({ "in/1": order(MARKUP, 1) });
  const counts = `orders.groupBy("user").aggregate(() => ({ ${JSON.stringify(MARKUP)}: count() })).ttl("1 d")`;
  await buildSource(
    job(printed(counts), ordersTable(FOLLOWED, "<b>orders</b>"), {
      "pipeline.name": MARKUP,
      "execution.checkpointing.interval": "200 ms",
    }),
  );
  const { address, child, exited } = await serveJob(1, "--summary", "run.html");
  const { page, complaints } = await open(address);
  await page.getByText(`+I[${MARKUP}, 1]`).waitFor();
  write("in/2", order("ann", 1));
  await page.getByRole("button", { name: /2 keys/ }).click();
  expect(await page.locator("aside").innerText()).toMatch(/Rows in\s+2[\s\S]*Keys in state\s+2/);
  expect(await page.locator(".node").first().innerText()).toContain("<b>orders</b>");
  expect([await page.title(), await page.locator("img").count(), complaints]).toEqual([
    `${MARKUP} · millrace`,
    0,
    [],
  ]);
  await keepPicture(page, "markup");

  child.kill("SIGTERM");
  await exited;
  const saved = await open("run.html");
  expect(await saved.page.locator("header").innerText()).toMatch(/stopped[\s\S]*Read\s+2/);
  expect([await saved.page.locator("img").count(), saved.complaints]).toEqual([0, []]);
});

test("a page stays open through a failure, a restart and a finish", async () => {
  project({ "in/1": `user,n\nann,1\nbob,oops\n${"ann,2\n".repeat(2000)}` });
  const source = (more) =>
    job(
      `${printed("rows.join(rows.where((r) => r.n < 0), { on: (a, b) => a.user === b.user, select: (a) => a })")}, rows.groupBy("n").aggregate(() => ({ rows: count() })).extend((r) => ({ ratio: cast(r.n * 1000000000, t.int()) })).sink("other", { connector: blackhole() })`,
      `const rows = table("rows", { columns: { user: t.string(), n: t.int() }, connector: filesystem({ path: "in", format: csv({ header: true }), onBadRecord: "skip", ${more} }) });`,
      { "execution.checkpointing.dir": "state", "execution.checkpointing.interval": "100 ms" },
    );
  await buildSource(source('monitorInterval: "50 ms"'));
  const { address, url, exited } = await serveJob(2001);
  const { page } = await open(address);
  const header = () => page.locator("header").innerText();
  await expect
    .poll(header)
    .toMatch(/running.*Started\s+\d{4}-.* UTC.*Read\s+2,001.*Most state\s+Join, [\d.]{3,4} kB/s);
  expect(await page.locator("#findings").innerText()).toMatch(/Skipped in\/1:3: .*"oops"/);
  expect((await page.locator(".node").allInnerTexts()).join()).not.toMatch(/Exchange|REGEXP/);
  await page.getByRole("button", { name: /^Join, / }).click();
  await page.locator("aside h2").dblclick({ position: { x: 5, y: 10 } });
  await page.waitForTimeout(1500);
  expect(await page.evaluate(() => String(getSelection()).trim())).toBe("Join");
  await keepPicture(page, "running");

  write("in/2", "user,n\nann,9\n");
  expect((await exited).status).toBe(1);
  await expect.poll(header).toMatch(/failed.*Read\s+2,002/s);
  expect(await page.locator("#findings .FAILED").innerText()).toMatch(/in\/2:2/i);
  await keepPicture(page, "failed");

  write("in/2", "user,n\nann,1\n");
  const again = launchPipeline(["run", "plans/job", "--ui", "--port", new URL(url).port]);
  await expect
    .poll(header, { timeout: 20_000 })
    .toMatch(/running.*Resumed from\s+state\/chk-\d+.*Read\s+1\s/s);
  again.child.kill("SIGTERM");
  await expect.poll(header, { timeout: 20_000 }).toContain("stopped");
  await again.exited;

  await buildSource(
    job(
      printed("rows"),
      'const rows = table("rows", { columns: { n: t.int() }, connector: connector("datagen", { "number-of-rows": "6", "rows-per-second": "2" }) });',
      { "execution.checkpointing.dir": "last" },
    ),
  );
  const last = ["run", "plans/job", "--ui", "--port", new URL(url).port, "--summary", "run.json"];
  await launchPipeline(last).exited;
  await expect.poll(header).toMatch(/finished.*Read\s+6/s);
  expect(await page.locator(".node").count()).toBe(2);
  await launchPipeline(last).exited;
  expect(JSON.parse(readFileSync("run.json", "utf8")).counters.read).toBe(6);
});

test("a page draws the new plan after a save", async () => {
  project({ "in/1": order("ann", 1) });
  const save = (rows) => write("job.pipeline.ts", `${IMPORTS} ${job(printed(rows), ordersTable(FOLLOWED))}`);
  save("orders");
  const { output } = launchPipeline(["run", "job.pipeline.ts", "--watch", "--ui", "--port", "0"], {
    XDG_STATE_HOME: resolve(".state"),
  });
  await until(() => output.stderr.includes("Serving"));
  const { page } = await open(/Serving (\S+)/.exec(output.stderr)[1]);
  await page.getByText("running").waitFor();
  save('orders.groupBy("user").aggregate(() => ({ n: count() }))');
  await page.getByText("+I[ann, 1]").waitFor();
  expect((await page.locator(".node").allInnerTexts()).join()).toMatch(/1 key/);
});

test("a page, and then the summary, name the Kafka partition that holds the watermark", async () => {
  const kafka = new KafkaService(join(project(), "kafka"));
  onTestFinished(() => kafka.stop());
  await kafka.start();
  const topics = new Topics(kafka.address());
  await topics.create(2, "clicks");
  await topics.send(
    "clicks",
    [0, 5].map((minute) => ({ partition: 0, value: `{"at":"2030-01-01 00:0${minute}:00"}` })),
  );
  const clicks = `const clicks = table("clicks", { columns: { at: t.timestamp(3) }, watermark: { column: "at", delay: "0 s" }, connector: kafka({ bootstrapServers: "${kafka.address()}", topic: "clicks", format: json() }) });`;
  await buildSource(
    job(printed('clicks.window(tumble("at", "1 min")).aggregate(() => ({ n: count() }))'), clicks),
  );
  const { address, child, exited } = await serveJob(2, "--summary", "run.html");
  const { page } = await open(address);
  await page
    .locator("#findings")
    .getByText(/partition 1/)
    .waitFor();
  await page.waitForTimeout(1100);
  child.kill("SIGTERM");
  await exited;
  const saved = (await open("run.html")).page;
  expect(await saved.locator("body").innerText()).toMatch(/stopped.*partition 1/s);
  await keepPicture(saved, "stuck");
});

test("Mermaid draws every node, with markup as text", async () => {
  project();
  const counts = 'orders.groupBy("user").aggregate(() => ({ n: count() }))';
  const source = job(printed(`${counts}.where((c) => c.user !== '"]<img src=x>&amp;')`), ordersTable());
  await buildSource(source, "old/job");
  await buildSource(source);
  const { stdout } = await pipeline("explain", "plans/job", "--format", "mermaid", "--against", "old");
  const page = await drawnByMermaid(stdout);
  const labels = await page.locator(".node").allTextContents();
  expect(labels).toHaveLength(JSON.parse(readFileSync("plans/job/plan.json", "utf8")).nodes.length);
  expect(labels.join()).toContain(`(user <> '"]<img src=x>&amp;')`);
  expect([await page.locator("img").count(), await page.locator(".node.kept").count()]).toEqual([0, 2]);
  await keepPicture(page, "mermaid");
});

test("another site's page can neither read the job nor stop it", async () => {
  project({ "in/1": order("ann", 1) });
  await buildSource(job(printed("orders"), ordersTable(FOLLOWED)));
  const { url, headers, figures } = await serveJob(1, "-Dexecution.checkpointing.savepoint-dir=saved");
  const { jobs } = await (await fetch(`${url}/jobs/overview`, { headers })).json();
  const site = createServer((_request, response) => response.end("another site"));
  await new Promise((done) => site.listen(0, "127.0.0.1", () => done(undefined)));
  onTestFinished(() => void site.close().closeAllConnections());
  const { page } = await open(`http://127.0.0.1:${(site.address() as { port: number }).port}`);
  const read = await page.evaluate(
    async ([own, stop]) => {
      await fetch(own + stop!, { method: "POST", mode: "no-cors" }).catch(() => undefined);
      return fetch(`${own}/figures`).then((answer) => answer.text(), String);
    },
    [url, `/jobs/${jobs[0].jid}/stop`],
  );
  expect([read, (await figures()).state]).toEqual(["TypeError: Failed to fetch", "RUNNING"]);
});

test("a large plan has no box on another, opens on what is not kept, and fits a narrow screen", async () => {
  project();
  const branches = (metric: string) =>
    ["user", "city", "amount", "tip", "coupon", "at"].map((key, index) => {
      const totals = `orders.groupBy("${key}").aggregate((o) => ({ n: count(), ${index === 1 ? metric : ""} }))`;
      return `${totals}.topN(3, { orderBy: [desc("n")] }).groupBy("n").aggregate(() => ({ keys: count() })).sink("${key}", { connector: print() })`;
    });
  await buildSource(job(branches("").slice(1).join(), ordersTable()), "old/job");
  await buildSource(
    job(branches("most: max(o.tip)").slice(0, -1).concat(printed("orders")).join(), ordersTable()),
  );
  const { page, complaints } = await open(await explained("plans/job", "--against", "old"), 1000);
  await page.setViewportSize({ width: 2100, height: 1000 });
  const boxes = await page
    .locator(".node")
    .evaluateAll((all) => all.map((node) => node.getBoundingClientRect().toJSON()));
  expect(boxes.length).toBeGreaterThan(20);
  const overlaps = boxes.filter((a) =>
    boxes.some(
      (b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom,
    ),
  );
  expect([overlaps, complaints]).toEqual([[], []]);
  const colours = await Promise.all(
    ["kept", "new", "partial"].map((verdict) =>
      page
        .locator(`.node.${verdict}`)
        .first()
        .evaluate((node) => getComputedStyle(node).borderLeftColor),
    ),
  );
  expect(new Set(colours).size).toBe(3);
  await page.locator(".node.partial").click();
  expect(await page.locator("aside").innerText()).toContain("MAX(orders.tip) starts empty");
  expect(await page.locator("#findings").innerText()).toContain("Dropped: ");
  expect(await page.locator("#state").innerText()).toBe(
    `${await page.locator("#findings li").count()} states are not kept`,
  );
  expect(await page.locator("#findings .dropped").first().innerText()).toMatch(
    /by \(.*job\.pipeline\.ts:\d.*--allow dropped/s,
  );
  await keepPicture(page, "verdicts");
  await page.setViewportSize({ width: 400, height: 800 });
  const widthOf = async (selector) => (await page.locator(selector).boundingBox()).width;
  await expect.poll(() => widthOf("#sheet")).toBeLessThanOrEqual(400);
  await keepPicture(page, "narrow");
  await page.locator("#findings .partial button").click();
  expect([await widthOf(".node.partial"), await widthOf("body")]).toEqual([270, 400]);
});

test("the main example's summary, which is the README's picture", async () => {
  cpSync(join(ROOT, "examples/flights"), project(), { recursive: true });
  expect((await pipeline("run", "plans/flights", "--summary", "run.html")).status).toBe(0);
  expect(readFileSync("run.html", "utf8")).not.toMatch(/(src|href)="(?!data:)/);
  const { page } = await open("run.html", 840);
  expect(await page.locator("header").innerText()).toMatch(/Read\s+10,000/);
  await keepPicture(page, "flights");
});

test("the billing example's page follows the database, and shows who has gone quiet", async () => {
  const { child, output, exited } = launchProcess(process.execPath, [
    "--import",
    "tsx",
    join(ROOT, "examples/billing/start.ts"),
  ]);
  try {
    await until(() => output.stdout.includes("Open ") || child.exitCode !== null);
    const { page, complaints } = await open(
      /Open (\S+),/.exec(output.stdout)?.[1] ?? expect.fail(output.stderr),
    );
    await page.getByRole("row", { name: "eve 1 10.50" }).waitFor();
    const ann = page.getByRole("row", { name: "ann" });
    const before = await ann.innerText();
    await expect.poll(() => ann.innerText(), { timeout: 10_000 }).not.toBe(before);
    await page.getByText("eve, after 7 units").waitFor();
    await keepPicture(page, "billing");
    expect(complaints).toEqual([]);
  } finally {
    child.kill("SIGINT");
    expect((await exited).status, output.stderr).toBe(0);
  }
});
