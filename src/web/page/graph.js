// The objects at the present step. The server gives each its square of a grid, and the user may drag it elsewhere.

import { arrowOf, drawArrow, drawBox, heightOf, lettersOf, widthFor } from "./boxes.js";
import { byId, fill, reveal } from "./dom.js";
import { ask, on } from "./socket.js";

/** @import {Box, Graph} from "./protocol.js" */
/** @import {Point, Rectangle} from "./routing.js" */
/** @typedef {[key: string, make: () => Element]} Part */

/** Sizes are in pixels. Boxes that point at each other along a row need a wider gap. */
const GAP = { tight: 20, wide: 36, rows: 34 };
const MARGIN = { x: 14, y: 30 };
const LETTERS = { fewest: 8, most: 18 };
/** A graph that would be smaller than this scrolls instead. */
const SCALE = { least: 0.6, most: 1.2 };
const canvas = byId("canvas");

/** @type {Graph} */
let graph = { nodes: [], size: [0, 0], cut: false };
/** @type {Map<string, string[] | true>} */
let changes = new Map();
let hasEarlierMoment = false;
/** The sizes only ever grow while a program is open, so that neither a step nor an edit moves anything back and forth. */
let sizes = { letters: LETTERS.fewest, gap: GAP.tight, rowHeights: /** @type {number[]} */ ([]) };
/** The scale that the user has chosen, or 0 to fit the view. */
let chosenScale = 0;
let scale = 1;
/** @type {Map<string, Point>} */
const dragged = new Map();
/** @type {Rectangle[]} */
let rectangles = [];
/**
 * What each element that is drawn was made from.
 * @type {WeakMap<Element, string>}
 */
const keys = new WeakMap();

function growSizes() {
  for (const box of graph.nodes) {
    sizes.letters = Math.min(LETTERS.most, Math.max(sizes.letters, Math.ceil(lettersOf(box))));
    if (box.edges.some(([, to]) => graph.nodes[to].place[1] === box.place[1])) sizes.gap = GAP.wide;
  }
  for (const box of graph.nodes) {
    const row = box.place[1];
    sizes.rowHeights[row] = Math.max(sizes.rowHeights[row] ?? 0, heightOf(box, sizes.letters));
  }
}

/** @param {number} row */
const topOf = (row) => Array.from({ length: row }, (_, above) => (sizes.rowHeights[above] ?? 0) + GAP.rows).reduce((a, b) => a + b, MARGIN.y);

/** @param {number} column A column is half a box wide. */
const leftOf = (column) => MARGIN.x + (column * (widthFor(sizes.letters) + sizes.gap)) / 2;

/** @type {(box: Box) => Rectangle} */
function rectangleOf(box) {
  const [x, y] = dragged.get(box.id) ?? [leftOf(box.place[0]), topOf(box.place[1])];
  return { x, y, width: widthFor(sizes.letters), height: heightOf(box, sizes.letters) };
}

/**
 * For each box that differs from the moment before, the parts that do, or true if it is new.
 * @type {(earlier: Graph, later: Graph) => Map<string, string[] | true>}
 */
