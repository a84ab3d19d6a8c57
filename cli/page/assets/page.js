// Shows a job's graph, and a run's figures on it.
import { drawGraph } from "./drawing.js";
import { follow } from "./following.js";
import { count, duration, element, fill, moment, sentence, size } from "./format.js";

const job = JSON.parse(document.getElementById("content").textContent);
const { boxes, reveal } = drawGraph(job);
const part = (id) => document.getElementById(id);
let selected = job.nodes.find(({ id }) => `#${id}` === location.hash) ?? job.nodes.at(-1);
let run = job.run === "live" ? undefined : job.run;
let [earlierRun, isLost] = [undefined, false];

const figuresIn = (someRun, { id }) => someRun?.nodes.find((own) => own.id === id);
const bytesIn = (figures) => (figures?.memoryBytes ?? 0) + (figures?.storedBytes ?? 0);

/** Since the last look while the job runs, and otherwise over the whole run. */
function perSecond(node, name) {
  const isSameAttempt = earlierRun?.startedAt === run.startedAt && earlierRun.restarts === run.restarts;
  const before = run.state === "RUNNING" && isSameAttempt ? earlierRun : undefined;
  const gained = figuresIn(run, node)[name] - (figuresIn(before, node)?.[name] ?? 0);
  return (1000 * gained) / Math.max(1, run.now - (before?.now ?? run.startedAt));
}

function stateLine({ state }, figures) {
  if (figures?.entries > 0)
    return `${size(bytesIn(figures))}, ${count(figures.entries)} ${figures.entries === 1 ? "key" : "keys"}`;
  return state && !state.bounded && !figures ? "unbounded" : "";
}

