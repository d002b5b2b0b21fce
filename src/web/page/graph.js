// The objects at the present step, as boxes and arrows. The server gives each its square of a grid.

import { byId, fill, hue, svg } from "./dom.js";
import { ask, on } from "./socket.js";

/** @import {Box, Graph} from "./protocol.js" */
/** @typedef {[key: string, make: () => Element]} Part */

/** The width of a box, and the height of a row in it, in pixels. */
const WIDTH = 118;
const ROW = 17;
const MOST_ROWS = 4;
/** So many letters fit in a row. */
const LETTERS = 13;
/** The variables above a box take up to two lines of so many letters. */
const NAME_LETTERS = 23;
const SQUARE = { x: 180, y: 146 };
const MARGIN = { x: 18, y: 32 };
/** How far an arrow heads straight out of a box before it bends. */
const GAP = 40;

/** @type {Graph} */
let graph = { nodes: [], size: [0, 0], cut: false };
/** The scale, or 0 until it is fitted. It is fitted to a program once, so that neither a step nor an edit moves anything. */
let zoom = 0;
/**
 * What each element that is drawn was made from.
 * @type {WeakMap<Element, string>}
 */
const keys = new WeakMap();

/** @type {(text: string, letters: number) => string} */
const clip = (text, letters) => (text.length > letters ? `${text.slice(0, Math.max(1, letters - 1))}…` : text);

/**
 * The rows of a box, each with a left and a right part.
 * @param {Box} box
 */
function rows({ array, note, parts }) {
  const room = note ? MOST_ROWS - 1 : MOST_ROWS;
  const all = parts.map(([name, number]) => [array ? "" : name, number ?? "•"]);
  /** @type {string[][]} */
  const packed = [];
  for (const [name, value] of all) {
    const last = packed.at(-1);
    if (array && last && last[1].length + value.length < LETTERS) last[1] += ` ${value}`;
    else packed.push([name, value]);
  }
  return packed.length > room ? [...packed.slice(0, room - 1), ["…", ""]] : packed;
}

/** @param {Box} box */
function bounds(box) {
  const [column, row] = box.place;
  return { x: MARGIN.x + column * SQUARE.x, y: MARGIN.y + row * SQUARE.y, height: 28 + ROW * (rows(box).length + Number(box.note !== null)) };
}

/** @param {Box["names"][0]} name */
const spell = ({ variable, process }) => (process ? `${process}:${variable}` : variable);

/**
 * The lines with the variables that refer to a box, each variable in the colour of its process.
 * @param {Box} box
 */
function names(box) {
  /** @type {SVGElement[][]} */
  const lines = [];
  let room = 0;
  for (const name of box.names) {
    const text = clip(spell(name), NAME_LETTERS);
    if (text.length > room && lines.length === 2) {
      lines[1].push(svg("tspan", {}, "…"));
      break;
    }
    if (text.length > room) {
      lines.push([]);
      room = NAME_LETTERS;
    }
    const gap = room < NAME_LETTERS ? " " : "";
    lines[lines.length - 1].push(svg("tspan", name.process ? { class: hue(name.process) } : {}, gap + text));
    room -= text.length + 1;
  }
  return lines.map((spans, index) => svg("text", { class: "names", x: 4, y: -6 - 12 * (lines.length - 1 - index) }, ...spans));
}

/**
 * A title that fits its box. The number of an object is never cut off.
 * @param {string} title
 */
