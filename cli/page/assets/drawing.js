// The graph's boxes and arrows, and its zoom.
import { element } from "./format.js";

const [LEAST_ZOOM, MOST_ZOOM, ZOOM_STEP] = [0.05, 2, 1.3];

function place(target, measures) {
  for (const [name, pixels] of Object.entries(measures)) target.style[name] = `${pixels}px`;
  return target;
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

/** Gives each node's box, and a function that brings one into view at a size that can be read. */
export function drawGraph({ nodes, layout }) {
  const { width, height } = layout;
  const frame = document.getElementById("graph");
  const sheet = Object.assign(place(element("div", "", drawArrows(layout)), { width, height }), {
    id: "sheet",
  });
  const boxes = new Map();
  for (const [index, node] of nodes.entries()) {
    const { x: left, y: top, ...measures } = layout.boxes[index];
    const box = place(element("button", `node ${node.verdict?.verdict ?? ""}`), { left, top, ...measures });
    box.dataset.node = node.id;
    boxes.set(node, sheet.appendChild(box));
  }
  frame.replaceChildren(sheet);

  let [zoom, isFitted] = [1, true];
  function zoomTo(wanted, fits = false) {
    const middle = [frame.scrollLeft + frame.clientWidth / 2, frame.scrollTop + frame.clientHeight / 2].map(
      (pixels) => pixels / zoom,
    );
    [zoom, isFitted] = [Math.min(Math.max(wanted, LEAST_ZOOM), MOST_ZOOM), fits];
    sheet.style.zoom = zoom;
    frame.scrollTo(middle[0] * zoom - frame.clientWidth / 2, middle[1] * zoom - frame.clientHeight / 2);
  }
  const fit = () =>
    zoomTo(Math.min(1, (frame.offsetWidth - 2) / width, (frame.offsetHeight - 2) / height), true);
  new ResizeObserver(() => isFitted && fit()).observe(frame);
  document.getElementById("fit").onclick = fit;
  document.getElementById("larger").onclick = () => zoomTo(zoom * ZOOM_STEP);
  document.getElementById("smaller").onclick = () => zoomTo(zoom / ZOOM_STEP);

  function reveal(node) {
    if (zoom < 0.7) zoomTo(1);
    boxes.get(node).scrollIntoView({ block: "center", inline: "center" });
  }
  return { boxes, reveal };
}
