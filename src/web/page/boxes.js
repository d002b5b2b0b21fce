// Drawing one object as a box, and one reference as an arrow.

import { svg } from "./dom.js";
import { hue } from "./hues.js";
import { route } from "./routing.js";

/** @import {Box} from "./protocol.js" */
/** @import {Point, Rectangle} from "./routing.js" */
/** @typedef {{name: string, value: string, parts: string[]}} BoxRow One line of a box, and the parts that it shows. */

/** Sizes are in pixels. */
const LETTER = 7.3;
const PADDING = 6;
const TITLE = 19;
const ROW = 14;
const MOST_ROWS = 6;
const REFERENCE = "•";

/** @type {(text: string, letters: number) => string} */
const clip = (text, letters) => (text.length > letters ? `${text.slice(0, Math.max(1, letters - 1))}…` : text);

/** @param {number} letters */
export const widthFor = (letters) => letters * LETTER + 2 * PADDING;

/**
 * The letters that a box needs in a row. A field has room for `nil`, whatever it holds now.
 * @param {Box} box
 */
export function lettersOf({ title, note, array, parts }) {
  const ofArray = parts.reduce((sum, [, value]) => sum + 1 + (value?.length ?? 1), 0);
  const ofFields = parts.map(([name, value]) => name.length + 1 + Math.max(3, value?.length ?? 0));
  return Math.max(title.length, 0.85 * (note?.length ?? 0), ...(array ? [Math.min(ofArray, 16)] : ofFields));
}

/** @type {(box: Box, letters: number) => BoxRow[]} */
function rows({ array, note, parts }, letters) {
  const room = note ? MOST_ROWS - 1 : MOST_ROWS;
  /** @type {BoxRow[]} */
  const packed = [];
  for (const [name, given] of parts) {
    const value = given ?? REFERENCE;
    const last = packed.at(-1);
    if (array && last && last.value.length + value.length < letters) {
      last.value += ` ${value}`;
      last.parts.push(name);
    } else {
      packed.push({ name: array ? "" : name, value, parts: [name] });
    }
  }
  if (packed.length <= room) return packed;
  return [...packed.slice(0, room - 1), { name: "…", value: "", parts: packed.slice(room - 1).flatMap((row) => row.parts) }];
}

/** @type {(box: Box, letters: number) => number} */
export const heightOf = (box, letters) => TITLE + 4 + ROW * (rows(box, letters).length + Number(box.note !== null));

/** @type {(box: Box, row: number) => number} */
const middleOfRow = (box, row) => TITLE + ROW * (row + Number(box.note !== null) + 0.5);

/** @param {Box["names"][0]} name */
const spell = ({ variable, process }) => (process ? `${process}:${variable}` : variable);

/**
 * The lines with the variables that refer to a box, each variable in the colour of its process.
 * @type {(box: Box, letters: number) => SVGElement[]}
 */
function names(box, letters) {
  /** @type {SVGElement[][]} */
  const lines = [];
  let room = 0;
  for (const name of box.names) {
    const text = clip(spell(name), letters);
    if (text.length > room && lines.length === 2) {
      lines[1].push(svg("tspan", {}, "…"));
      break;
    }
    if (text.length > room) {
      lines.push([]);
      room = letters;
    }
    const gap = room < letters ? " " : "";
    lines[lines.length - 1].push(svg("tspan", name.process ? { class: hue(name.process) } : {}, gap + text));
    room -= text.length + 1;
  }
  return lines.map((spans, index) => svg("text", { class: "names", x: 1, y: -7 - 11 * (lines.length - 1 - index) }, ...spans));
}

/**
 * A title that fits its box. The number of an object is never cut off.
 * @type {(title: string, letters: number) => string}
 */
