// Where a graph's boxes and arrows go.
import dagre from "@dagrejs/dagre";
import type { Graph } from "./graph.js";

interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** In the order of the nodes. Each point is a top left corner. */
  readonly boxes: readonly (Point & { readonly width: number; readonly height: number })[];
  readonly arrows: readonly (readonly Point[])[];
}

const [WIDTH, HEIGHT] = [270, 76];

export function layOut({ nodes }: Graph): Layout {
  const drawing = new dagre.graphlib.Graph({ multigraph: true });
  drawing.setGraph({ nodesep: 28, ranksep: 26, marginx: 16, marginy: 16 });
  for (const { id, inputs } of nodes) {
    drawing.setNode(String(id), { width: WIDTH, height: HEIGHT });
    for (const [place, input] of inputs.entries())
      drawing.setEdge(String(input), String(id), {}, String(place));
  }
  dagre.layout(drawing);
  const { width = 0, height = 0 } = drawing.graph();
  return {
    width,
    height,
    boxes: nodes.map(({ id }) => {
      const box = drawing.node(String(id));
      return { x: box.x - box.width / 2, y: box.y - box.height / 2, width: box.width, height: box.height };
    }),
    arrows: drawing.edges().map((edge: object) => drawing.edge(edge).points),
  };
}
