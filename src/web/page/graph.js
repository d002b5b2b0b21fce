// The objects at the present step, as boxes and arrows. The server gives each its square of a grid.

import { byId, fill, svg } from "./dom.js";
import { ask, on } from "./socket.js";

/** @import {Box, Graph} from "./protocol.js" */
/** @typedef {[key: string, make: () => Element]} Part */

const [WIDTH, ROW, MOST_ROWS, LETTERS] = [118, 17, 4, 13];
const SQUARE = { x: 180, y: 146 };
const MARGIN = { x: 18, y: 28 };
const GAP = 40;

/** @type {Graph} */
let graph = { nodes: [], size: [0, 0], cut: false };
/** It is fitted to a program once, so that neither a step nor an edit moves anything. */
let zoom = 0;
/** @type {WeakMap<Element, string>} */
const keys = new WeakMap();

/** @type {(text: string, letters: number) => string} */
const clip = (text, letters) => (text.length > letters ? `${text.slice(0, Math.max(1, letters - 1))}…` : text);

/**
 * The rows of a box, each with a left and a right part.
 * @param {Box} box
 */
function rows({ array, parts }) {
  const all = parts.map(([name, number]) => [array ? "" : name, number ?? "•"]);
  /** @type {string[][]} */
  const packed = [];
  for (const [name, value] of all) {
    const last = packed.at(-1);
    if (array && last && last[1].length + value.length < LETTERS) last[1] += ` ${value}`;
    else packed.push([name, value]);
  }
  return packed.length > MOST_ROWS ? [...packed.slice(0, MOST_ROWS - 1), ["…", ""]] : packed;
}

/** @param {Box} box */
function frame(box) {
  const [column, row] = box.place;
  return { x: MARGIN.x + column * SQUARE.x, y: MARGIN.y + row * SQUARE.y, height: 28 + ROW * rows(box).length };
}

/** @param {Box} box */
function node(box) {
  const { x, y, height } = frame(box);
  const lines = rows(box).flatMap(([name, value], index) => {
    const [y, shown] = [36 + ROW * index, clip(value, LETTERS - Math.min(4, name ? name.length + 1 : 0))];
    const side = box.array ? { x: 8, "text-anchor": "start" } : { x: WIDTH - 8, "text-anchor": "end" };
    return [
      svg("text", { class: "name", x: 8, y }, name && clip(name, LETTERS - 1 - shown.length)),
      svg("text", { class: "value", y, ...side }, shown),
    ];
  });
  return svg(
    "g",
    { class: box.names.length ? "node named" : "node", transform: `translate(${x} ${y})` },
    svg("title", {}, [box.title, ...box.parts.map(([name, number]) => `${name} = ${number ?? "a reference"}`)].join("\n")),
    svg("rect", { width: WIDTH, height, rx: 7 }),
    svg("text", { class: "title", x: 8, y: 18 }, clip(box.title, LETTERS)),
    svg("text", { class: "names", x: 4, y: -6 }, clip(box.names.join(" "), 22)),
    ...lines,
  );
}

/**
 * The four points of an arrow's curve. It keeps to the gaps between the squares as far as it can,
 * and `shift` sets it apart from one that comes the opposite way.
 * @type {(from: Box, to: Box, shift: number) => number[][]}
 */
function course(from, to, shift) {
  const [a, b] = [frame(from), frame(to)];
  const [right, down] = [0, 1].map((axis) => to.place[axis] - from.place[axis]);
  if (right === 0 && Math.abs(down) === 1) {
    const [x, start, end] = [a.x + WIDTH / 2 + 3 * shift * down, a.y + (down > 0 ? a.height : 0), b.y + (down > 0 ? 0 : b.height)];
    return [[x, start], [x, start], [x, end], [x, end]];
  }
  if (down === 0 && Math.abs(right) > 1) {
    const [start, end, low] = [a.x + WIDTH / 2, b.x + WIDTH / 2, a.y + SQUARE.y - 10 + shift * Math.sign(right)];
    return [[start, a.y + a.height], [start, low], [end, low], [end, b.y + b.height]];
  }
  const [leaves, enters] = [right >= 0 ? 1 : -1, right > 0 ? -1 : 1];
  const [start, end] = [a.x + (WIDTH * (1 + leaves)) / 2, b.x + (WIDTH * (1 + enters)) / 2];
  const level = 24 - shift * Math.sign(right || down);
  const [top, bottom] = from === to ? [a.y + 8, a.y + 38] : [a.y + level, b.y + level];
  return [[start, top], [start + GAP * leaves, top], [end + GAP * enters, bottom], [end, bottom]];
}

/** @type {(from: Box, to: Box, label: string, isMutual: boolean) => SVGElement} */
function edge(from, to, label, isMutual) {
  const points = course(from, to, isMutual ? 10 : 0);
  // On a slope, a label is near the box that it names, where no other is.
  const t = from.place[1] !== to.place[1] && from.place[0] !== to.place[0] ? 0.8 : 0.5;
  const weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3];
  const [x, y] = [0, 1].map((axis) => points.reduce((sum, point, index) => sum + weights[index] * point[axis], 0));
  const path = svg("path", { d: `M${points[0]}C${points.slice(1).join(" ")}` });
  return svg("g", { class: "edge" }, path, svg("text", from === to ? { x: x + 8, y: points[0][1] - 12 } : { x, y: y - 5 }, clip(label, 16)));
}

/** @type {(box: Box, index: number) => Part[]} */
function edges(box, index) {
  return [...Map.groupBy(box.edges, ([, to]) => graph.nodes[to])].map(([to, all]) => {
    const [label, isMutual] = [all.map(([label]) => label).join(", "), to.edges.some(([, back]) => back === index)];
    return [JSON.stringify([frame(box), frame(to), label, isMutual]), () => edge(box, to, label, isMutual)];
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

function draw() {
  if (byId("objects").hidden) return;
  const [width, height] = [graph.size[0] * SQUARE.x + 6, graph.size[1] * SQUARE.y + 30].map((it) => Math.max(1, it));
  // A graph that is wider than four squares scrolls, rather than getting too small to read.
  if (graph.nodes.length) zoom ||= Math.min(1, (byId("canvas").clientWidth - 16) / Math.min(width, 4 * SQUARE.x + 6));
  fill(byId("graph"), { viewBox: `0 0 ${width} ${height}`, width: width * zoom, height: height * zoom });
  // A screenful on each side is drawn too, so that scrolling shows no gap.
  const { scrollTop, clientHeight } = byId("canvas");
  const side = (/** @type {Box} */ box) => Math.trunc(((frame(box).y * zoom - scrollTop) / clientHeight - 0.5) / 1.5);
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
  byId("graph-note").textContent = graph.cut
    ? `Only the nearest ${graph.nodes.length} are shown.`
    : graph.nodes.length
      ? ""
      : "There are no objects or arrays at this step.";
}

/** Fits the next graph to the view. */
export function forget() {
  zoom = 0;
}

for (const [id, factor] of Object.entries({ "zoom-out": 0.8, "zoom-in": 1.25 })) {
  byId(id).addEventListener("click", () => {
    zoom = Math.min(3, Math.max(0.2, (zoom || 1) * factor));
    draw();
  });
}
byId("tidy").addEventListener("click", () => {
  forget();
  ask("tidy");
});
byId("views").addEventListener("change", draw);
byId("canvas").addEventListener("scroll", draw);

on("moment", (moment) => {
  graph = moment.graph;
  draw();
});
