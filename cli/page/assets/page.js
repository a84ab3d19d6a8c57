// Draws a job's graph, and a run's figures on it. Text goes in only as text nodes, and never as markup.

const POLL_MILLIS = 1000;
/** A watermark past this means that the input has ended. */
const LAST_DATE = 8.64e15;
const SLIM_HEIGHT = 40;

const job = JSON.parse(document.getElementById("content").textContent);
const boxes = new Map();
let selected = job.nodes.at(-1);
let run = job.run === "live" ? undefined : job.run;
let earlierRun;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter(Boolean));
  return made;
}

function fill(id, children) {
  document.getElementById(id).replaceChildren(...children.filter(Boolean));
}

const count = (number) => Math.round(number).toLocaleString("en");
const size = (bytes) =>
  bytes < 2 ** 20 ? `${count(Math.ceil(bytes / 1024))} kB` : `${count(bytes / 2 ** 20)} MB`;
const figuresIn = (someRun, { id }) => someRun?.nodes.find((own) => own.id === id);

function moment(millis) {
  if (millis > LAST_DATE) return "the end";
  return millis < -LAST_DATE ? "none" : new Date(millis).toISOString().replace("T", " ").slice(0, -5);
}

function duration(millis) {
  if (millis < 60_000) return `${(millis / 1000).toFixed(1)} s`;
  return millis < 3_600_000 ? `${count(millis / 60_000)} min` : `${(millis / 3_600_000).toFixed(1)} h`;
}

/** Since the last look while the job runs, and otherwise over the whole run. */
function perSecond(node, name) {
  const before = run.state === "RUNNING" && earlierRun?.restarts === run.restarts ? earlierRun : undefined;
  const gained = figuresIn(run, node)[name] - (figuresIn(before, node)?.[name] ?? 0);
  return (1000 * gained) / Math.max(1, run.now - (before?.now ?? run.startedAt));
}

function drawArrows({ width, height, arrows }) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("width", width);
  svg.setAttribute("height", height);
  for (const points of arrows) {
    const path = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
    path.setAttribute("d", `M${points.map(({ x, y }) => `${x} ${y}`).join("L")}m-3 -4l3 4l3 -4`);
  }
  return svg;
}

function place(target, measures) {
  for (const [name, pixels] of Object.entries(measures)) target.style[name] = `${pixels}px`;
  return target;
}

function drawGraph() {
  const { width, height } = job.layout;
  const sheet = place(element("div", "", drawArrows(job.layout)), { width, height });
  sheet.id = "sheet";
  job.nodes.forEach((node, index) => {
    const { x: left, y: top, ...measures } = job.layout.boxes[index];
    const kind = measures.height < SLIM_HEIGHT ? "slim" : (node.verdict?.verdict ?? "");
    const box = place(element("button", `node ${kind}`), { left, top, ...measures });
    box.addEventListener("click", () => {
      selected = node;
      show();
    });
    boxes.set(node, sheet.appendChild(box));
  });
  fill("graph", [sheet]);
}

function stateLine({ state }, figures) {
  if (figures?.entries !== undefined) return `${count(figures.entries)} keys`;
  return state && !state.bounded ? "unbounded" : "";
}

function showNode(node, box) {
  box.setAttribute("aria-pressed", node === selected);
  if (box.classList.contains("slim")) {
    box.replaceChildren(element("span", "", `${node.title} ${node.details[0] ?? ""}`));
    return;
  }
  const figures = figuresIn(run, node);
  const badge = node.verdict?.verdict ?? stateLine(node, figures);
  const flow = figures && `${count(figures.rowsOut)} rows, ${count(perSecond(node, "rowsOut"))} a second`;
  box.replaceChildren(
    element("span", "", element("i", "", badge), element("b", "", node.title)),
    element("span", "", node.details[0]),
    element("span", "faint", node.places.replace(/[^ ]*\//g, "") || node.details[1]),
    element("span", "", flow),
  );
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

function figureRows(
  node,
  {
    rowsIn,
    rowsOut,
    watermarkIn,
    watermarkOut,
    isIdle,
    entries,
    storedBytes,
    memoryBytes,
    waitedMillis,
    progress,
  },
) {
  const watermark = watermarkOut ?? watermarkIn;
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
  fill("details", [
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

function totalsOf({ counters, checkpoints: { completed, failed, last }, restarts, now, startedAt }) {
  return {
    Time: duration(now - startedAt),
    Read: count(counters.read),
    Written: count(counters.written),
    Late: count(counters.late),
    Skipped: count(counters.skipped),
    Restarts: count(restarts),
    Checkpoints: failed > 0 ? `${count(completed)}, and ${count(failed)} failed` : count(completed),
    ...(last && {
      "The last": `${size(last.bytes)} in ${count(last.millis)} ms, ${duration(now - last.at)} ago`,
    }),
  };
}

function showState(text, className) {
  Object.assign(document.getElementById("state"), { textContent: text, className });
}

function show() {
  if (run) showState(run.state.toLowerCase(), run.state);
  const totals = Object.entries(run ? totalsOf(run) : {});
  fill(
    "totals",
    totals.map(([name, text]) => element("div", "", element("dt", "", name), element("dd", "", text))),
  );
  fill("findings", [
    ...job.dropped.map((state) => element("li", "dropped", `Dropped: ${state}`)),
    ...(run?.errors ?? []).map(({ at, message }) => element("li", "FAILED", `${moment(at)}: ${message}`)),
    ...(run?.waitsTo ?? []).map((doing) => element("li", "doubt", `It is still waiting to ${doing}.`)),
    ...(run?.findings ?? []).map((text) => element("li", "doubt", text[0].toUpperCase() + text.slice(1))),
  ]);
  for (const [node, box] of boxes) showNode(node, box);
  showDetails(selected);
}

async function follow() {
  try {
    [earlierRun, run] = [run, await (await fetch(`figures${location.search}`)).json()];
    show();
    setTimeout(follow, POLL_MILLIS);
  } catch {
    if (run?.state === "RUNNING") showState("no longer answering", "");
  }
}

document.title = `${job.name} · millrace`;
document.querySelector("h1").textContent = job.name;
drawGraph();
show();
if (job.run === "live") follow();