function heading(title) {
  const number = title.match(/#\d+$/)?.[0] ?? "";
  return clip(title.slice(0, title.length - number.length), LETTERS - number.length) + number;
}

/**
 * All that is known of a box, for its tooltip.
 * @param {Box} box
 */
function description({ title, note, names, parts }) {
  const values = parts.map(([name, number]) => `${name} = ${number ?? "a reference"}`);
  return [note ? `${title} (${note})` : title, ...values, ...names.map((name) => `← ${spell(name)}`)].join("\n");
}

/** @param {Box} box */
function node(box) {
  const { x, y, height } = bounds(box);
  const lines = rows(box).flatMap(([name, value], index) => {
    const y = 36 + ROW * (box.note ? index + 1 : index);
    const shown = clip(value, LETTERS - Math.min(4, name ? name.length + 1 : 0));
    const side = box.array ? { x: 8, "text-anchor": "start" } : { x: WIDTH - 8, "text-anchor": "end" };
    return [
      svg("text", { class: "name", x: 8, y }, name && clip(name, LETTERS - 1 - shown.length)),
      svg("text", { class: "value", y, ...side }, shown),
    ];
  });
  return svg(
    "g",
    { class: ["node", box.names.length && "named", box.freed && "freed"].filter(Boolean).join(" "), transform: `translate(${x} ${y})` },
    svg("title", {}, description(box)),
    svg("rect", { width: WIDTH, height, rx: 7 }),
    svg("text", { class: "title", x: 8, y: 18 }, heading(box.title)),
    ...(box.note ? [svg("text", { class: "note", x: 8, y: 35 }, clip(box.note, 16))] : []),
    ...names(box),
    ...lines,
  );
}

/**
 * The four points of an arrow's curve. It keeps to the gaps between the squares as far as it can,
 * and `shift` sets it apart from one that comes the opposite way.
 * @type {(from: Box, to: Box, shift: number) => number[][]}
 */
function curve(from, to, shift) {
  const a = bounds(from);
  const b = bounds(to);
  const right = to.place[0] - from.place[0];
  const down = to.place[1] - from.place[1];
  // Between neighbours in a column, the arrow is a vertical line.
  if (right === 0 && Math.abs(down) === 1) {
    const x = a.x + WIDTH / 2 + 3 * shift * down;
    const start = a.y + (down > 0 ? a.height : 0);
    const end = b.y + (down > 0 ? 0 : b.height);
    return [[x, start], [x, start], [x, end], [x, end]];
  }
  // Along a row, it passes below the boxes in between.
  if (down === 0 && Math.abs(right) > 1) {
    const start = a.x + WIDTH / 2;
    const end = b.x + WIDTH / 2;
    const low = a.y + SQUARE.y - 10 + shift * Math.sign(right);
    return [[start, a.y + a.height], [start, low], [end, low], [end, b.y + b.height]];
  }
  // Any other goes from a side to a side: 1 is the right side of a box, and -1 the left.
  const leaves = right >= 0 ? 1 : -1;
  const enters = right > 0 ? -1 : 1;
  const start = leaves > 0 ? a.x + WIDTH : a.x;
  const end = enters > 0 ? b.x + WIDTH : b.x;
  const level = 24 - shift * Math.sign(right || down);
  const [top, bottom] = from === to ? [a.y + 8, a.y + 38] : [a.y + level, b.y + level];
  return [[start, top], [start + GAP * leaves, top], [end + GAP * enters, bottom], [end, bottom]];
}

/** @type {(from: Box, to: Box, label: string, isMutual: boolean) => SVGElement} */
function edge(from, to, label, isMutual) {
  const points = curve(from, to, isMutual ? 10 : 0);
  // On a slope, a label is near the box that it names, where no other is.
  const t = from.place[1] !== to.place[1] && from.place[0] !== to.place[0] ? 0.8 : 0.5;
  // This is the point at `t` of the cubic Bézier curve.
  const weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3];
  const [x, y] = [0, 1].map((axis) => points.reduce((sum, point, index) => sum + weights[index] * point[axis], 0));
  const path = svg("path", { d: `M${points[0]}C${points.slice(1).join(" ")}` });
  return svg("g", { class: "edge" }, path, svg("text", from === to ? { x: x + 8, y: points[0][1] - 12 } : { x, y: y - 5 }, clip(label, 16)));
}

/** @type {(box: Box, index: number) => Part[]} */
function edges(box, index) {
  return [...Map.groupBy(box.edges, ([, to]) => graph.nodes[to])].map(([to, all]) => {
    const label = all.map(([name]) => name).join(", ");
    const isMutual = to.edges.some(([, back]) => back === index);
    return [JSON.stringify([bounds(box), bounds(to), label, isMutual]), () => edge(box, to, label, isMutual)];
  });
}

/**
 * Keeps the children that are still wanted, since laying text out is what takes the time.
 * @type {(group: Element, parts: Part[]) => void}
 */
function update(group, parts) {
  const wanted = new Map(parts);
  for (const child of [...group.children]) if (!wanted.delete(keys.get(child) ?? "")) child.remove();
  for (const [key, make] of wanted) keys.set(group.appendChild(make()), key);
}

function note() {
  if (graph.cut) return `Only the nearest ${graph.nodes.length} are shown.`;
  return graph.nodes.length ? "" : "There are no objects or arrays at this step.";
}

function draw() {
  if (byId("objects").hidden) return;
  const width = graph.size[0] * SQUARE.x + 6;
  const height = graph.size[1] * SQUARE.y + 30;
  // A graph that is wider than four squares scrolls, rather than getting too small to read.
  if (graph.nodes.length) zoom ||= Math.min(1, (byId("canvas").clientWidth - 16) / Math.min(width, 4 * SQUARE.x + 6));
  fill(byId("graph"), { viewBox: `0 0 ${width} ${height}`, width: width * zoom, height: height * zoom });
  // A screenful on each side is drawn too, so that scrolling shows no gap.
  const { scrollTop, clientHeight } = byId("canvas");
  // `side` is 0 for a box in that band, negative for one above it, and positive for one below.
  const side = (/** @type {Box} */ box) => Math.trunc(((bounds(box).y * zoom - scrollTop) / clientHeight - 0.5) / 1.5);
  const isNear = (/** @type {Box} */ box) => side(box) === 0;
  const hasArrowNear = (/** @type {Box} */ box) => box.edges.some(([, to]) => side(box) * side(graph.nodes[to]) <= 0);
  update(
    byId("nodes"),
    graph.nodes.filter(isNear).map((box) => [JSON.stringify({ ...box, edges: [] }), () => node(box)]),
  );
  update(
    byId("edges"),
    graph.nodes.flatMap((box, index) => (hasArrowNear(box) ? edges(box, index) : [])),
  );
  byId("graph-note").textContent = note();
}

/** Fits the next graph to the view. */
export function resetZoom() {
  zoom = 0;
}

for (const [id, factor] of Object.entries({ "zoom-out": 0.8, "zoom-in": 1.25 })) {
  byId(id).addEventListener("click", () => {
    zoom = Math.min(3, Math.max(0.2, (zoom || 1) * factor));
    draw();
  });
}
byId("tidy").addEventListener("click", () => {
  resetZoom();
  ask("tidy");
});
byId("views").addEventListener("change", draw);
byId("canvas").addEventListener("scroll", draw);

on("moment", (moment) => {
  graph = moment.graph;
  draw();
});