function showNode(node, box) {
  box.setAttribute("aria-pressed", node === selected);
  const figures = figuresIn(run, node);
  const badge = node.verdict?.verdict ?? stateLine(node, figures);
  const flow = figures && `${count(figures.rowsOut)} rows, ${count(perSecond(node, "rowsOut"))} a second`;
  fill(box, [
    element("span", "", element("i", "", badge), element("b", "", node.title)),
    element("span", "", node.details[0]),
    element("span", "faint", node.places.replace(/[^ ]*\//g, "") || node.details[1]),
    element("span", "", flow),
  ]);
}

function section(title, children) {
  return children.length > 0 && element("section", "", element("h3", "", title), ...children);
}

const paragraphs = (lines, className = "") =>
  lines.filter(Boolean).map((line) => element("p", className, line));

function table(rows) {
  const cells = (row) => row.map((cell) => element("td", "", cell));
  return element("table", "", ...rows.filter(Boolean).map((row) => element("tr", "", ...cells(row))));
}

function figureRows(node, figures) {
  const { rowsIn, rowsOut, isIdle, entries, storedBytes, memoryBytes, waitedMillis, progress } = figures;
  const watermark = figures.watermarkOut ?? figures.watermarkIn;
  return [
    node.inputs.length > 0 && ["Rows in", count(rowsIn)],
    ["Rows out", count(rowsOut)],
    ["A second", count(perSecond(node, "rowsOut"))],
    watermark !== undefined && ["Watermark", isIdle ? `${moment(watermark)}, idle` : moment(watermark)],
    entries !== undefined && ["Keys in state", count(entries)],
    memoryBytes > 0 && ["State in memory", `about ${size(memoryBytes)}`],
    storedBytes > 0 && ["State on disk", size(storedBytes)],
    waitedMillis > 0 && [
      "Back-pressure",
      `${count(Math.min(100, perSecond(node, "waitedMillis") / 10))}% of the time`,
    ],
    progress && ["Read", `${size(progress.done)} of ${size(progress.total)}`],
  ];
}

function showDetails(node) {
  const { state, verdict, columns } = node;
  const figures = figuresIn(run, node);
  const growth = state && `${state.name} is ${state.bounded ? "bounded" : "unbounded"}: ${state.reason}.`;
  const typeOf = ({ type, nullable, timeAttribute }) =>
    `${type}${nullable ? "" : " NOT NULL"}${timeAttribute ? ", time" : ""}`;
  fill(part("details"), [
    element("h2", "", node.title),
    element("p", "faint", node.places),
    ...paragraphs(node.details, "code"),
    section("Figures", figures ? [table(figureRows(node, figures))] : []),
    section(
      "State",
      paragraphs([growth, verdict && `${verdict.verdict}: ${verdict.reason}`, verdict?.remedy]),
    ),
    section(node.changes === "updates" ? "Columns (rows update)" : "Columns", [
      table(columns.map((own) => [own.name, typeOf(own)])),
    ]),
    section("Recent rows", paragraphs(figures?.recent ?? [], "code")),
  ]);
}

function linkTo(id, text) {
  const link = element("button", "link", text);
  link.dataset.node = id;
  return link;
}

function mostState() {
  const sizes = job.nodes.map((node) => bytesIn(figuresIn(run, node)));
  const [most, total] = [Math.max(...sizes), sizes.reduce((sum, own) => sum + own)];
  const node = job.nodes[sizes.indexOf(most)];
  return most > 0 && linkTo(node.id, `${node.title}, ${size(most)} (${count((100 * most) / total)}%)`);
}

function totalsOf({
  counters,
  checkpoints: { completed, failed, last },
  restarts,
  now,
  startedAt,
  resumedFrom,
}) {
  return {
    Started: moment(startedAt),
    "Resumed from": resumedFrom,
    Time: duration(now - startedAt),
    Read: count(counters.read),
    Written: count(counters.written),
    Late: count(counters.late),
    Skipped: count(counters.skipped),
    Restarts: count(restarts),
    "Most state": mostState(),
    Checkpoints: failed > 0 ? `${count(completed)}, and ${count(failed)} failed` : count(completed),
    "The last": last && `${size(last.bytes)} in ${count(last.millis)} ms, ${duration(now - last.at)} ago`,
  };
}

function finding(tone, first, hint) {
  return element("li", tone, first, hint && element("p", "faint", hint));
}

function lossFindings({ id, verdict, name, title, places, reason, remedy }) {
  const text = `${sentence(verdict)}: ${name}, ${title}${places && `, at ${places}`}`;
  return finding(verdict, id === undefined ? text : linkTo(id, text), `${sentence(reason)} ${remedy ?? ""}`);
}

function runFindings({ failure, errors, waitsTo, findings, skips, state }) {
  const isOver = !state.endsWith("ING");
  return [
    failure && finding("FAILED", failure.message, failure.hint),
    ...errors.slice(failure ? 1 : 0).map(({ at, message }) => finding("FAILED", `${moment(at)}: ${message}`)),
    ...waitsTo.map((doing) => finding("doubt", `It ${isOver ? "was" : "is"} still waiting to ${doing}.`)),
    ...findings.map((text) => finding("doubt", sentence(text))),
    ...skips.map((text) => finding("doubt", `Skipped ${text}`)),
  ];
}

function headline() {
  const { losses } = job;
  if (!run && losses)
    return losses.length > 0
      ? [`${losses.length} ${losses.length === 1 ? "state is" : "states are"} not kept`, "FAILED"]
      : ["all state is kept", "kept"];
  if (!run) return ["", ""];
  if (isLost && run.state.endsWith("ING")) return [`no answer since ${moment(run.now)}`, "doubt"];
  return [run.state === "CANCELED" ? "cancelled" : run.state.toLowerCase(), run.state];
}

function show() {
  const [text, tone] = headline();
  part("state").className = tone;
  fill(part("state"), [new Text(text)]);
  const totals = Object.entries(run ? totalsOf(run) : {});
  fill(
    part("totals"),
    totals.map(([name, own]) => own && element("div", "", element("dt", "", name), element("dd", "", own))),
  );
  fill(part("findings"), [...(job.losses ?? []).map(lossFindings), ...(run ? runFindings(run) : [])]);
  for (const [node, box] of boxes) showNode(node, box);
  showDetails(selected);
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-node]");
  if (!button) return;
  selected = job.nodes.find(({ id }) => String(id) === button.dataset.node);
  history.replaceState(null, "", `#${selected.id}`);
  if (button.matches(".link")) reveal(selected);
  show();
});

document.title = `${job.name} · millrace`;
document.querySelector("h1").textContent = job.name;
show();
if (job.run === "live")
  follow(
    ({ version, ...report }) => {
      if (version !== job.version) return location.reload();
      [earlierRun, run, isLost] = [run, report, false];
      show();
    },
    () => {
      isLost = true;
      show();
    },
  );