function heading(title, letters) {
  const number = title.match(/#\d+$/)?.[0] ?? "";
  return clip(title.slice(0, title.length - number.length), letters - number.length) + number;
}

/**
 * All that is known of a box, for its tooltip.
 * @param {Box} box
 */
function description({ title, note, names, parts }) {
  const values = parts.map(([name, number]) => `${name} = ${number ?? "a reference"}`);
  return [note ? `${title} (${note})` : title, ...values, ...names.map((name) => `← ${spell(name)}`)].join("\n");
}

/**
 * `changed` has the parts that have just changed, or is true if the box is new.
 * @type {(box: Box, at: Rectangle, letters: number, changed: string[] | true) => SVGElement}
 */
export function drawBox(box, { x, y, width, height }, letters, changed) {
  const lines = rows(box, letters).flatMap(({ name, value, parts }, index) => {
    const middle = middleOfRow(box, index);
    const shown = clip(value, letters - Math.min(4, name ? name.length + 1 : 0));
    const side = box.array ? { x: PADDING, "text-anchor": "start" } : { x: width - PADDING, "text-anchor": "end" };
    const isChanged = changed !== true && parts.some((part) => changed.includes(part));
    return [
      ...(isChanged ? [svg("rect", { class: "changed", x: 2, y: middle - ROW / 2, width: width - 4, height: ROW, rx: 3 })] : []),
      svg("text", { class: "name", x: PADDING, y: middle }, name && clip(name, letters - 1 - shown.length)),
      svg("text", { class: "value", y: middle, ...side }, shown),
    ];
  });
  const kinds = ["node", box.names.length && "named", box.freed && "freed", changed === true && "new"];
  return svg(
    "g",
    { class: kinds.filter(Boolean).join(" "), transform: `translate(${x} ${y})`, "data-id": box.id },
    svg("title", {}, description(box)),
    svg("rect", { class: "box", width, height, rx: 6 }),
    svg("text", { class: "title", x: PADDING, y: TITLE / 2 + 1 }, heading(box.title, letters)),
    ...(box.note ? [svg("text", { class: "note", x: PADDING, y: TITLE + ROW / 2 }, clip(box.note, Math.floor(letters / 0.85)))] : []),
    ...names(box, letters + 4),
    ...lines,
  );
}

/**
 * Where an arrow leaves its box and where it enters the other. Beside each other, boxes are joined at the
 * row of the field, and otherwise at their bottom and top.
 * @type {(box: Box, field: string, from: Rectangle, to: Rectangle, letters: number) => {start: Point, end: Point, isLevel: boolean}}
 */
function ports(box, field, from, to, letters) {
  const row = Math.max(0, rows(box, letters).findIndex(({ parts }) => parts.includes(field)));
  const level = from.y + middleOfRow(box, row);
  const isBelow = to.y >= from.y + from.height;
  const isAbove = to.y + to.height <= from.y;
  if (!isBelow && !isAbove) {
    const isRight = to.x >= from.x;
    const entry = Math.max(to.y + 6, Math.min(level, to.y + to.height - 6));
    return { start: [from.x + (isRight ? from.width : 0), level], end: [to.x + (isRight ? 0 : to.width), entry], isLevel: true };
  }
  // An arrow leans to the side of its target, and keeps apart from one that comes the opposite way.
  const lean = Math.max(-1, Math.min(1, (to.x - from.x) / from.width)) * 0.3 * from.width;
  const shift = isBelow ? 18 : -18;
  const isStraight = Math.abs(lean) < 4;
  return {
    start: [from.x + from.width / 2 + (isStraight ? shift : lean), isBelow ? from.y + from.height : from.y],
    end: [to.x + to.width / 2 + (isStraight ? shift : shift / 2 - lean / 3), isBelow ? to.y : to.y + to.height],
    isLevel: false,
  };
}

/**
 * The points of the arrow of a field, and whether it starts at that field's row.
 * @type {(box: Box, field: string, from: Rectangle, to: Rectangle, letters: number, all: Rectangle[]) => {points: Point[], isLevel: boolean}}
 */
export function arrowOf(box, field, from, to, letters, all) {
  const { start, end, isLevel } = ports(box, field, from, to, letters);
  if (from !== to) return { points: route(start, end, [from, to], all), isLevel };
  const [x, y] = start;
  return { points: [start, [x + 8, y], [x + 8, from.y + 6], [x, from.y + 6]], isLevel };
}

/** @type {(field: string, arrow: {points: Point[], isLevel: boolean}, isChanged: boolean) => SVGElement} */
export function drawArrow(field, { points, isLevel }, isChanged) {
  const [[x, y], [nextX, nextY]] = points;
  const along = Math.min(0.5, 26 / Math.hypot(nextX - x, nextY - y));
  const label = svg("text", { x: x + along * (nextX - x), y: y + along * (nextY - y) }, clip(field, 12));
  const path = svg("path", { d: `M${points.map((point) => point.map(Math.round)).join("L")}` });
  return svg("g", { class: isChanged ? "edge changed" : "edge", "data-field": field }, path, ...(isLevel ? [] : [label]));
}