function differences(earlier, later) {
  /** @type {(whole: Graph, box: Box) => Map<string, string | null>} */
  const contents = (whole, box) => new Map([...box.parts, ...box.edges.map(([name, to]) => /** @type {const} */ ([name, whole.nodes[to].id]))]);
  const known = new Map(earlier.nodes.map((box) => [box.id, contents(earlier, box)]));
  /** @type {Map<string, string[] | true>} */
  const found = new Map();
  for (const box of later.nodes) {
    const old = known.get(box.id);
    const parts = [...contents(later, box)].filter(([name, value]) => old?.get(name) !== value);
    if (!old || parts.length) found.set(box.id, old ? parts.map(([name]) => name) : true);
  }
  return found;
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

/** @type {(box: Box, index: number) => Part} */
function node(box, index) {
  const changed = changes.get(box.id) ?? [];
  const key = JSON.stringify([{ ...box, edges: [] }, rectangles[index], changed]);
  return [key, () => drawBox(box, rectangles[index], sizes.letters, changed)];
}

/** @type {(box: Box, index: number) => Part[]} */
function edges(box, index) {
  const changed = changes.get(box.id) ?? [];
  return box.edges.map(([field, to]) => {
    const arrow = arrowOf(box, field, rectangles[index], rectangles[to], sizes.letters, rectangles);
    const isChanged = changed !== true && changed.includes(field);
    return [JSON.stringify([field, arrow, isChanged]), () => drawArrow(field, arrow, isChanged)];
  });
}

function note() {
  if (graph.cut) return `Only the nearest ${graph.nodes.length} are shown.`;
  return graph.nodes.length ? "" : "There are no objects or arrays at this step.";
}

/**
 * Gives a test of whether the span of some boxes is in view, or so near it that scrolling would show a gap.
 * @returns {(...boxes: Rectangle[]) => boolean}
 */
function nearView() {
  const { scrollLeft, scrollTop, clientWidth, clientHeight } = canvas;
  /** @type {(starts: number[], offset: number, length: number) => boolean} */
  const overlaps = (starts, offset, length) => Math.max(...starts) * scale > offset - length / 2 && Math.min(...starts) * scale < offset + 1.25 * length;
  return (...boxes) => overlaps(boxes.map(({ x, width }) => x + width / 2), scrollLeft, clientWidth) && overlaps(boxes.map(({ y, height }) => y + height / 2), scrollTop, clientHeight);
}

/** @param {boolean} [keepsScale] While a box is dragged, the view must not shift under it. */
function draw(keepsScale = false) {
  if (byId("objects").hidden) return;
  growSizes();
  rectangles = graph.nodes.map(rectangleOf);
  const width = Math.max(leftOf(graph.size[0]) - sizes.gap, ...rectangles.map((at) => at.x + at.width)) + MARGIN.x;
  const height = Math.max(topOf(graph.size[1]) - GAP.rows, ...rectangles.map((at) => at.y + at.height)) + MARGIN.x;
  const fitting = Math.min((canvas.offsetWidth - 4) / width, (canvas.offsetHeight - 4) / height);
  if (!keepsScale) scale = chosenScale || Math.max(SCALE.least, Math.min(SCALE.most, fitting));
  fill(byId("graph"), { viewBox: `0 0 ${width} ${height}`, width: width * scale, height: height * scale });
  const isNear = nearView();
  const hasArrowNear = (/** @type {Box} */ box, /** @type {number} */ index) => box.edges.some(([, to]) => isNear(rectangles[index], rectangles[to]));
  update(byId("nodes"), graph.nodes.flatMap((box, index) => (isNear(rectangles[index]) ? [node(box, index)] : [])));
  update(byId("edges"), graph.nodes.flatMap((box, index) => (hasArrowNear(box, index) ? edges(box, index) : [])));
  byId("graph-note").textContent = note();
}

/** Brings into view what has just changed, or else the object of the running method. Tells whether the view has moved. */
function followAction() {
  const isThis = (/** @type {Box} */ box) => box.names.some(({ variable }) => variable === "this");
  const changed = graph.nodes.findIndex((box) => changes.has(box.id));
  const at = rectangles[changed < 0 ? graph.nodes.findIndex(isThis) : changed];
  if (!at || byId("objects").hidden) return false;
  const { scrollLeft, scrollTop } = canvas;
  const { left, top } = byId("graph").getBoundingClientRect();
  const onScreen = new DOMRect(left + at.x * scale, top + at.y * scale, at.width * scale, at.height * scale);
  reveal(canvas, { getBoundingClientRect: () => onScreen }, MARGIN.y * scale - 2);
  return canvas.scrollLeft !== scrollLeft || canvas.scrollTop !== scrollTop;
}

/** Starts afresh with the sizes, the scale and the boxes that were dragged. */
export function forgetProgram() {
  sizes = { letters: LETTERS.fewest, gap: GAP.tight, rowHeights: [] };
  chosenScale = 0;
  dragged.clear();
  graph = { nodes: [], size: [0, 0], cut: false };
}

/** @param {PointerEvent} down */
function drag(down) {
  const id = /** @type {Element} */ (down.target).closest(".node")?.getAttribute("data-id");
  const at = rectangles[graph.nodes.findIndex((box) => box.id === id)];
  if (!id || !at || down.button !== 0) return;
  const dragging = new AbortController();
  const move = (/** @type {PointerEvent} */ { clientX, clientY }) => {
    const x = Math.max(0, at.x + (clientX - down.clientX) / scale);
    const y = Math.max(MARGIN.y, at.y + (clientY - down.clientY) / scale);
    dragged.set(id, [x, y]);
    // The view would otherwise shrink to fit when the box is let go.
    chosenScale = scale;
    draw(true);
  };
  canvas.setPointerCapture(down.pointerId);
  canvas.addEventListener("pointermove", move, { signal: dragging.signal });
  canvas.addEventListener("lostpointercapture", () => dragging.abort(), { signal: dragging.signal });
}

for (const [id, factor] of Object.entries({ "zoom-out": 0.8, "zoom-in": 1.25 })) {
  byId(id).addEventListener("click", () => {
    chosenScale = Math.min(3, Math.max(0.2, scale * factor));
    draw();
  });
}
byId("tidy").addEventListener("click", () => {
  forgetProgram();
  hasEarlierMoment = false;
  ask("tidy");
});
byId("views").addEventListener("change", () => draw());
canvas.addEventListener("scroll", () => draw(true));
canvas.addEventListener("pointerdown", drag);
new ResizeObserver(() => requestAnimationFrame(() => draw())).observe(byId("objects"));

on("outcome", () => (hasEarlierMoment = false));

on("moment", (moment) => {
  changes = hasEarlierMoment ? differences(graph, moment.graph) : new Map();
  graph = moment.graph;
  hasEarlierMoment = true;
  draw();
  if (followAction()) draw(true);
});
